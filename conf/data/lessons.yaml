# @package _global_
# For the networks that read clues, and no sound. They are validated on lessons that are held out.
data:
  shares: {lessons: 1.0}
  validation: []
  batch_size: 128
