# @package _global_
# The recipe of checkpoints/default.
defaults:
  - override /corpus: default
  - override /data: default
  - override /model: default

output_dir: runs/${unless_folder:default,${now:%Y-%m-%d_%H-%M-%S}}
teacher_steps: 6000
corpus:
  makam: {folder: "${output_dir}/makam", recipe: {teacher: "${output_dir}/teacher"}}
  csd: {folder: "${output_dir}/csd", recipe: {teacher: "${output_dir}/teacher"}}
validate_every: 4000
export: last  # the steps differ by less than the validation sets can tell
optimiser:
  learning_rate: 6.0e-3
  weight_decay: 0.05
  warmup_steps: 100
  cosine_decay: true
  muon: true
trainer:
  max_steps: 24000
  precision: bf16-mixed
