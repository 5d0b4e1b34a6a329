"""Rebuild the arrays of the msingers system: python -m data_gen.choir"""

import argparse
from pathlib import Path

from dtmst.errors import DtmstError, require_extra


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m data_gen.choir", description=__doc__)
    parser.add_argument("-o", "--output", type=Path, help="a folder, in place of the package's")
    options = parser.parse_args()
    try:
        require_extra("all", "music21", "numba", "pysinsy", "pyworld", "sklearn", "torch")
        from data_gen.choir.learning import build
        from dtmst.systems.msingers.pruning import SHIPPED

        build(options.output or SHIPPED)
    except DtmstError as error:
        raise SystemExit(str(error)) from error


if __name__ == "__main__":
    main()
