# @package _global_
# Stage 1 of checkpoints/default: a short run on labelled singing, which then labels the rest.
defaults:
  - override /corpus: solo
  - override /data: default
  - override /model: default

output_dir: runs/solo_teacher
validate_every: 800
export: last
data:
  shares: {amateurs: 0.32, vocalises: 0.26, slides: 0, pjs: 0.42, makam: 0, csd: 0}
optimiser:
  learning_rate: 1.0e-2
  weight_decay: 0.05
  warmup_steps: 100
  cosine_decay: true
  muon: true
trainer:
  max_steps: 1600
  precision: bf16-mixed
