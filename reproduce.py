"""Run the paper's experiments: python reproduce.py budget=small"""

from pathlib import Path
from typing import Any

from dtmst.cli.hydra_app import run_with_hydra
from dtmst.errors import require_extra

CONF = Path(__file__).parent / "conf"


def main(config: dict[str, Any]) -> int:
    require_extra("all", "lightning", "onnxscript", "mir_eval", "matplotlib", "joblib", "pysinsy")
    require_extra("all", "torch", "torchaudio")
    from experiments.run import reproduce

    print(f"The tables and figures are in {reproduce(config, CONF)}")
    return 0


if __name__ == "__main__":
    run_with_hydra(main, CONF, "reproduce")
