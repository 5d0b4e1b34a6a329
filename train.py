"""Train a model: python train.py experiment=smoke output_dir=runs/smoke"""

from pathlib import Path
from typing import Any

from dtmst.cli.hydra_app import run_with_hydra
from dtmst.errors import require_extra


def main(config: dict[str, Any]) -> int:
    require_extra("all", "torch", "torchaudio", "lightning", "onnxscript", "mir_eval")
    if config["data"]["folder"] is None:
        require_extra("all", "pysinsy")
    from hydra.core.hydra_config import HydraConfig
    from lightning.pytorch.utilities import rank_zero_only

    from dtmst.training.resuming import resumed_config
    from dtmst.training.run import train

    model = train(resumed_config(config, HydraConfig.get().overrides.task))
    rank_zero_only(print)(f"The model is in {model}")
    return 0


if __name__ == "__main__":
    run_with_hydra(main, Path(__file__).parent / "conf", "train")
