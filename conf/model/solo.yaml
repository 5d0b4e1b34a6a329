# @package _global_
# The network of checkpoints/default at its full size. It takes the settings of the first one.
defaults:
  - default

model:
  network:
    _target_: dtmst.networks.solo.SoloNetwork
    templates: 4
    channels: [16, 16, 32]
    width: 112
    dropout: 0.05
  objective:
    voiced_within: 1.0
