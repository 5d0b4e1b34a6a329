# Beside the CSV file. It gets the config, the losses and the scores.
_target_: lightning.pytorch.loggers.WandbLogger
save_dir: ${output_dir}
project: dtmst
name: ${output_dir}
mode: null  # W&B's own setting holds; offline needs no account and no network
examples: false  # true uploads the start of two recordings of each validation set, with piano rolls
