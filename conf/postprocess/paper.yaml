# Sections 3.4 and 3.5 of the paper. docs/systems/paper.md explains each key and gives its value.
threshold: ${default:paper}
shift_frames: ${default:paper}
snap: ${default:paper}
onset_function: ${default:paper}
flux_delay_frames: ${default:paper}
min_gap_s: ${default:paper}
pitch_delay_frames: ${default:paper}
hold: ${default:paper}
last_note_s: ${default:paper}
