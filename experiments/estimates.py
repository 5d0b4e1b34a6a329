"""The notes of a row. They are kept as CSV files, until what they were made from changes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache, partial
from pathlib import Path
from typing import Any

from dtmst.audio import Recording
from dtmst.errors import UsageError
from dtmst.evaluation.datasets import Example, mode_setting
from dtmst.evaluation.estimates import EstimateFolder
from dtmst.files import whole_file
from dtmst.formats import read_notes
from dtmst.formats.table import write_csv
from dtmst.networks.model import Model, Runner, find_model, load_model, read_settings
from dtmst.notes import Floats, Note
from dtmst.systems import load_system, system_for
from dtmst.systems.neural import NeuralSystem
from dtmst.training.fingerprints import fingerprint, model_fingerprint, system_fingerprint

Estimator = Callable[[Example], list[Note]]


class _Remembering:
    """A network that takes each input once, however many decoders are tried on it."""

    def __init__(self, runner: Runner) -> None:
        self._runner, self.outputs = runner, runner.outputs
        self._results: dict[str, dict[str, Floats]] = {}

    def __call__(self, features: Floats) -> dict[str, Floats]:
        key = fingerprint(features.tobytes())
        if key not in self._results:
            self._results[key] = self._runner(features)
        return self._results[key]


@lru_cache(maxsize=64)
def _model(run: Path, _fingerprint: str) -> Model:
    model = load_model(run)
    return replace(model, runner=_Remembering(model.runner))


def _spelt(settings: Mapping[str, Any]) -> list[str]:
    return [f"{key}={value}" for key, value in sorted(settings.items())]


def _kept_in(folder: Path, estimate: Estimator, *made_by: str) -> Estimator:
    """`made_by` is all that the notes depend on, but for the recording."""

    def read(example: Example) -> list[Note]:
        path, stamp = (folder / f"{example.name}.{suffix}" for suffix in ("csv", "sha256"))
        wanted = fingerprint(*made_by, example.recording)
        if not (path.exists() and stamp.exists() and stamp.read_text() == wanted):
            stamp.unlink(missing_ok=True)
            notes = estimate(example)
            with whole_file(stamp) as new_stamp, whole_file(path) as new_notes:
                write_csv(notes, new_notes)
                new_stamp.write_text(wanted)
        return read_notes(path)

    return read


@dataclass(frozen=True)
class Trained:
    """A run's model. With `onsets_from`, it gives only the pitches, and that run the rest."""

    run: Path
    settings: Mapping[str, Any]
    onsets_from: Path | None = None

    @cached_property
    def _fingerprints(self) -> dict[Path, str]:
        return {run: model_fingerprint(run) for run in (self.run, self.onsets_from) if run}

    def _system(self, run: Path, settings: Mapping[str, Any]) -> NeuralSystem[Any]:
        return system_for(_model(run, self._fingerprints[run]), settings)

    def _transcribe(self, settings: Mapping[str, Any], example: Example) -> list[Note]:
        recording = Recording(example.recording)
        system = self._system(self.onsets_from or self.run, settings)
        frames = system.frames(recording)
        if self.onsets_from:
            pitch = self._system(self.run, {}).frames(recording).get("pitch")
            if pitch is None or len(pitch) != len(frames["onset"]):
                raise UsageError(f"{self.run} has no pitches for the frames of {self.onsets_from}")
            frames["pitch"] = pitch
        return system.decode(frames)[0]

    def estimator(self, mode: str = "score") -> Estimator:
        """`mode` is that of the labels, and holds unless the settings give one."""
        system = read_settings(find_model(self.onsets_from or self.run)).system
        settings = {**mode_setting(system, mode), **self.settings}
        parts = _spelt(self.settings)
        if self.onsets_from:
            parts.append(f"onsets_from={self.onsets_from.name}")
        folder = self.run / "notes" / (",".join(parts) or "plain")
        made_by = (*self._fingerprints.values(), *_spelt(settings))
        return _kept_in(folder, partial(self._transcribe, settings), *made_by)


def shipped_estimator(
    name: str, settings: Mapping[str, Any], mode: str, systems: Path
) -> Estimator:
    """`mode` is that of the labels, and `systems` the folder for the notes of all systems."""
    folder = systems / ",".join([name, *_spelt(settings)])
    settings = {**mode_setting(name, mode), **settings}
    system = cache(lambda: load_system(system=name, settings=settings))

    def transcribe(example: Example) -> list[Note]:
        return system().transcribe(Recording(example.recording)).notes

    return _kept_in(folder, transcribe, system_fingerprint(name), *_spelt(settings))


def outside_estimator(
    folder: Path, examples: Sequence[Example], *, is_needed: bool
) -> Estimator | None:
    """Another tool's note files, found as `dtmst evaluate --estimates` finds them.

    Unless it `is_needed`, there is none for `examples` of which the folder has no notes at all.
    """
    estimates = EstimateFolder(folder, columns=None, examples=examples)
    if not (is_needed or estimates.has_notes):
        return None
    return lambda example: estimates.read(example).notes or []
