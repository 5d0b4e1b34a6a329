"""A bank of accompaniments from recordings of real music, or of voices to sing over them."""

from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.signal import find_peaks, welch

from data_gen.backing.generate import write_piece
from data_gen.backing.teaching import label_band
from data_gen.build import Entry, build_corpus
from data_gen.sources import recordings_of
from dtmst.audio import Recording
from dtmst.evaluation.datasets import data_folder
from dtmst.notes import Floats, hz_to_midi
from dtmst.settings import check_range
from dtmst.training.corpus import SAMPLE_RATE, SongFiles
from dtmst.training.mixing import likeliest_key

KEY_WINDOW, KEY_RANGE_HZ = 16_384, (100, 1500)


@dataclass(frozen=True)
class RecordedRecipe:
    dataset: str
    valid_every: int = 7  # the middle one of so many recordings is kept out of training
    teacher: str | None = None  # the folder of a band model, which labels the beats and chords
    files: str | None = None  # a pattern for the names of those that are used

    def __post_init__(self) -> None:
        check_range(self, valid_every=(2, 1e6))


def _key(samples: Floats) -> float:
    """Each peak of the mean spectrum counts as a note, and its height as the note's length."""
    hz, power = welch(samples, SAMPLE_RATE, nperseg=min(KEY_WINDOW, len(samples)))
    peaks = find_peaks(power * (KEY_RANGE_HZ[0] < hz) * (hz < KEY_RANGE_HZ[1]), distance=4)[0]
    return likeliest_key(np.c_[0 * peaks, np.sqrt(power[peaks]), hz_to_midi(hz[peaks])])


def held_out(
    dataset: str, valid_every: int = RecordedRecipe.valid_every, files: str | None = None
) -> list[Path]:
    """The recordings that no model is trained on."""
    return recordings_of(dataset, files)[valid_every // 2 :: valid_every]


def _render(recipe: RecordedRecipe, index: int, folder: Path) -> Entry:
    path = recordings_of(recipe.dataset, recipe.files)[index]
    samples = Recording(path).samples(SAMPLE_RATE)
    is_held_out = path in held_out(recipe.dataset, recipe.valid_every, recipe.files)
    song = SongFiles(folder / ("valid" if is_held_out else "train") / f"{index:05d}")
    if recipe.teacher:
        samples = label_band(samples, Path(recipe.teacher), song)
    entry = write_piece(samples, song.stem, "recorded", _key(samples))
    return entry | {"recording": path.relative_to(data_folder(recipe.dataset)).as_posix()}


def generate(
    recipe: RecordedRecipe, folder: str, workers: int | None = None, check_only: bool = False
) -> dict[str, Any]:
    return build_corpus(
        Path(folder),
        asdict(recipe),
        prepare=lambda: len(recordings_of(recipe.dataset, recipe.files)),
        render=partial(_render, recipe),
        workers=workers,
        check_only=check_only,
    )
