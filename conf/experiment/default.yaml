# @package _global_
# The network for one voice, in one run. The shipped model labels the singing that has no labels.
defaults:
  - override /corpus: default
  - override /data: default
  - override /model: default

validate_every: 1000
export: last  # SSVD gains to the end, and 12 SingReal files are too few to pick a step by
optimiser:
  learning_rate: 6.0e-3
  weight_decay: 0.05
  warmup_steps: 100
  cosine_decay: true
  muon: true
trainer:
  max_steps: 10000
  precision: bf16-mixed
