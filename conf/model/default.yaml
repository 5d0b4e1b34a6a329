# @package _global_
# The network of checkpoints/default.
defaults:
  - override /features: two_windows
  - override /postprocess: default

model:
  system: default
  network:
    _target_: dtmst.networks.solo.SoloNetwork
    templates: 4
    channels: [16, 16, 32]
    width: 112
    blocks: [[1, 1], [2, 2], [4, 4], [8, 8], [1, 1], [12, 0]]  # dilation, frames ahead
    dropout: 0.05
    template_rank: 80
    block_rank: 48
  objective:
    _target_: dtmst.training.objectives.DefaultObjective
    onset_width_s: ${default:}
    offset_width_s: ${default:}
    pitch_width: ${default:}
    onset_weight: ${default:}
    voiced_within: 1.0
