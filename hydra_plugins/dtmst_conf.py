"""Hydra imports this by itself, so that any program in a clone can compose `conf/`."""

from dtmst.cli.conf import SettingsGroup, SettingsPath, register

__all__ = ["SettingsGroup", "SettingsPath"]

register()
