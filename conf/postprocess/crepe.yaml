# docs/crepe.md explains each key.
min_hz: 60.0
max_hz: 1100.0
silence_db: -40.0
min_duration_s: 0.1
capacity: full
hop_s: 0.02
min_confidence: 0.7
