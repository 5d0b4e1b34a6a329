# Table 2 of the paper, then our additions; docs/auditory.md explains each key.
loudness_change: 0.3
loudness_bias: 0.025
white_space_loudness: 0.06
note_evidence: 0.26
note_loudness_ratio: 3.0
pitch_deviation: 0.1
voiced_evidence: 0.18
attack_share: 0.5
legato_semitones: 0.8
min_duration_s: 0.06
high_pitches: true
round_pitch: true
