# @package _global_
defaults:
  - override /features: melody
  - override /postprocess: melody

model:
  system: melody
  network:
    _target_: dtmst.networks.melody.MelodyNetwork
    channels: 32
    early: [[1, 1], [2, 1]]  # each block's dilation in frames and in semitones
    late: [[4, 12], [8, 1]]
    width: 64
    temporal: [1, 2, 4, 8]
  objective:
    _target_: dtmst.training.objectives.MelodyObjective
    onset_width_s: 0.025
    offset_width_s: 0.03
    pitch_width: ${default:}
    onset_weight: 2.0
