# docs/pyin.md explains each key.
min_hz: 60.0
max_hz: 1100.0
silence_db: -40.0
min_duration_s: 0.1
window_s: 0.0464
mean_threshold: 0.15
stable_spread_semitones: 0.8
onset_sensitivity: 0.7
