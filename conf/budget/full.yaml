# For a GPU: the paper's batch and rate, until five validations in a row bring no gain.
jobs: 1
seeds: 3
overrides:
  - corpus=voices
  - trainer=gpu
  - trainer.max_steps=200000
  - validate_every=800  # as much audio as the corpus holds
  - patience=5
  - export=best
