# @package _global_
# The network of checkpoints/melody.
defaults:
  - override /features: melody
  - override /postprocess: melody

model:
  system: melody
  network:
    _target_: dtmst.networks.song.SongNetwork
    channels: 32
    early: [[1, 1], [1, 1]]  # each block's dilation in frames and in semitones
    late: [[3, 12], [8, 1]]
    width: 112
    temporal: [1, 2, 4, 8, 16, 1, 3]
    dropout: 0.05
  objective:
    _target_: dtmst.training.objectives.MelodyObjective
    onset_width_s: 0.025
    offset_width_s: 0.03
    pitch_width: ${default:}
    onset_weight: ${default:}
