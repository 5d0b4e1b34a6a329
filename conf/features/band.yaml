# A short window for the drums, and seven octaves from C1, with a bin to each side of a semitone.
sample_rate: 16000
hop: 320
spectrograms:
  - {scale: mel, window: 512, bins: 36, min_hz: 30.0, max_hz: 7600.0}
  - {scale: semitone, window: 4096, bins: 252, min_hz: 32.0796, max_hz: 4027.88}
range_db: 70.0
sustain_frames: 3
level_past_frames: 100
level_ahead_frames: 50
