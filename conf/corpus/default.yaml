# The voices from which the network for one voice learns.
defaults:
  - pjs
  - _self_

amateurs:
  _target_: data_gen.generate.generate
  folder: corpora/amateurs
  workers: null
  recipe:
    _target_: data_gen.recipe.Recipe
    songs: 280
    seed: 1
    voices:
      - piper:en_US-ljspeech-medium
      - piper:en_US-john-medium
      - festival:cmu_us_slt_arctic_hts
      - piper:en_US-ljspeech-medium
      - piper:en_US-john-medium
      - festival:kal_diphone
      - festival:ked_diphone
    manners: {words: 0.52, vocables: 0.28, hum: 0.13, whistle: 0.07}
    pitch_range: [35, 74]
    slur_share: [0.05, 0.45]
    slowness: [0.9, 2.0]
    min_share_in_tune: 0.8

vocalises:
  _target_: data_gen.vocalises.generate
  folder: corpora/vocalises
  workers: null
  recipe:
    _target_: data_gen.vocalises.VocaliseRecipe
    songs: 1100
    seed: 2
    seconds: ${default:}
    vowels: [csd, makam, vocobox]
    valid_every: ${default:}
    plain: ${default:}
    sliding: ${default:}

slides:
  _target_: data_gen.vocalises.generate
  folder: corpora/slides
  workers: null
  recipe:
    _target_: data_gen.vocalises.VocaliseRecipe
    songs: 300
    seed: 6
    vowels: [csd, makam, vocobox]
    sliding: true

# These two have no labels. A teacher is a shipped model or the folder of a run.
makam:
  _target_: data_gen.real.generate.generate
  folder: corpora/default_makam
  workers: null
  recipe:
    _target_: data_gen.real.generate.RealRecipe
    dataset: makam
    teacher: default
    phonetic: ${default:}
    speed_variants: 4
    resung_variants: 2
    semitones: [-5, 5]
    stretch: [1.0, 2.0]

csd:
  _target_: data_gen.real.generate.generate
  folder: corpora/default_csd
  workers: null
  recipe:
    _target_: data_gen.real.generate.RealRecipe
    dataset: csd
    teacher: default
    phonetic: ${default:}
    speed_variants: 4
    resung_variants: 1
    semitones: [-5, 5]
    stretch: [0.5, 0.9]
