"""The training config that adapts a model, which needs nothing from `conf/`."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from dtmst.errors import UsageError
from dtmst.networks.folder import read_settings
from dtmst.settings import check_range

# For each system: its objective, its rate, and the seconds of a clip.
RECIPES = {
    "default": ("dtmst.training.objectives.DefaultObjective", 5e-4, 3.0),
    "paper": ("dtmst.training.objectives.PaperObjective", 2e-4, 2.0),
}
CORPUS_IN_RUN = "corpus"


@dataclass(frozen=True)
class Finetuning:
    steps: int
    learning_rate: float | None
    hold_out: float
    seed: int
    device: str

    def __post_init__(self) -> None:
        check_range(self, steps=(1, 1e9), hold_out=(0, 1), seed=(0, 2**32), learning_rate=(1e-9, 1))


def training_config(model: Path, output: Path, mode: str, options: Finetuning) -> dict[str, Any]:
    """`mode` is that of the labels, and becomes the new model's own if it has modes."""
    settings, on_gpu = read_settings(model), options.device == "cuda"
    if settings.system not in RECIPES:
        raise UsageError(f"only a model of {' or '.join(RECIPES)} can be fine-tuned")
    objective, rate, seconds = RECIPES[settings.system]
    return {
        "output_dir": str(output),
        "seed": options.seed,
        "start_from": str(model.resolve()),
        "workers": 2 if on_gpu else 0,
        "validate_every": 100,
        "export": "last",  # a step chosen on the held-out files would flatter their scores
        "features": asdict(settings.features),
        "model": {
            "system": settings.system,
            "network": settings.network,
            "objective": {"_target_": objective},
        },
        "postprocess": settings.decoding | ({"mode": mode} if "mode" in settings.decoding else {}),
        "optimiser": {
            "learning_rate": options.learning_rate or rate,
            "warmup_steps": 20,
            "cosine_decay": True,
        },
        # The recordings bring their own rooms and microphones.
        "augmentation": {"room_share": 0.2, "microphone_share": 0.5, "min_snr_db": 18.0},
        "data": {
            "shares": {"own": 1.0},
            "validation": [],
            "batch_size": 12,
            "clips": {"seconds": seconds},
        },
        "corpus": {"own": {"folder": str(output / CORPUS_IN_RUN)}},
        "trainer": {
            "_target_": "lightning.Trainer",
            "accelerator": options.device,
            "devices": 1,
            "max_steps": options.steps,
            "gradient_clip_val": 1.0,
            "log_every_n_steps": 10,
            "enable_model_summary": False,
        },
        "logger": {
            "_target_": "lightning.pytorch.loggers.CSVLogger",
            "save_dir": str(output),
            "name": "logs",
        },
    }
