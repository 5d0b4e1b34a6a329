# For a CPU.
jobs: 2
seeds: 3
more_seeds: {mel_log: 3, sinsy: 3, real: 3}  # with seeds=1, these show how much a seed matters
overrides:
  - experiment=paper
  - corpus=voices
  - corpus.paper.recipe.songs=440  # as much audio as a training hears
  - corpus.paper.folder=corpora/short_paper
  - corpus.sinsy.folder=corpora/short_sinsy
  - trainer=cpu
  - trainer.max_steps=600
  - trainer.enable_progress_bar=false
  - ++trainer.enable_model_summary=false
  - optimiser.learning_rate=1e-3
  - optimiser.warmup_steps=60
  - validate_every=300
  - export=last  # the rate has decayed by then, and 12 files are too few to pick a step by
