# @package _global_
defaults:
  - auto@trainer

workers: 6
trainer:
  accelerator: cuda
  precision: bf16-mixed  # 16-mixed on a GPU older than Ampere
