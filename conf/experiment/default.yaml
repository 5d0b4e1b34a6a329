# @package _global_
# The default system with its simpler network. Run experiment=teacher first.
defaults:
  - override /corpus: default
  - override /data: default
  - override /model: default

validate_every: 1500
export: last  # SSVD gains to the end, and 12 SingReal files are too few to pick a step by
augmentation:
  movement_share: 0.6
optimiser:
  learning_rate: 3.0e-3
  weight_decay: 0.05
  warmup_steps: 100
  cosine_decay: true
trainer:
  max_steps: 9000
  precision: bf16-mixed
