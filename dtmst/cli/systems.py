"""List the systems and what each is for."""

import argparse

from dtmst.cli.status import SUCCESS
from dtmst.systems import ALL_SYSTEMS


def add_arguments(_parser: argparse.ArgumentParser) -> None:
    """This command has no options."""


def run(_options: argparse.Namespace) -> int:
    for name, entry in ALL_SYSTEMS.items():
        print(f"{name:10}{entry.purpose}")
    return SUCCESS
