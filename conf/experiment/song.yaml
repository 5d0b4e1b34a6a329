# @package _global_
# Stage 2 of checkpoints/melody, with the real songs.
defaults:
  - override /corpus: song
  - override /data: melody
  - override /model: melody

output_dir: runs/song
start_from: ${unless_folder:runs/song_teacher,null}
seed: 1
validate_every: 400
export: last
data:
  shares:
    {amateurs: 0.08, readers: 0.15, sinsy: 0, vocalises: 0.17, plain_vocalises: 0, pjs: 0.2,
     makam: 0.1, csd: 0.08, soloists: 0.03, speakers: 0.07, songs: 0.12}
  batch_size: 10
  clips: {seconds: 3.2}
  mixing: {tuned_share: 0.0}
optimiser:
  learning_rate: 3.0e-3
  weight_decay: 0.05
  warmup_steps: 50
  cosine_decay: true
  muon: true
trainer:
  max_steps: 1200
  precision: bf16-mixed
