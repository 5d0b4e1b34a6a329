# Section 2 of the paper: 1,100 songs, about 14.5 hours.
paper:
  _target_: data_gen.generate.generate
  folder: corpora/paper
  workers: null  # one for each core
  recipe:
    _target_: data_gen.recipe.Recipe
    songs: ${default:}
    seed: ${default:}
    tunes: null  # a folder of ABC files; null for music21's collections
    lyrics: null  # an English text file; null for generated lines
    # Songs take these in turn.
    voices:
      - sinsy
      - piper:en_US-ljspeech-medium
      - festival:kal_diphone
      - sinsy
      - piper:en_US-john-medium
      - festival:cmu_us_slt_arctic_hts
      - sinsy
      - piper:en_GB-cori-high
      - festival:ked_diphone
      - sinsy
      - piper:en_US-john-medium
    manners: {words: 0.68, vocables: 0.24, hum: 0.08}
    seconds: ${default:}
    tempo_bpm: ${default:}
    vibrato: ${default:}
    pitch_range: ${default:}
    slur_share: ${default:}
    slowness: ${default:}
    codec_share: ${default:}
    valid_every: ${default:}
    min_share_in_tune: ${default:}
