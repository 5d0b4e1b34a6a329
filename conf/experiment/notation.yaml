# @package _global_
# The recipe of checkpoints/notation.
defaults:
  - override /augmentation: null
  - override /corpus: notation
  - override /data: lessons
  - override /model: notation

output_dir: runs/notation
validate_every: 1000
export: last
data:
  batch_size: 64
optimiser:
  learning_rate: 6.0e-3
  weight_decay: 0.05
  warmup_steps: 50
  cosine_decay: true
trainer:
  max_steps: 4500
