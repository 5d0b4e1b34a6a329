"""Whole recordings, transcribed through the pipeline that users run, and scored."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from statistics import fmean

from dtmst.audio import Recording
from dtmst.errors import AudioError
from dtmst.evaluation.chords import score_chords
from dtmst.evaluation.datasets import Dataset, Example, mode_setting
from dtmst.evaluation.frames import score_melody
from dtmst.evaluation.metrics import LEVELS, score_notes
from dtmst.evaluation.voices import score_voices, voices_of
from dtmst.networks.model import BAND, Model
from dtmst.networks.pitches import ENSEMBLE_LINES
from dtmst.notes import VOICES, Note, PitchCurve
from dtmst.systems import is_for_choir, system_for
from dtmst.systems.band import hear_band
from dtmst.systems.base import System
from dtmst.training.checkpoints import SELECTION_METRIC
from dtmst.training.corpus import SAMPLE_RATE

Scores = dict[str, float]  # by measure
NOTE_MEASURES = [f"{level}_f1" for level in LEVELS]
CHORD_MEASURES = ["chord_majmin", "chord_sevenths"]
VOICE_MEASURES = ["right_voice_f1"]
CURVE_MEASURES = ["raw_pitch_accuracy", "overall_accuracy"]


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


def system_in_mode(model: Model, mode: str, given: Mapping[str, str] | None = None) -> System:
    """`mode` is that of the labels, and counts only for a system that has modes."""
    return system_for(model, {**mode_setting(model.settings.system, mode), **(given or {})})


def voices_setting(system: str, example: Example) -> dict[str, str]:
    """The setting that tells a system for several voices who sings in the example."""
    names = voices_of(example.notes, example.curve)
    if not is_for_choir(system) or len(names) not in ENSEMBLE_LINES:
        return {}
    kinds = [name.partition(" ")[0] for name in names]
    return {"voices": ",".join(kinds) if set(kinds) <= set(VOICES) else str(len(names))}


def by_one_kind_of_label(dataset: Dataset) -> Dataset:
    """The recordings that have notes, without their curves; or all, if none has notes."""
    noted = [replace(example, curve=None) for example in dataset.examples if example.notes]
    return replace(dataset, examples=noted or dataset.examples)


def score_heard(example: Example, notes: Sequence[Note], curve: PitchCurve) -> Scores:
    """Of the voices or else the pitch curve that the example has, or F1 at each of `LEVELS`."""
    if voices_of(example.notes, example.curve):
        scores, measures = score_voices(example.notes, example.curve, notes), VOICE_MEASURES
    elif example.curve is None:
        scores, measures = score_notes(example.notes, notes), NOTE_MEASURES
    else:
        scores, measures = score_melody(example.curve, curve), CURVE_MEASURES
    return {measure: scores[measure] for measure in measures}


def score_example(model: Model, example: Example, mode: str) -> Scores:
    if model.settings.system == BAND:
        band = hear_band(Recording(example.recording), model)
        scores = score_chords(example.chords, band.spans if band else [])
        return {measure: scores[measure] for measure in CHORD_MEASURES}
    system = system_in_mode(model, mode, voices_setting(model.settings.system, example))
    heard = system.transcribe(Recording(example.recording))
    return score_heard(example, heard.notes, heard.pitch_curve)


def score_share(
    model: Model, datasets: Sequence[Dataset], rank: int, ranks: int
) -> list[tuple[str, Scores]]:
    """The scores of every `ranks`th recording, each with the name of its set."""
    modes = {dataset.name: dataset.mode for dataset in datasets}
    files = [(dataset.name, example) for dataset in datasets for example in dataset.examples]
    return [(name, score_example(model, file, modes[name])) for name, file in files[rank::ranks]]


def summarise(files: Sequence[tuple[str, Scores]]) -> dict[str, float]:
    """Each set's mean in each measure, and the mean of those."""
    values = defaultdict(list)
    for name, scores in files:
        for measure, value in scores.items():
            values[f"valid/{name}/{measure}"].append(value)
    means = {key: fmean(each) for key, each in values.items()}
    return means | {SELECTION_METRIC: fmean(means.values()), "valid/recordings": len(files)}
