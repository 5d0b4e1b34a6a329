"""Whole recordings, transcribed through the pipeline that users run, and scored."""

from collections.abc import Iterable, Sequence
from statistics import fmean

from dtmst.audio import Recording
from dtmst.errors import AudioError
from dtmst.evaluation.datasets import Dataset, Example
from dtmst.evaluation.metrics import LEVELS, score_notes
from dtmst.networks.model import Model
from dtmst.systems import system_for
from dtmst.systems.base import System
from dtmst.training.checkpoints import SELECTION_METRIC
from dtmst.training.corpus import SAMPLE_RATE

Scores = tuple[float, ...]  # F1 at each of `LEVELS`


def check_recordings(datasets: Iterable[Dataset]) -> None:
    """Decode each one now, so that none fails after hours of training."""
    problems = []
    for example in (example for dataset in datasets for example in dataset.examples):
        try:
            for _ in Recording(example.recording).blocks(SAMPLE_RATE):
                pass
        except AudioError as error:
            problems.append(str(error))
    if problems:
        raise AudioError("\n".join(problems))


def system_in_mode(model: Model, mode: str) -> System:
    """`mode` is that of the labels, and counts only for a system that has modes."""
    return system_for(model, {"mode": mode} if "mode" in model.settings.decoding else {})


def score_example(model: Model, example: Example, mode: str) -> Scores:
    notes, _ = system_in_mode(model, mode).transcribe(Recording(example.recording))
    scores = score_notes(example.notes, notes)
    return tuple(scores[f"{level}_f1"] for level in LEVELS)


def score_share(
    model: Model, datasets: Sequence[Dataset], rank: int, ranks: int
) -> list[tuple[str, Scores]]:
    """The scores of every `ranks`th recording, each with the name of its set."""
    modes = {dataset.name: dataset.mode for dataset in datasets}
    files = [(dataset.name, example) for dataset in datasets for example in dataset.examples]
    return [(name, score_example(model, file, modes[name])) for name, file in files[rank::ranks]]


def summarise(files: Sequence[tuple[str, Scores]]) -> dict[str, float]:
    """Each set's mean at each level, and the mean of those."""
    means = {
        f"valid/{name}/{level}_f1": fmean(scores[n] for owner, scores in files if owner == name)
        for name in dict(files)
        for n, level in enumerate(LEVELS)
    }
    return means | {SELECTION_METRIC: fmean(means.values()), "valid/recordings": len(files)}
