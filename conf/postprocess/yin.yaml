# docs/yin.md explains each key.
min_hz: 60.0
max_hz: 1100.0
silence_db: -40.0
min_duration_s: 0.1
window_s: 0.064
threshold: 0.1
max_aperiodicity: 0.15
