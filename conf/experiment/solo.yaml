# @package _global_
# Stage 2 of checkpoints/default: the network at its full size.
defaults:
  - override /corpus: solo
  - override /data: default
  - override /model: default

output_dir: runs/solo
start_from: ${unless_folder:runs/solo_teacher,null}
validate_every: 1000
export: last
data:
  shares:
    {amateurs: 0.14, readers: 0.19, vocalises: 0.2, slides: 0, pjs: 0.25, makam: 0.11, csd: 0.11}
optimiser:
  learning_rate: 6.0e-3
  weight_decay: 0.05
  warmup_steps: 100
  cosine_decay: true
  muon: true
trainer:
  max_steps: 6000
  precision: bf16-mixed
