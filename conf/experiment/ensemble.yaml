# @package _global_
# The recipe of checkpoints/ensemble.
defaults:
  - override /corpus: ensemble
  - override /data: ensemble
  - override /model: ensemble

output_dir: runs/${unless_folder:ensemble,${now:%Y-%m-%d_%H-%M-%S}}
validate_every: 2000
export: last  # the validation songs are too few to pick a step by
optimiser:
  learning_rate: 6.0e-3
  weight_decay: 0.05
  warmup_steps: 50
  cosine_decay: true
  muon: true
trainer:
  max_steps: 16000
  precision: bf16-mixed
