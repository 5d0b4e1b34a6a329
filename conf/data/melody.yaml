shares: {amateurs: 0.2, paper: 0.2, pjs: 0.25, makam: 0.22, csd: 0.13}  # of the clips, by corpus
validation: [mirex05]
batch_size: 12
clips:
  seconds: 2.4
  voiceless_share: 0.2
  cut_share: 0.03
# docs/melody.md explains each key.
mixing:
  corpus: backing
  min_voice_db: -5.0
  max_voice_db: 10.0
  unaccompanied_share: 0.04
  in_key_share: 0.85
  solo_share: 0.3
  doubling_share: 0.2
  vibrato_share: 0.3
  reverb_share: 0.65
  max_shift: 3.0
