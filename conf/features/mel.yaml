# Section 3.1 of the paper.
sample_rate: ${default:}
hop: ${default:}
spectrograms:
  - {scale: mel, window: 2048, bins: 229, min_hz: 55.0, max_hz: 8000.0}
range_db: ${default:}
sustain_frames: ${default:}
level_past_frames: ${default:}
level_ahead_frames: ${default:}
magnitude: ${default:}  # or linear, or power
