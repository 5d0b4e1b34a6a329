# @package _global_
# The network of checkpoints/ensemble.
defaults:
  - override /features: ensemble
  - override /postprocess: ensemble

model:
  system: ensemble
  network:
    _target_: dtmst.networks.ensemble.EnsembleNetwork
    channels: 48
    early: [2, 4]  # each block's dilation in frames
    late: [7, 16]
    width: 40
    temporal: [1, 2, 4]
  objective:
    _target_: dtmst.training.ensemble.EnsembleObjective
    onset_width_s: ${default:}
    offset_width_s: ${default:}
    pitch_width: ${default:}
    onset_weight: ${default:}
    salience_weight: ${default:}
    kind_weight: ${default:}
