# Speakers who are made to sing. The phonetic teacher finds their vowels.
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
