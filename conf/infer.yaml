# The keys are the flags of `dtmst transcribe`.
defaults:
  - quiet_hydra
  - _self_
  - optional postprocess: null  # with none chosen, the model's own settings hold

input: ???
output: transcriptions
format: null
overwrite: false
skip_existing: false
jobs: null
start: null
end: null
tempo: null
metre: null
key: null
quantise: false
pitch_bends: false
source: solo
system: null
checkpoint: null
device: cpu
mode: null
sensitivity: null
min_duration: null
min_pitch: null
max_pitch: null
postprocess: {}

# Not flags: take only one of `shards` parts of the input, counted from 0.
shard: 0
shards: 1
