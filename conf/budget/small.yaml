# About two hours on two cores. The further seeds show how much a seed matters.
jobs: 2
seeds: 1
more_seeds: {mel_log: 3, sinsy: 3, real: 3}
overrides:
  - experiment=paper
  - corpus=voices
  - trainer=cpu
  - trainer.max_steps=600
  - trainer.enable_progress_bar=false
  - ++trainer.enable_model_summary=false
  - optimiser.learning_rate=1e-3
  - optimiser.warmup_steps=60
  - validate_every=150
  - export=last  # the rate has decayed by then, and 12 files are too few to pick a step by
