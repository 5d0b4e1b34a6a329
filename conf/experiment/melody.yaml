# @package _global_
# The network for a voice with a band. The shipped `default` labels the voices that have no labels.
defaults:
  - override /corpus: melody
  - override /data: melody
  - override /model: melody

output_dir: runs/${unless_folder:melody,${now:%Y-%m-%d_%H-%M-%S}}
teacher_steps: 2500
corpus:
  songs: {folder: "${output_dir}/songs", recipe: {teacher: "${output_dir}/teacher"}}
  more_songs: {folder: "${output_dir}/more_songs", recipe: {teacher: "${output_dir}/teacher"}}
validate_every: 3000
export: last  # the validation songs are too few to pick a step by
optimiser:
  learning_rate: 6.0e-3
  weight_decay: 0.05
  warmup_steps: 50
  cosine_decay: true
  muon: true
trainer:
  max_steps: 9000
  precision: bf16-mixed
