"""The paper's experiments, which `reproduce.py` runs. See `docs/research/experiments.md`."""
