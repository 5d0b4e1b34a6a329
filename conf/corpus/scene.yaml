# Solos, songs, choirs and speech, as the shipped `default` hears them.
defaults:
  - melody
  - ensemble
  - _self_

lessons:
  _target_: data_gen.scenes.generate.generate
  folder: corpora/scenes
  workers: null
  needs:
    - ${corpus.pjs}
    - ${corpus.amateurs}
    - ${corpus.vocalises}
    - ${corpus.legato}
    - ${corpus.readers}
    - ${corpus.parts}
    - ${corpus.backing}
    - ${corpus.instrumental}
  recipe:
    _target_: data_gen.scenes.generate.ScenesRecipe
    songs: 64  # files of lessons
    lessons: 500  # in each
    seed: 0
    teacher: default
    banks:
      pjs: ${corpus.pjs.folder}
      amateurs: ${corpus.amateurs.folder}
      vocalises: ${corpus.vocalises.folder}
      legato: ${corpus.legato.folder}
      readers: ${corpus.readers.folder}
      parts: ${corpus.parts.folder}
      backing: ${corpus.backing.folder}
      instrumental: ${corpus.instrumental.folder}
    sets: [csd, makam, soloists, speech, songs, rooms, noise]
    augmentation:
      room_share: 0.4
      noise_share: 0.7
      min_snr_db: 5.0
      buzz_share: 0.1
      movement_share: 0.2
      real_room_share: 0.55
      real_noise_share: 0.3
