# @package _global_
defaults:
  - override /features: two_windows
  - override /postprocess: default

model:
  system: default
  network:
    _target_: dtmst.networks.default.DefaultNetwork
    templates: 8
    channels: [16, 32, 32]
    width: 128
    blocks: [[1, 1], [2, 2], [4, 4], [8, 8], [1, 1], [12, 0]]  # dilation, frames ahead
    dropout: 0.1
  objective:
    _target_: dtmst.training.objectives.DefaultObjective
    onset_width_s: ${default:}
    offset_width_s: ${default:}
    pitch_width: ${default:}
    onset_weight: ${default:}
    voiced_within: ${default:}
