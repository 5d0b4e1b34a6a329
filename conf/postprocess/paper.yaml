# Sections 3.4 and 3.5 of the paper; docs/paper.md explains each key.
threshold: 0.5
shift_frames: 1
snap: true
onset_function: super_flux
flux_delay_frames: 1
min_gap_s: 0.09375
pitch_delay_frames: 3
hold: true
last_note_s: 2.0
