# @package _global_
data:
  # Of the clips, by corpus.
  shares:
    {amateurs: 0.08, sinsy: 0.03, readers: 0.17, vocalises: 0.18, slides: 0.05, pjs: 0.21,
     legato: 0.01, makam: 0.15, csd: 0.12}
  validation: ${unless_folder:[singreal-dev, ssvd],[]}
  batch_size: 16
  clips:
    seconds: 4.0
    voiceless_share: ${default:}
    cut_share: ${default:}
    vibrato_share: 0.22
    soft_share: 0.12
augmentation:
  buzz_share: 0.15
  movement_share: 0.6
  real_room_share: ${unless_folder:0.5,0.0}
  real_noise_share: ${unless_folder:0.25,0.0}
