# @package _global_
# The network for a voice with a band, in one run. The shipped models label what has no labels.
defaults:
  - override /corpus: melody
  - override /data: melody
  - override /model: melody

validate_every: 800
export: last  # the validation songs are too few to pick a step by
optimiser:
  learning_rate: 6.0e-3
  weight_decay: 0.05
  warmup_steps: 50
  cosine_decay: true
  muon: true
trainer:
  max_steps: 8000
  precision: bf16-mixed
