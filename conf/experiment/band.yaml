# @package _global_
# The recipe of checkpoints/band.
defaults:
  - override /corpus: band
  - override /data: band
  - override /model: band

output_dir: runs/band
teacher_steps: 450  # any longer, and it suits generated songs better than real ones
validate_every: 600
export: last  # the validation songs are too few to pick a step by
optimiser:
  learning_rate: 6.0e-3
  weight_decay: 0.05
  warmup_steps: 50
  cosine_decay: true
  muon: true
trainer:
  max_steps: 2400
