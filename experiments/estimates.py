"""The notes of a row. All that we compute is kept as CSV files, and is computed once."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from hashlib import blake2b
from pathlib import Path
from typing import Any

from dtmst.audio import Recording
from dtmst.errors import UsageError
from dtmst.evaluation.datasets import Example
from dtmst.evaluation.estimates import EstimateFolder
from dtmst.files import whole_file
from dtmst.formats import read_notes
from dtmst.formats.table import write_csv
from dtmst.networks.model import Model, Runner, load_model
from dtmst.notes import Floats, Note
from dtmst.systems import load_system, system_for

Estimator = Callable[[Example], list[Note]]


class _Remembering:
    """A network that takes each input once, however many decoders are tried on it."""

    def __init__(self, runner: Runner) -> None:
        self._runner, self.outputs = runner, runner.outputs
        self._results: dict[bytes, dict[str, Floats]] = {}

    def __call__(self, features: Floats) -> dict[str, Floats]:
        key = blake2b(features.tobytes()).digest()
        if key not in self._results:
            self._results[key] = self._runner(features)
        return self._results[key]


@lru_cache(maxsize=32)
def _model(run: Path) -> Model:
    model = load_model(run)
    return replace(model, runner=_Remembering(model.runner))


def _spelt(settings: Mapping[str, Any]) -> list[str]:
    return [f"{key}={value}" for key, value in sorted(settings.items())]


def _kept_in(folder: Path, estimate: Estimator) -> Estimator:
    def read(example: Example) -> list[Note]:
        path = folder / f"{example.name}.csv"
        if not path.exists():
            notes = estimate(example)
            with whole_file(path) as partial:
                write_csv(notes, partial)
        return read_notes(path)

    return read


@dataclass(frozen=True)
class Trained:
    """A run's model. With `onsets_from`, it gives only the pitches, and that run the rest."""

    run: Path
    settings: Mapping[str, Any]
    onsets_from: Path | None = None

    def _transcribe(self, example: Example) -> list[Note]:
        recording = Recording(example.recording)
        system = system_for(_model(self.onsets_from or self.run), self.settings)
        frames = system.frames(recording)
        if self.onsets_from:
            pitch = system_for(_model(self.run), {}).frames(recording).get("pitch")
            if pitch is None or len(pitch) != len(frames["onset"]):
                raise UsageError(f"{self.run} has no pitches for the frames of {self.onsets_from}")
            frames["pitch"] = pitch
        return system.decode(frames)[0]

    def estimator(self) -> Estimator:
        parts = _spelt(self.settings)
        if self.onsets_from:
            parts.append(f"onsets_from={self.onsets_from.name}")
        return _kept_in(self.run / "notes" / (",".join(parts) or "plain"), self._transcribe)


def shipped_estimator(name: str, settings: Mapping[str, Any], systems: Path) -> Estimator:
    """`systems` is the folder for the notes of all shipped systems."""
    system = cache(lambda: load_system(system=name, settings=settings))
    folder = systems / ",".join([name, *_spelt(settings)])
    return _kept_in(folder, lambda example: system().transcribe(Recording(example.recording)).notes)


def outside_estimator(folder: Path) -> Estimator:
    """Another tool's note files, found as `dtmst evaluate --estimates` finds them."""
    estimates = EstimateFolder(folder, columns=None, examples=())
    return lambda example: estimates.read(example).notes or []
