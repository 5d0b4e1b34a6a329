"""A corpus from a set of real recordings under DTMST_DATA."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

import dtmst
from data_gen.build import Entry, build_corpus, require_teacher
from data_gen.check import compile_tracker
from data_gen.codecs import draw_codec, through_codec
from data_gen.real import pjs
from data_gen.real.take import Take, change_speed, resing
from data_gen.sources import teacher_folder
from data_gen.world import FRAME_S
from dtmst.audio import Recording, find_recordings
from dtmst.errors import DataError, require_extra
from dtmst.evaluation.datasets import data_folder
from dtmst.notes import Floats, Note
from dtmst.training.corpus import SAMPLE_RATE, SongFiles

MARGINS_S = np.array([-1.0, 0.6])  # kept around the singing, with its first breath


@dataclass(frozen=True)
class RealRecipe:
    """PJS brings its labels. Any other set is labelled by `teacher`, a shipped model or a run."""

    dataset: str
    teacher: str | None = None
    seed: int = 0
    speed_variants: int = 4  # the first is the recording as it is
    resung_variants: int = 4
    semitones: tuple[float, float] = (-4.0, 4.0)
    centres: tuple[float, float] = (44.0, 74.0)
    stretch: tuple[float, float] = (1.0, 2.4)
    codec_share: float = 0.3
    phonetic: bool = False  # whether the head of `data_gen.phonetics` helps the teacher

    @property
    def variants(self) -> int:
        return self.speed_variants + self.resung_variants


def _recordings(recipe: RealRecipe) -> list[Path]:
    folder = data_folder(recipe.dataset)
    found = find_recordings(folder)
    if recipe.teacher is None:
        found = [path for path in found if path.stem.endswith("_song")]
    if not found:
        raise DataError(f"{folder} holds no recordings to train on: see docs/research/corpus.md")
    return found


def _teacher(run: str, phonetic: bool) -> Callable[[Floats], list[Note]]:
    if phonetic:
        require_extra("all", "torch", "transformers")
        from data_gen.phonetic_teacher import load_teacher

        return load_teacher(Path(run)).notes
    model = teacher_folder(run)
    return lambda take: (
        dtmst.transcribe(take, SAMPLE_RATE, checkpoint=model, mode="performed").notes
    )


@lru_cache(maxsize=1)  # a recording's variants follow each other
def _load_take(path: Path, teacher: str | None, phonetic: bool) -> Take:
    samples = Recording(path).samples(SAMPLE_RATE)
    samples *= 0.7 / np.abs(samples).max()
    if teacher is None:
        spans = pjs.read_spans(path)
    else:
        notes = _teacher(teacher, phonetic)(samples)
        spans = np.array([(note.onset, note.offset) for note in notes])
    if not len(spans):
        return Take(samples, spans)
    first, last = (np.maximum(spans.flat[[0, -1]] + MARGINS_S, 0) * SAMPLE_RATE).astype(int)
    return Take(samples[first:last], spans - first / SAMPLE_RATE)


def _notes(spans: Floats, curve: Floats) -> list[Note]:
    """A note takes the median of the pitch that is known inside it, or else nearest to it."""
    sure = np.flatnonzero(curve > 0)
    filled = np.interp(np.arange(len(curve) + 1), sure, curve[sure])
    frames = np.minimum(spans / FRAME_S, len(curve)).astype(int)
    return [
        Note(onset, offset, float(np.median(filled[first : last + 1])))
        for (onset, offset), (first, last) in zip(spans, frames, strict=True)
    ]


def _render(recipe: RealRecipe, index: int, folder: Path) -> Entry:
    rng = np.random.default_rng([recipe.seed, index])
    number, variant = divmod(index, recipe.variants)
    path = _recordings(recipe)[number]
    take = _load_take(path, recipe.teacher, recipe.phonetic)
    entry = {
        "name": f"{index:05d}",
        "split": "train",
        "recording": path.relative_to(data_folder(recipe.dataset)).as_posix(),
        "labels": "the data set's" if recipe.teacher is None else "model-labelled",
    }
    if not len(take.spans) or not (take.pitch_curve > 0).any():
        return entry | {"dropped": True, "seconds": 0.0}

    if variant < recipe.speed_variants:
        samples, spans, curve = change_speed(take, rng.uniform(*recipe.semitones) if variant else 0)
    else:
        centre, stretch = rng.uniform(*recipe.centres), rng.uniform(*recipe.stretch)
        samples, spans, curve = resing(take, centre, stretch, rng)
    if codec := draw_codec(recipe.codec_share, rng):
        samples = through_codec(samples, codec)
    SongFiles(folder / "train" / entry["name"]).write(samples, _notes(spans, curve), curve)
    return entry | {"dropped": False, "seconds": len(samples) / SAMPLE_RATE, "codec": codec}


def _prepare(recipe: RealRecipe) -> int:
    _load_take.cache_clear()  # the teacher or the recordings may have changed since
    if recipe.teacher is not None:
        require_teacher(recipe.teacher)
        _teacher(recipe.teacher, recipe.phonetic)  # a missing head is named now
    count = len(_recordings(recipe))
    compile_tracker()
    return count * recipe.variants


def generate(
    recipe: RealRecipe, folder: str, workers: int | None = None, check_only: bool = False
) -> dict[str, Any]:
    return build_corpus(
        Path(folder),
        asdict(recipe),
        prepare=partial(_prepare, recipe),
        render=partial(_render, recipe),
        workers=workers,
        check_only=check_only,
    )
