shares: {paper: 1.0}  # of the clips, by corpus
# Data sets or folders. If there is none, the first corpus's own valid split is scored.
validation: ${unless_folder:[singreal-dev],[]}
batch_size: 32
clips:
  seconds: 2.0
  voiceless_share: ${default:}
  cut_share: ${default:}
  vibrato_share: ${default:}
