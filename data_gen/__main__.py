"""Make corpora: python -m data_gen corpus=paper"""

import json
from pathlib import Path
from typing import Any

from dtmst.cli.hydra_app import run_with_hydra
from dtmst.errors import require_extra


def main(config: dict[str, Any]) -> int:
    require_extra("data", "pysinsy", "pyworld", "music21", "pyphen", "librosa")
    from dtmst.training.corpus import make_corpora

    for folder, report in make_corpora(list(config["corpus"].values())).items():
        print(folder, json.dumps(report, indent=1))
    return 0


if __name__ == "__main__":
    run_with_hydra(main, Path(__file__).parents[1] / "conf", "generate")
