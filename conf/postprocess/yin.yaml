# docs/systems/yin.md explains each key and gives its value.
min_hz: ${default:yin}
max_hz: ${default:yin}
silence_db: ${default:yin}
min_duration_s: ${default:yin}
window_s: ${default:yin}
threshold: ${default:yin}
max_aperiodicity: ${default:yin}
