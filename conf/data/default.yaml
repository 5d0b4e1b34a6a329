# @package _global_
data:
  # Of the clips, by corpus.
  shares:
    {amateurs: 0.08, readers: 0.18, vocalises: 0.12, slides: 0.05, pjs: 0.23, legato: 0.02,
     makam: 0.18, csd: 0.14}
  validation: ${unless_folder:[singreal-dev, ssvd],[]}
  batch_size: 16
  clips:
    seconds: 4.0
    voiceless_share: ${default:}
    cut_share: ${default:}
    vibrato_share: 0.15
    soft_share: 0.12
augmentation:
  buzz_share: 0.15
  movement_share: 0.6
  real_room_share: ${unless_folder:0.5,0.0}
  real_noise_share: ${unless_folder:0.25,0.0}
