"""Check DTMST_DATA against the files that the shipped weights learnt from."""

import argparse
import sys

from data_gen.training_sets import ADDRESSES, list_of, missing_files
from dtmst.cli.status import FAILURE, SUCCESS, complain, exit_status
from dtmst.errors import DataError


def _problems(name: str) -> list[str]:
    try:
        return [f"{name} lacks {file}: see {list_of(name)}" for file in missing_files(name)]
    except DataError as error:
        return [str(error)]


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m data_gen.training_sets", description=__doc__)
    parser.add_argument("sets", nargs="*", metavar="SET", help=f"default: {' '.join(ADDRESSES)}")
    names = parser.parse_args().sets or list(ADDRESSES)
    if unknown := [name for name in names if name not in ADDRESSES]:
        parser.error(f"{unknown[0]} is none of {', '.join(ADDRESSES)}")
    status = SUCCESS
    for name in names:
        if problems := _problems(name):
            complain("\n".join(problems))
            status = FAILURE
        else:
            print(f"{name} is complete")
    return status


if __name__ == "__main__":
    sys.exit(exit_status(main))
