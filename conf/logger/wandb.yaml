# Beside the CSV file. It uploads the start of two recordings of each validation set.
_target_: lightning.pytorch.loggers.WandbLogger
save_dir: ${output_dir}
project: dtmst
name: ${output_dir}
mode: null  # W&B's own setting holds; offline needs no account and no network
