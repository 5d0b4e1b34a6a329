# docs/systems/hsc.md explains each key and gives its value. Table 1 of the paper:
partials: ${default:hsc}
min_cluster_distance_rad: ${default:hsc}
peak_threshold: ${default:hsc}
self_transition: ${default:hsc}
note_threshold: ${default:hsc}
min_duration_s: ${default:hsc}
# From the paper's text:
detector: ${default:hsc}
min_hz: ${default:hsc}
max_hz: ${default:hsc}
min_rms: ${default:hsc}
restarts: ${default:hsc}
# Ours:
seed: ${default:hsc}
snap: ${default:hsc}
pitch_step_cost: ${default:hsc}
delay_s: ${default:hsc}
