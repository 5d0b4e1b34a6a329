# docs/systems/melody.md explains each key and gives its value.
mode: ${default:melody}
step_cost: ${default:melody}
leap_cost: ${default:melody}
voicing_threshold: ${default:melody}
min_peak_voicing: ${default:melody}
onset_threshold: ${default:melody}
min_duration_s: ${default:melody}
min_voicing: ${default:melody}
sensitivity: ${default:melody}
min_pitch: ${default:melody}
max_pitch: ${default:melody}
faint_db: ${default:melody}
slides: ${default:melody}
lead_s: ${default:melody}
legato_s: ${default:melody}
min_phrase_voicing: ${default:melody}
