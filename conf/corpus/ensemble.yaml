# Two to four voices, each on a channel of its own.
parts:
  _target_: data_gen.choir.generate.generate
  folder: corpora/parts
  workers: null
  recipe:
    _target_: data_gen.choir.generate.PartsRecipe
    songs: 320
    seed: 11
    vowels: [csd, makam, pjs, soloists, legato, vocobox, speech]
    voices:
      - sinsy
      - piper:en_US-ljspeech-medium
      - piper:en_US-john-medium
      - festival:cmu_us_slt_arctic_hts
      - festival:kal_diphone
      - festival:ked_diphone

quartets:
  _target_: data_gen.choir.generate.generate
  folder: corpora/quartets
  workers: null
  recipe:
    _target_: data_gen.choir.generate.QuartetsRecipe
    songs: 120
    seed: 12
