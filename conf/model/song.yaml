# @package _global_
# The network of checkpoints/melody.
defaults:
  - melody

model:
  network:
    _target_: dtmst.networks.song.SongNetwork
    early: [[1, 1], [1, 1]]
    late: [[3, 12], [8, 1]]
    width: 112
    temporal: [1, 2, 4, 8, 16, 1, 3]
    dropout: 0.05
  objective:
    onset_weight: 4.0
