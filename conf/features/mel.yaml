# Section 3.1 of the paper.
sample_rate: 16000
hop: 512
spectrograms:
  - {scale: mel, window: 2048, bins: 229, min_hz: 55.0, max_hz: 8000.0}
range_db: 80.0
sustain_frames: 6
level_past_frames: 48
level_ahead_frames: 10
magnitude: log  # or linear
