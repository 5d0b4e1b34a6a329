defaults:
  - quiet_hydra
  - _self_
  - corpus: paper
  - data: paper
  - features: mel
  - model: paper
  - postprocess: paper
  - trainer: auto
  - logger: csv
  - experiment: null

output_dir: runs/${now:%Y-%m-%d_%H-%M-%S}  # name an earlier run's folder to resume it
seed: 0
start_from: null  # a model's folder, whose weights replace the random ones
workers: 0  # processes that read clips, for each device
validate_every: 250  # steps; the best and the last checkpoint are saved then
patience: null  # stop after this many validations without a better score
export: best  # or last

hydra:
  sweep:
    dir: ${output_dir}  # each job of a sweep gets a numbered folder in it

# The paper's: Adam at a constant rate.
optimiser:
  learning_rate: 1.0e-4
  weight_decay: 0.0
  warmup_steps: 0
  cosine_decay: false

# A share is the chance that a clip gets the effect.
augmentation:
  room_share: 0.65
  noise_share: 0.9
  min_snr_db: 8.0
  hum_share: 0.25
  click_share: 0.3
  microphone_share: 0.85
  overload_share: 0.1
  movement_share: 0.0
