# docs/melody.md explains each key.
mode: score
step_cost: 1.0
leap_cost: 12.0
voicing_threshold: 0.55
min_peak_voicing: 0.75
onset_threshold: 0.25
min_duration_s: 0.06
min_voicing: 0.6
