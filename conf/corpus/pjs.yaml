# Real singing with labels.
pjs:
  _target_: data_gen.real.generate.generate
  folder: corpora/pjs
  workers: null
  recipe:
    _target_: data_gen.real.generate.RealRecipe
    dataset: pjs
    speed_variants: 5
    resung_variants: 5
