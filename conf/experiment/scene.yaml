# @package _global_
# The recipe of checkpoints/scene. It reads the frames of `default`, so run it when that changes.
defaults:
  - override /augmentation: null
  - override /corpus: scene
  - override /data: lessons
  - override /model: scene

output_dir: runs/scene
validate_every: 1000
export: last
optimiser:
  learning_rate: 3.0e-3
  weight_decay: 0.2
  warmup_steps: 50
  cosine_decay: true
  muon: true  # Adam alone leaves a faint band unheard
trainer:
  max_steps: 7000
  precision: bf16-mixed
