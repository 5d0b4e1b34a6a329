# docs/systems/pyin.md explains each key and gives its value.
min_hz: ${default:pyin}
max_hz: ${default:pyin}
silence_db: ${default:pyin}
min_duration_s: ${default:pyin}
window_s: ${default:pyin}
mean_threshold: ${default:pyin}
stable_spread_semitones: ${default:pyin}
onset_sensitivity: ${default:pyin}
