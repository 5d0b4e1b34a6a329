# Published melodies and hymns, with simulated timing and faults.
lessons:
  _target_: data_gen.notation.generate.generate
  folder: corpora/notation
  workers: null
  recipe:
    _target_: data_gen.notation.generate.NotationRecipe
    songs: 56  # files of lessons
    lessons: 1000  # in each
    seed: 0
