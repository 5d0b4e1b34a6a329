# @package _global_
# The recipe of checkpoints/melody.
defaults:
  - override /corpus: melody
  - override /data: melody
  - override /model: melody

workers: 1
validate_every: 300
export: last  # nine excerpts are too few to pick a step by
augmentation:
  room_share: 0.2
  noise_share: 0.6
  min_snr_db: 15.0
  hum_share: 0.05
  click_share: 0.1
  microphone_share: 0.5
optimiser:
  learning_rate: 5.0e-3
  weight_decay: 0.05
  warmup_steps: 50
  cosine_decay: true
trainer:
  max_steps: 2100
  precision: bf16-mixed
