"""List the systems and what each is for."""

import argparse

from dtmst.cli.status import SUCCESS
from dtmst.systems import REGISTRY, system_names


def add_arguments(_parser: argparse.ArgumentParser) -> None:
    """This command has no options."""


def run(_options: argparse.Namespace) -> int:
    for name in system_names():
        print(f"{name:10}{REGISTRY[name].purpose}")
    return SUCCESS
