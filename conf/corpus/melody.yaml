# The voices of corpus=default, more voices, and accompaniments.
defaults:
  - default
  - _self_

backing:
  _target_: data_gen.backing.generate.generate
  folder: corpora/song_backing
  workers: null
  recipe:
    _target_: data_gen.backing.generate.BackingRecipe
    songs: 1092
    seed: 0
    seconds: 18.0
    soundfont: /usr/share/sounds/sf2/FluidR3_GM.sf2
    more_soundfonts:
      - /usr/share/sounds/sf2/MuseScore_General_Full.sf2
      - /usr/share/sounds/sf2/TimGM6mb.sf2

instrumental:
  _target_: data_gen.backing.recorded.generate
  folder: corpora/instrumental
  workers: null
  recipe:
    _target_: data_gen.backing.recorded.RecordedRecipe
    dataset: instrumental
    valid_every: ${default:}

guitars:
  _target_: data_gen.backing.recorded.generate
  folder: corpora/guitars
  workers: null
  recipe:
    _target_: data_gen.backing.recorded.RecordedRecipe
    dataset: /usr/share/games/fretsonfire/data/songs
    files: guitar.ogg
    valid_every: 1000

# Like `sinsy`, these are steadier than people sing, as a vocal synthesiser is.
plain_vocalises:
  _target_: data_gen.vocalises.generate
  folder: corpora/plain_vocalises
  workers: null
  recipe:
    _target_: data_gen.vocalises.VocaliseRecipe
    songs: 240
    seed: 4
    plain: true

# Real voices are what tells the network from an instrument, so it hears all that there are.
soloists:
  _target_: data_gen.real.generate.generate
  folder: corpora/labelled_soloists
  workers: 1  # each would label every recording
  needs: ["${corpus.phonetics}"]
  recipe:
    _target_: data_gen.real.generate.RealRecipe
    dataset: soloists
    teacher: default
    phonetics: ${corpus.phonetics.folder}
    speed_variants: 4
    resung_variants: 3
    stretch: [0.8, 1.4]

speakers:
  _target_: data_gen.real.generate.generate
  folder: corpora/labelled_speakers
  workers: 1  # each would label every recording
  needs: ["${corpus.phonetics}"]
  recipe:
    _target_: data_gen.real.generate.RealRecipe
    dataset: speech
    teacher: default
    phonetics: ${corpus.phonetics.folder}
    speed_variants: 1
    resung_variants: 2
    centres: [50, 72]
    stretch: [2.0, 4.0]

songs:
  _target_: data_gen.real.songs.generate
  folder: corpora/melody_songs
  workers: 1  # each would label every song
  recipe:
    _target_: data_gen.real.songs.SongsRecipe
    dataset: songs
    teacher: melody
    max_doubt: ${default:}

more_songs:
  _target_: data_gen.real.songs.generate
  folder: corpora/more_melody_songs
  workers: 1
  recipe:
    _target_: data_gen.real.songs.SongsRecipe
    dataset: /usr/share/games/marsshooter/audio/music
    files: 0[137]_*  # the others have no singer, or are in `songs`
    teacher: melody
