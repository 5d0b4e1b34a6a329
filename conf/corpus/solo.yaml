# What checkpoints/default learns from. `experiment=solo_teacher` and data_gen.phonetics make the
# teacher that labels the speech and the real singing.
defaults:
  - default
  - _self_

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

readers:
  _target_: data_gen.generate.generate
  folder: corpora/readers
  workers: null
  recipe:
    _target_: data_gen.recipe.Recipe
    songs: 400
    seed: 3
    voices: ["readers:speech:runs/solo_teacher"]
    seconds: [20, 30]
    vibrato: [0.3, 2.0]
    pitch_range: [40, 84]
    slur_share: [0.0, 0.3]
    slowness: [0.9, 1.8]
    min_share_in_tune: 0.7

makam:
  folder: corpora/solo_makam
  recipe:
    teacher: runs/solo_teacher
    phonetic: true

csd:
  folder: corpora/solo_csd
  recipe:
    teacher: runs/solo_teacher
    phonetic: true
