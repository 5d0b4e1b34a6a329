"""A corpus from a set of real recordings under DTMST_DATA."""

from dataclasses import asdict, dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from data_gen.build import Entry, build_corpus, require_teacher
from data_gen.check import compile_tracker
from data_gen.codecs import draw_codec, through_codec
from data_gen.endings import into_consonants
from data_gen.real import legato, pjs
from data_gen.real.opinions import heard_at
from data_gen.real.take import Take, change_speed, resing
from data_gen.sources import recordings_of, teacher_folder
from data_gen.world import FRAME_S
from dtmst.audio import Recording
from dtmst.evaluation.datasets import data_folder
from dtmst.networks.model import load_model
from dtmst.notes import Floats, Note
from dtmst.systems import system_for
from dtmst.training.corpus import SAMPLE_RATE, SongFiles

MARGINS_S = np.array([-1.0, 0.6])  # kept around the singing, with its first breath
SHIFTS = (0, -4, 3, 6)  # semitones at which a teacher listens, chosen on SSVD


@dataclass(frozen=True)
class RealRecipe:
    """PJS brings its labels. Any other set is labelled by `teacher`, a shipped model or a run."""

    dataset: str
    teacher: str | None = None
    phonetics: str | None = None  # the folder of the phonetic head, if that helps the teacher
    composed: int | None = None  # so many takes are joined from the samples of `legato`
    seed: int = 0
    speed_variants: int = 4  # the first is the recording as it is
    resung_variants: int = 4
    semitones: tuple[float, float] = (-4.0, 4.0)
    centres: tuple[float, float] = (44.0, 74.0)
    stretch: tuple[float, float] = (1.0, 2.4)
    codec_share: float = 0.3
    consonant_share: float = 0.0  # of a voiced consonant, which the note before it takes

    @property
    def variants(self) -> int:
        return self.speed_variants + self.resung_variants


def _recordings(recipe: RealRecipe) -> list[Path]:
    is_pjs = recipe.teacher is None and not recipe.composed
    return recordings_of(recipe.dataset, "*_song.*" if is_pjs else None)


def _teachers_notes(samples: Floats, teacher: str, phonetics: str | None) -> list[Note]:
    """The mean of its onsets and those of the phonetic head is better than either."""
    system = system_for(load_model(teacher_folder(teacher)), {"mode": "performed"})
    opinions = [heard_at(system, samples, shift) for shift in SHIFTS]
    frames = opinions[0] | {
        name: np.mean([each[name] for each in opinions], axis=0)
        for name in ("onset", "offset", "active")
    }
    if phonetics:
        from data_gen.phonetic_head import GRID, hear

        onset, times = hear(samples, Path(phonetics))["onset"], system.front_end.times
        heard = np.interp(times(len(frames["onset"])), GRID.times(len(onset)), onset)
        frames["onset"] = (frames["onset"] + heard) / 2
    return system.decode(frames)[0]


@lru_cache(maxsize=1)  # a recording's variants follow each other
def _load_take(path: Path, teacher: str | None, phonetics: str | None) -> Take:
    samples = Recording(path).samples(SAMPLE_RATE)
    samples *= 0.7 / np.abs(samples).max()
    if teacher is None:
        spans = pjs.read_spans(path)
    else:
        notes = _teachers_notes(samples, teacher, phonetics)
        spans = np.array([(note.onset, note.offset) for note in notes])
    if not len(spans):
        return Take(samples, spans)
    first, last = (np.maximum(spans.flat[[0, -1]] + MARGINS_S, 0) * SAMPLE_RATE).astype(int)
    return Take(samples[first:last], spans - first / SAMPLE_RATE)


@lru_cache(maxsize=1)
def _compose_take(folder: Path, seed: int, number: int) -> Take:
    return legato.compose_take(folder, np.random.default_rng([seed, number, 1]))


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
    labels = "the data set's" if recipe.teacher is None else "model-labelled"
    entry = {"name": f"{index:05d}", "split": "train", "labels": labels}
    if recipe.composed:
        take = _compose_take(data_folder(recipe.dataset), recipe.seed, number)
    else:
        path = _recordings(recipe)[number]
        take = _load_take(path, recipe.teacher, recipe.phonetics)
        entry["recording"] = path.relative_to(data_folder(recipe.dataset)).as_posix()
    if not len(take.spans) or not (take.pitch_curve > 0).any():
        return entry | {"dropped": True, "seconds": 0.0}

    if variant < recipe.speed_variants:
        samples, spans, curve = change_speed(take, rng.uniform(*recipe.semitones) if variant else 0)
    else:
        centre, stretch = rng.uniform(*recipe.centres), rng.uniform(*recipe.stretch)
        samples, spans, curve = resing(take, centre, stretch, rng)
    if codec := draw_codec(recipe.codec_share, rng):
        samples = through_codec(samples, codec)
    notes = into_consonants(_notes(spans, curve), curve, recipe.consonant_share)
    SongFiles(folder / "train" / entry["name"]).write(samples, notes, curve)
    return entry | {"dropped": False, "seconds": len(samples) / SAMPLE_RATE, "codec": codec}


def _prepare(recipe: RealRecipe) -> int:
    for earlier in (_load_take, _compose_take):  # their sources may have changed since
        earlier.cache_clear()
    if recipe.teacher is not None:
        require_teacher(recipe.teacher)
    count = len(_recordings(recipe))
    compile_tracker()
    return (recipe.composed or count) * recipe.variants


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
