# ${default:} stands for the default in the code. Add --cfg job to a command to see every value.
defaults:
  - quiet_hydra
  - _self_
  - augmentation: default
  - corpus: paper
  - data: paper
  - features: mel
  - postprocess: paper
  - model: paper  # it chooses its own features and postprocess, unless you name others
  - trainer: auto
  - logger: csv
  - experiment: null

output_dir: runs/${now:%Y-%m-%d_%H-%M-%S}  # name an earlier run's folder to resume it
seed: 0
start_from: null  # a model's folder, whose weights replace the random ones
teacher_steps: 0  # a first run in <output_dir>/teacher, which labels corpora and is then trained on
workers: 0  # processes that read clips, for each device
validate_every: 250  # steps; the best and the last checkpoint are saved then
patience: null  # stop after this many validations without a better score
export: best  # or last

# Your own recordings and labels. With +data.shares.folder=0.5, they join the experiment's corpora.
data:
  folder: null
  references: null  # as --references and --columns of dtmst evaluate
  columns: null
  hold_out: ${default:}  # the share that is scored and not trained on, unless it has valid/

hydra:
  sweep:
    dir: ${output_dir}  # each job of a sweep gets a numbered folder in it

# The paper's: Adam at a constant rate.
optimiser:
  learning_rate: ${default:}
  weight_decay: ${default:}
  warmup_steps: ${default:}
  cosine_decay: ${default:}
  muon: ${default:}
