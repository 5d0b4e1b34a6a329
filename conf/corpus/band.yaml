# Generated songs with their beats and chords, and real voices to sing over them.
arrangements:
  _target_: data_gen.backing.generate.generate
  folder: corpora/arrangements
  workers: null
  recipe:
    _target_: data_gen.backing.generate.BackingRecipe
    songs: 1800
    valid_songs: 12
    seed: 7
    seconds: 16.0
    soundfont: /usr/share/sounds/sf2/FluidR3_GM.sf2
    more_soundfonts:
      - /usr/share/sounds/sf2/MuseScore_General_Full.sf2
      - /usr/share/sounds/sf2/TimGM6mb.sf2
    whole_songs: true

pjs:
  _target_: data_gen.backing.recorded.generate
  folder: corpora/recorded_pjs
  recipe: {_target_: data_gen.backing.recorded.RecordedRecipe, dataset: pjs}

csd:
  _target_: data_gen.backing.recorded.generate
  folder: corpora/recorded_csd
  recipe: {_target_: data_gen.backing.recorded.RecordedRecipe, dataset: csd}

makam:
  _target_: data_gen.backing.recorded.generate
  folder: corpora/recorded_makam
  recipe: {_target_: data_gen.backing.recorded.RecordedRecipe, dataset: makam}

speech:
  _target_: data_gen.backing.recorded.generate
  folder: corpora/recorded_speech
  recipe: {_target_: data_gen.backing.recorded.RecordedRecipe, dataset: speech}

soloists:
  _target_: data_gen.backing.recorded.generate
  folder: corpora/recorded_soloists
  recipe: {_target_: data_gen.backing.recorded.RecordedRecipe, dataset: soloists}

# Real music, model-labelled by the run's teacher.
songs:
  _target_: data_gen.backing.recorded.generate
  folder: ${output_dir}/songs
  recipe:
    _target_: data_gen.backing.recorded.RecordedRecipe
    dataset: songs
    valid_every: 1000
    teacher: ${output_dir}/teacher

instrumental:
  _target_: data_gen.backing.recorded.generate
  folder: ${output_dir}/instrumental
  recipe:
    _target_: data_gen.backing.recorded.RecordedRecipe
    dataset: instrumental
    teacher: ${output_dir}/teacher
