# docs/systems/crepe.md explains each key and gives its value.
min_hz: ${default:crepe}
max_hz: ${default:crepe}
silence_db: ${default:crepe}
min_duration_s: ${default:crepe}
capacity: ${default:crepe}
hop_s: ${default:crepe}
min_confidence: ${default:crepe}
