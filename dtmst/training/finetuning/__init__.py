"""Adapting a model to a user's own recordings. `docs/finetuning.md` describes it."""
