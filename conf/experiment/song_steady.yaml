# @package _global_
# Stage 3 of checkpoints/melody, with the songs labelled again and with steady voices.
defaults:
  - override /corpus: song
  - override /data: melody
  - override /model: melody

output_dir: runs/song_steady
start_from: ${unless_folder:runs/song,null}
seed: 2
validate_every: 800
export: last
corpus:
  songs: {folder: corpora/songs_again, recipe: {teacher: runs/song}}
data:
  shares:
    {amateurs: 0.07, readers: 0.16, sinsy: 0.05, vocalises: 0.13, plain_vocalises: 0.04, pjs: 0.18,
     makam: 0.1, csd: 0.07, soloists: 0.03, speakers: 0.07, songs: 0.1}
optimiser:
  learning_rate: 5.0e-3
  weight_decay: 0.05
  warmup_steps: 50
  cosine_decay: true
  muon: true
trainer:
  max_steps: 4000
  precision: bf16-mixed
