# @package _global_
data:
  # Of the clips, by corpus.
  shares: {amateurs: 0.2, vocalises: 0.2, slides: 0.06, pjs: 0.28, makam: 0.13, csd: 0.13}
  validation: ${unless_folder:[singreal-dev, ssvd],[]}
  batch_size: 16
  clips:
    seconds: 4.0
    voiceless_share: ${default:}
    cut_share: ${default:}
    vibrato_share: 0.15
augmentation:
  movement_share: 0.6
  real_room_share: ${unless_folder:0.4,0.0}
  real_noise_share: ${unless_folder:0.25,0.0}
