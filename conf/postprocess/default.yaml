# docs/systems/default.md explains each key and gives its value.
mode: ${default:default}
sensitivity: ${default:default}
min_duration_s: ${default:default}
min_pitch: ${default:default}
max_pitch: ${default:default}
snap_s: ${default:default}
join_gap_s: ${default:default}
faint_db: ${default:default}
onset_reach: ${default:default}
pitch_pull: ${default:default}
faint_onsets: ${default:default}
stop_below: ${default:default}
false_start_s: ${default:default}
accent_confidence: ${default:default}
