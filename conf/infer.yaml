# The keys are the flags of `dtmst transcribe`; `python infer.py --help` shows them all.
defaults:
  - quiet_hydra
  - options  # system, mode, tempo and the others that dtmst/options.py declares
  - _self_
  - optional postprocess: null  # a system's settings; those that you do not set keep their values

input: ???
output: transcriptions
format: null
overwrite: false
skip_existing: false
jobs: null
postprocess: {}

# Not flags: take only one of `shards` parts of the input, counted from 0.
shard: 0
shards: 1
