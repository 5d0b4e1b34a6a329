shares: {paper: 0.2, amateurs: 0.28, pjs: 0.3, makam: 0.11, csd: 0.11}  # of the clips, by corpus
validation: ${unless_folder:[singreal-dev, ssvd],[]}
batch_size: 16
clips:
  seconds: 4.0
  voiceless_share: ${default:}
  cut_share: ${default:}
  vibrato_share: ${default:}
