"""Hydra imports this by itself, so that any program in a clone can compose `conf/`."""

from pathlib import Path

from dtmst.cli.conf import register

register(Path(__file__).parents[1] / "conf")
