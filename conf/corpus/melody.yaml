# The default model's voices, and accompaniments for them.
defaults:
  - default

backing:
  _target_: data_gen.backing.generate.generate
  folder: corpora/backing
  workers: null
  recipe:
    _target_: data_gen.backing.generate.BackingRecipe
    songs: 780
    seed: 0
    seconds: 9.0
    soundfont: /usr/share/sounds/sf2/FluidR3_GM.sf2
