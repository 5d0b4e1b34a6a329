# docs/msingers.md explains each key. The paper's steps:
variant: tracked
iterations: 35
sparsity: 2.0
min_share: 0.055
min_probability: 0.25
peak_reach_cents: 20.0
held_peak_reach_cents: 40.0
# Ours:
silence_db: -45.0
min_duration_s: 0.12
whole_semitones: true
