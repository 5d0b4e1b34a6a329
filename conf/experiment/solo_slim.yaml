# @package _global_
# The last run of checkpoints/default. It starts from the model that data_gen.slimming writes.
defaults:
  - solo
  - _self_

output_dir: runs/solo_slim
seed: 1
validate_every: 2000
start_from: ${unless_folder:runs/solo_slim_start,null}
data:
  shares: {amateurs: 0.11, readers: 0.19, vocalises: 0.18, slides: 0.06, pjs: 0.24}
augmentation:
  real_room_share: ${unless_folder:0.5,0.0}
optimiser:
  learning_rate: 4.0e-3
trainer:
  max_steps: 10000
