# @package _global_
# Stage 3 of checkpoints/default. It starts from the model that data_gen.slimming writes.
defaults:
  - override /corpus: solo
  - override /data: default
  - override /model: default

output_dir: runs/solo_slim
start_from: ${unless_folder:runs/solo_slim_start,null}
seed: 1
validate_every: 2000
export: last
data:
  shares:
    {amateurs: 0.11, readers: 0.19, vocalises: 0.18, slides: 0.06, pjs: 0.24, makam: 0.11, csd: 0.11}
augmentation:
  real_room_share: ${unless_folder:0.5,0.0}
optimiser:
  learning_rate: 4.0e-3
  weight_decay: 0.05
  warmup_steps: 100
  cosine_decay: true
  muon: true
trainer:
  max_steps: 10000
  precision: bf16-mixed
