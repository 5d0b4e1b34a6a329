# docs/hsc.md explains each key. Table 1 of the paper:
partials: 13
min_cluster_distance_rad: 0.25
peak_threshold: 0.03
self_transition: 0.5
note_threshold: 0.2
min_duration_s: 0.1
# From the paper's text:
detector: hmm
min_hz: 65.0
max_hz: 830.0
min_rms: 0.1
restarts: 10
# Ours:
seed: 0
snap: true
pitch_step_cost: 0.09
delay_s: 0.008
