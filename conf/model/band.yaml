# @package _global_
# The network of checkpoints/band.
defaults:
  - override /features: band
  - override /postprocess: null

postprocess: {}
model:
  system: band
  network:
    _target_: dtmst.networks.band.BandNetwork
    note_channels: 24
    harmony_width: 32
    harmony_dilations: [1, 2, 4, 8, 16, 24, 1]
    rhythm_width: 56
    rhythm_dilations: [1, 2, 4, 8, 16, 32, 64, 11, 23, 47, 1]
    dropout: 0.1
  objective:
    _target_: dtmst.training.band.BandObjective
    beat_width_s: ${default:}
    downbeat_weight: ${default:}
    groove_weight: ${default:}
    chord_weight: ${default:}
    bass_weight: ${default:}
