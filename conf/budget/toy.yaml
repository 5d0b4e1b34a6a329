# @package _global_
# The whole chain in a minute, with no download. Its numbers are of no use, so it judges no claim.
dev_set: docs
test_set: docs
systems: [default, paper]
trainings:
  real: [data.shares.paper=0.55, +data.shares.sinsy=0.45]
budget:
  jobs: 1
  seeds: 1
  verdicts: false
  overrides:
    - corpus=toy
    - corpus.paper.folder="${output_dir}/corpus"
    - trainer=cpu
    - trainer.max_steps=1
    - trainer.enable_progress_bar=false
    - ++trainer.enable_model_summary=false
    - data.batch_size=2
    - data.clips.seconds=0.5
