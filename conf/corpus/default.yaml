# The voices from which the network for one voice learns.
defaults:
  - pjs
  - _self_

pjs: {folder: corpora/default_pjs, recipe: {consonant_share: 0.35}}

amateurs:
  _target_: data_gen.generate.generate
  folder: corpora/default_amateurs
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
    consonant_share: ${corpus.pjs.recipe.consonant_share}
    min_share_in_tune: 0.8

sinsy:
  _target_: data_gen.generate.generate
  folder: corpora/song_sinsy
  workers: null
  recipe:
    _target_: data_gen.recipe.Recipe
    songs: 120
    seed: 5
    voices: [sinsy]
    seconds: [20, 30]

vocalises:
  _target_: data_gen.vocalises.generate
  folder: corpora/vocalises
  workers: null
  recipe:
    _target_: data_gen.vocalises.VocaliseRecipe
    songs: 700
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
    songs: 200
    seed: 6
    vowels: [csd, makam, vocobox]
    sliding: true

legato:
  _target_: data_gen.real.generate.generate
  folder: corpora/legato
  workers: null
  recipe:
    _target_: data_gen.real.generate.RealRecipe
    dataset: legato
    composed: 70
    speed_variants: 2
    resung_variants: 2
    semitones: [0, 7]
    centres: [50, 74]
    stretch: [0.8, 1.6]

# No corpus, but the head on wav2vec2 that helps to label those below.
phonetics:
  _target_: data_gen.phonetics.generate
  folder: corpora/phonetics
  needs: ["${corpus.pjs}", "${corpus.amateurs}"]
  recipe:
    _target_: data_gen.phonetics.PhoneticsRecipe
    corpora: ["${corpus.pjs.folder}", "${corpus.amateurs.folder}"]
    speakers:
      - festival:kal_diphone
      - festival:ked_diphone
      - festival:cmu_us_slt_arctic_hts
      - piper:en_US-ljspeech-medium
      - piper:en_US-john-medium

# Speakers who are made to sing.
readers:
  _target_: data_gen.generate.generate
  folder: corpora/default_readers
  workers: 1  # each would listen to every speaker
  needs: ["${corpus.phonetics}"]
  recipe:
    _target_: data_gen.recipe.Recipe
    songs: 320
    seed: 3
    voices: ["readers:speech:${corpus.phonetics.folder}"]
    seconds: [20, 30]
    vibrato: [0.3, 2.0]
    pitch_range: [40, 84]
    slur_share: [0.0, 0.3]
    slowness: [0.9, 1.8]
    consonant_share: ${corpus.pjs.recipe.consonant_share}
    min_share_in_tune: 0.7

# These two have no labels. A teacher is a shipped model or the folder of a run.
makam:
  _target_: data_gen.real.generate.generate
  folder: corpora/labelled_makam
  workers: 1  # each would label every recording
  needs: ["${corpus.phonetics}"]
  recipe:
    _target_: data_gen.real.generate.RealRecipe
    dataset: makam
    teacher: default
    phonetics: ${corpus.phonetics.folder}
    speed_variants: 8
    resung_variants: 4
    semitones: [-6, 5]
    stretch: [1.0, 2.0]

csd:
  _target_: data_gen.real.generate.generate
  folder: corpora/labelled_csd
  workers: 1  # each would label every recording
  needs: ["${corpus.phonetics}"]
  recipe:
    _target_: data_gen.real.generate.RealRecipe
    dataset: csd
    teacher: default
    phonetics: ${corpus.phonetics.folder}
    speed_variants: 6
    resung_variants: 2
    semitones: [-6, 5]
    stretch: [0.5, 0.9]
