# Three bins to the semitone, from MIDI 33: a short window follows a voice, a long one parts two.
sample_rate: 16000
hop: 480
spectrograms:
  - {scale: semitone, window: 1024, bins: 247, min_hz: 55.0, max_hz: 6271.93}
  - {scale: semitone, window: 2560, bins: 247, min_hz: 55.0, max_hz: 6271.93}
range_db: 80.0
sustain_frames: 4
level_past_frames: 50
level_ahead_frames: 27
