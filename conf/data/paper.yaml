shares: {paper: 1.0}  # of the clips, by corpus
validation: [singreal-dev]  # data sets or folders; if empty, the first corpus's own valid split
batch_size: 32
clips:
  seconds: 2.0
  voiceless_share: ${default:}
  cut_share: ${default:}
  vibrato_share: ${default:}
