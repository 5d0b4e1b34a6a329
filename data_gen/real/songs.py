"""A corpus from real songs with their bands, which a melody model labels itself.

The teacher hears each song at several speeds, and its opinions are averaged. The stretches about
which it is still in doubt are left out.
"""

from dataclasses import asdict, dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.special import log_softmax

from data_gen.build import Entry, build_corpus, require_teacher
from data_gen.real.opinions import heard_at
from data_gen.sources import recordings_of, teacher_folder
from dtmst.audio import Recording
from dtmst.errors import DataError
from dtmst.evaluation.datasets import data_folder
from dtmst.networks.model import load_model
from dtmst.networks.pitches import BINS_PER_SEMITONE
from dtmst.notes import Floats, Note, hz_to_midi
from dtmst.systems.melody import MelodySystem
from dtmst.training.corpus import SAMPLE_RATE, SongFiles

SHIFTS = (-2, 0, 2)  # semitones
PIECE_S = 8
UNDECIDED = (0.2, 0.75)  # probabilities of voicing


@dataclass(frozen=True)
class SongsRecipe:
    dataset: str
    teacher: str
    max_doubt: float = 0.22  # the share of a piece's frames whose voicing may be undecided
    files: str | None = None  # a pattern for the names of the songs that are used


def _mean_frames(system: MelodySystem, samples: Floats) -> dict[str, Floats]:
    opinions = [heard_at(system, samples, shift) for shift in SHIFTS]
    for shift, frames in zip(SHIFTS, opinions, strict=True):
        frames["salience"] = np.roll(frames["salience"], -shift * BINS_PER_SEMITONE, axis=1)
    mean = {name: np.mean([each[name] for each in opinions], axis=0) for name in opinions[0]}
    return mean | {"salience": log_softmax(mean["salience"], axis=1)}


@lru_cache(maxsize=1)  # a song's pieces follow each other
def _labelled(path: Path, teacher: str) -> tuple[Floats, list[Note], Floats]:
    """The samples, the notes and the pitch curve, which is NaN where the voicing is undecided."""
    samples = Recording(path).samples(SAMPLE_RATE)
    system = MelodySystem(load_model(teacher_folder(teacher)), {"mode": "performed"})
    frames = _mean_frames(system, samples)
    notes, curve = system.decode(frames)
    voicing = np.repeat(frames["voicing"], 2)[: len(curve.hz)]
    pitch = np.where(curve.voiced & (voicing > UNDECIDED[1]), hz_to_midi(curve.hz.clip(1)), np.nan)
    return 0.9 * samples / np.abs(samples).max(), notes, np.where(voicing < UNDECIDED[0], 0, pitch)


@lru_cache
def _pieces(recipe: SongsRecipe) -> list[tuple[Path, int]]:
    """Each piece's recording, and its start in seconds."""
    paths = recordings_of(recipe.dataset, recipe.files)
    lengths = [len(Recording(path).samples(8000)) // 8000 for path in paths]
    return [
        (p, s) for p, n in zip(paths, lengths, strict=True) for s in range(0, n - PIECE_S, PIECE_S)
    ]


def _render(recipe: SongsRecipe, index: int, folder: Path) -> Entry:
    path, start_s = _pieces(recipe)[index]
    samples, notes, curve = _labelled(path, recipe.teacher)
    curve = curve[100 * start_s :][: 100 * PIECE_S]
    inside = [
        Note(note.onset - start_s, note.offset - start_s, note.pitch)
        for note in notes
        if note.offset > start_s and note.onset < start_s + PIECE_S
    ]
    name, is_sure = f"{index:05d}", bool(np.isnan(curve).mean() <= recipe.max_doubt)
    if is_sure:
        piece = samples[start_s * SAMPLE_RATE :][: PIECE_S * SAMPLE_RATE]
        SongFiles(folder / "train" / name).write(piece, inside, curve)
    entry = {"name": name, "split": "train", "dropped": not is_sure, "seconds": PIECE_S}
    return entry | {"recording": path.name, "labels": "model-labelled"}


def _prepare(recipe: SongsRecipe) -> int:
    for earlier in (_labelled, _pieces):  # the teacher or the songs may have changed since
        earlier.cache_clear()
    require_teacher(recipe.teacher)
    if not _pieces(recipe):
        raise DataError(f"{data_folder(recipe.dataset)} holds no songs of {PIECE_S} s or more")
    return len(_pieces(recipe))


def generate(
    recipe: SongsRecipe, folder: str, workers: int | None = 1, check_only: bool = False
) -> dict[str, Any]:
    return build_corpus(
        Path(folder),
        asdict(recipe),
        prepare=partial(_prepare, recipe),
        render=partial(_render, recipe),
        workers=workers,
        check_only=check_only,
    )
