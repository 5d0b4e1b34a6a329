# @package _global_
# Stage 1 of checkpoints/melody. Its model labels the real songs.
defaults:
  - override /corpus: song
  - override /data: melody
  - override /model: melody

output_dir: runs/song_teacher
validate_every: 600
export: last
data:
  shares:
    {amateurs: 0.1, readers: 0.2, sinsy: 0, vocalises: 0.1, plain_vocalises: 0, pjs: 0.25,
     makam: 0.13, csd: 0.09, soloists: 0.03, speakers: 0.1, songs: 0}
  batch_size: 10
  clips: {seconds: 3.2}
  mixing: {unaccompanied_share: 0.05, tuned_share: 0.0}
optimiser:
  learning_rate: 6.0e-3
  weight_decay: 0.05
  warmup_steps: 50
  cosine_decay: true
  muon: true
trainer:
  max_steps: 2400
  precision: bf16-mixed
