"""The paper's experiments, which `reproduce.py` runs. `docs/experiments.md` describes them."""
