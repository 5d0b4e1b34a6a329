# One CUDA GPU if there is one, and otherwise the CPU. It never chooses Apple's GPU.
_target_: lightning.Trainer
accelerator: auto
devices: 1
precision: 32-true
max_steps: 10000
gradient_clip_val: 1.0
log_every_n_steps: 25
enable_progress_bar: true
