"""Adapting a model to labelled recordings: its run, its decoder, and what it has gained."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from dtmst.audio import Recording
from dtmst.errors import UsageError
from dtmst.evaluation.datasets import Dataset, mode_setting
from dtmst.evaluation.metrics import LEVELS, bootstrap_interval
from dtmst.networks.model import load_model, read_settings, trusted_target, write_settings
from dtmst.notes import Floats
from dtmst.settings import check_range
from dtmst.systems import REGISTRY, is_for_choir, system_class, system_for, system_names
from dtmst.systems.neural import FinetuningRecipe
from dtmst.training.corpus import MANIFEST, delete_songs, read_manifest, write_manifest
from dtmst.training.labelled import recipe_of, write_corpus
from dtmst.training.splits import Split
from dtmst.training.validation import CURVE_MEASURES, score_example, score_heard, voices_setting

CORPUS_IN_RUN = "corpus"
BATCH_SIZE = 12


@dataclass(frozen=True)
class FinetuningOptions:
    steps: int
    learning_rate: float | None
    hold_out: float
    seed: int
    device: str
    network: str | None

    def __post_init__(self) -> None:
        check_range(self, steps=(1, 1e9), hold_out=(0, 1), seed=(0, 2**32), learning_rate=(1e-9, 1))


def write_own_corpus(corpus: Path, output: Path, split: Split) -> list[str]:
    """The songs go to `corpus`, and only their manifest to `output`. Returns warnings.

    By that manifest, a run that resumes knows that the recordings and the labels are the same.
    """
    folder, recipe = output / CORPUS_IN_RUN, recipe_of(split)
    manifest = read_manifest(folder) if (folder / MANIFEST).exists() else {}
    if manifest.get("recipe") != recipe and any(output.glob("[!.]*")):
        raise UsageError(f"{output} holds other files or another run: choose a new folder")
    delete_songs(folder)  # earlier releases kept them there
    misfits = write_corpus(corpus, split)
    write_manifest(folder, recipe=recipe, songs=read_manifest(corpus)["songs"])
    return misfits


def training_config(
    model: Path, corpus: Path, output: Path, mode: str, options: FinetuningOptions
) -> dict[str, Any]:
    """`mode` becomes the new model's own, if it has modes."""
    settings, on_gpu = read_settings(model), options.device == "cuda"
    if "finetune" not in REGISTRY[settings.system].can:
        able = " or ".join(system_names(can="finetune"))
        raise UsageError(f"only a model of {able} can be fine-tuned")
    recipe: FinetuningRecipe = system_class(settings.system).finetuning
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
            "network": settings.network | {"_target_": trusted_target(model, options.network)},
            "objective": {"_target_": recipe.objective},
        },
        "postprocess": settings.decoding | mode_setting(settings.system, mode),
        "optimiser": {
            "learning_rate": options.learning_rate or recipe.learning_rate,
            "warmup_steps": 20,
            "cosine_decay": True,
        },
        # The recordings bring their own rooms and microphones.
        "augmentation": {"room_share": 0.2, "microphone_share": 0.5, "min_snr_db": 18.0},
        "data": {
            "shares": {"own": 1.0},
            "validation": [],
            "batch_size": BATCH_SIZE,
            "clips": {"seconds": recipe.clip_s},
            "ensemble": {} if is_for_choir(settings.system) else None,
        },
        "corpus": {"own": {"folder": str(corpus)}},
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


MOST_RECORDINGS = 40
SMALLEST_GAIN = 0.003  # of mean F1; less would be chance


def fit_decoder(folder: Path, dataset: Dataset) -> dict[str, Any]:
    """Try each setting in turn, and store the best in the model. Returns those that changed."""
    model, examples = load_model(folder), dataset.examples[:MOST_RECORDINGS]
    system = system_for(model, {})
    frames = [system.frames(Recording(each.recording)) for each in examples]

    def mean_f1(settings: dict[str, Any]) -> float:
        scores: list[float] = []
        for example, heard in zip(examples, frames, strict=True):
            trial = system_for(model, settings | voices_setting(model.settings.system, example))
            scores += score_heard(example, *trial.decode(heard)).values()
        return fmean(scores)

    changes: dict[str, Any] = {}
    best = mean_f1(changes)
    for key, values in system.finetuning.choices.items():
        for value in values:
            if (f1 := mean_f1(changes | {key: value})) > best + SMALLEST_GAIN:
                changes[key], best = value, f1
    write_settings(folder, replace(model.settings, decoding=asdict(system.settings) | changes))
    return changes


FEWEST_FOR_INTERVAL = 5  # recordings; resampling fewer says nothing


def score_model(folder: Path, dataset: Dataset, mode: str) -> Floats:
    """Scores in percent (recordings, measures), from the exported model as a user runs it."""
    model = load_model(folder)
    scores = [[*score_example(model, example, mode).values()] for example in dataset.examples]
    return np.asarray(np.multiply(scores, 100))


@dataclass(frozen=True, eq=False)
class Comparison:
    before: Floats
    after: Floats
    of_curves: bool = False
    of_voices: bool = False

    @property
    def improved(self) -> bool:
        return bool(self.after.mean() > self.before.mean())

    def table(self) -> str:
        gains = self.after - self.before
        levels = {"F1 in percent": [level.replace("_", " with ") for level in LEVELS]}
        curves = {
            "accuracy in %": [m.removesuffix("_accuracy").replace("_", " ") for m in CURVE_MEASURES]
        }
        voices = {"F1 in percent": ["right voice"]}
        rows = (voices if self.of_voices else curves if self.of_curves else levels) | {
            "before": [f"{mean:.1f}" for mean in self.before.mean(axis=0)],
            "after": [f"{mean:.1f}" for mean in self.after.mean(axis=0)],
            "gain": [f"{mean:+.1f}" for mean in gains.mean(axis=0)],
        }
        if len(gains) >= FEWEST_FOR_INTERVAL:
            intervals = map(bootstrap_interval, gains.T.tolist())
            rows["95% interval"] = [f"{low:+.1f} to {high:+.1f}" for low, high in intervals]
        return "\n".join(
            name.ljust(14) + "".join(cell.rjust(18) for cell in row) for name, row in rows.items()
        )
