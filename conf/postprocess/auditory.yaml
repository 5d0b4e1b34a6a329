# Table 2 of the paper, then our additions. docs/systems/auditory.md explains each key and gives its value.
loudness_change: ${default:auditory}
loudness_bias: ${default:auditory}
white_space_loudness: ${default:auditory}
note_evidence: ${default:auditory}
note_loudness_ratio: ${default:auditory}
pitch_deviation: ${default:auditory}
voiced_evidence: ${default:auditory}
attack_share: ${default:auditory}
legato_semitones: ${default:auditory}
min_duration_s: ${default:auditory}
high_pitches: ${default:auditory}
round_pitch: ${default:auditory}
