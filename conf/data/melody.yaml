shares: {amateurs: 0.2, paper: 0.2, pjs: 0.25, makam: 0.22, csd: 0.13}  # of the clips, by corpus
validation: ${unless_folder:[mirex05],[]}
batch_size: 12
clips:
  seconds: 2.4
  voiceless_share: 0.2
  cut_share: 0.03
# docs/systems/melody.md explains each key.
mixing:
  corpus: backing
  min_voice_db: ${default:}
  max_voice_db: ${default:}
  unaccompanied_share: ${default:}
  in_key_share: ${default:}
  solo_share: ${default:}
  doubling_share: ${default:}
  vibrato_share: ${default:}
  reverb_share: ${default:}
  max_shift: ${default:}
  recorded: ${default:}
  recorded_share: ${default:}
  layer_share: ${default:}
  bend_share: ${default:}
  breath_share: ${default:}
  compression_share: ${default:}
  second_take_share: ${default:}
  harmony_share: ${default:}
  echo_share: ${default:}
  tuned_share: ${default:}
  finished: ${default:}
  alone: ${default:}
