# @package _global_
# A short run of the solo network on labelled singing. It labels the rest for experiment=solo.
defaults:
  - solo

output_dir: runs/solo_teacher
start_from: null
validate_every: 800
data:
  shares: {amateurs: 0.32, readers: 0, vocalises: 0.26, pjs: 0.42, makam: 0, csd: 0}
trainer:
  max_steps: 1600
optimiser:
  learning_rate: 1.0e-2
