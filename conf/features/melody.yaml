# Three bins to the semitone, from MIDI 33: a short window follows a voice, a long one parts chords.
sample_rate: 16000
hop: 320
spectrograms:
  - {scale: semitone, window: 768, bins: 259, min_hz: 55.0, max_hz: 7902.13}
  - {scale: semitone, window: 2048, bins: 259, min_hz: 55.0, max_hz: 7902.13}
range_db: 80.0
sustain_frames: 5
level_past_frames: 50
level_ahead_frames: 25
