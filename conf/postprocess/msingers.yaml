# docs/systems/msingers.md explains each key and gives its value. The paper's steps:
variant: ${default:msingers}
iterations: ${default:msingers}
sparsity: ${default:msingers}
min_share: ${default:msingers}
min_probability: ${default:msingers}
peak_reach_cents: ${default:msingers}
held_peak_reach_cents: ${default:msingers}
# Ours:
silence_db: ${default:msingers}
min_duration_s: ${default:msingers}
whole_semitones: ${default:msingers}
