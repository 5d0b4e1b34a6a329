"""Phrases from Karoryfer's samples of one voice, which are joined as a sampler joins them.

`gb3_fromb3` is a slur that begins with the last moment of its first note, and `gb3_short_rr1` a
staccato note. The labels follow from these names and from the pitch.
"""

import re
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soxr
from numpy.random import Generator

from data_gen.check import track_pitch
from data_gen.real.take import Take
from data_gen.world import FRAME_S, frames
from dtmst.audio import Recording, find_recordings
from dtmst.errors import DataError
from dtmst.notes import Floats
from dtmst.training.corpus import SAMPLE_RATE

NAME = re.compile(r"([a-g]b?\d)_(?:from([a-g]b?\d)|short_rr\d)")
PITCH_CLASSES = ("c", "db", "d", "eb", "e", "f", "gb", "g", "ab", "a", "bb", "b")
TAKE_S, FIRST_NOTE_S, CROSSFADE_S = 12.0, 0.08, 0.03
ARRIVAL = 2 / 3  # of a slur's way, where its second note begins
STACCATO_SHARE = 0.25
LOWEST_TRACKED = 39  # WORLD finds no pitch below 71 Hz
USUAL_STEP = 3.0  # semitones; each so many more make a slur e times rarer


class _Sample(NamedTuple):
    path: Path
    pitch: int
    before: int | None  # the pitch that a slur leaves


def _midi(name: str) -> int:
    return 12 * int(name[-1]) + PITCH_CLASSES.index(name[:-1])  # their octaves are one too high


@cache
def _library(folder: Path) -> list[_Sample]:
    names = ((path, NAME.fullmatch(path.stem)) for path in find_recordings(folder))
    found = [_Sample(p, _midi(m[1]), _midi(m[2]) if m[2] else None) for p, m in names if m]
    found = [each for each in found if min(each.pitch, each.before or 127) >= LOWEST_TRACKED]
    if len({each.before is None for each in found}) < 2:
        raise DataError(f"{folder} must hold slurs and short notes, under their published names")
    return found


def _read(sample: _Sample) -> tuple[Floats, Floats]:
    """Its samples and its pitch, in which the tracker's errors are bridged."""
    samples = Recording(sample.path).samples(SAMPLE_RATE)
    pitch, ends = track_pitch(samples, FRAME_S), (sample.before or sample.pitch, sample.pitch)
    sure = np.flatnonzero((min(ends) - 1.5 < pitch) & (pitch < max(ends) + 1.5))
    if not len(sure):
        raise DataError(f"{sample.path} does not hold the notes that its name gives")
    return samples / samples.std(), np.interp(np.arange(len(pitch)), sure, pitch[sure])


def _ramp(seconds: float) -> Floats:
    return np.sin(np.linspace(0, np.pi / 2, round(seconds * SAMPLE_RATE)))


def _slurred(library: list[_Sample], rng: Generator) -> tuple[Floats, Floats]:
    """One breath, and its notes' onsets and offsets."""
    slurs = [each for each in library if each.before is not None]
    lefts, steps = np.array([(s.before, s.pitch - (s.before or 0)) for s in slurs], float).T
    fade, pace_s = _ramp(CROSSFADE_S), rng.uniform(0.15, 0.6)
    phrase, onsets, sung = np.zeros(len(fade)), [0.01], float(rng.choice(lefts))
    for _ in range(rng.integers(2, 8)):
        distances = np.abs(lefts - sung)
        odds = np.exp(-np.abs(steps) / USUAL_STEP) * (distances == distances.min())
        slur = slurs[rng.choice(len(slurs), p=odds / odds.sum())]
        samples, pitch = _read(slur)
        first, second = np.median(pitch[: frames(FIRST_NOTE_S)]), np.median(pitch[30:60])
        arrival = int(
            np.argmax((pitch - first) * (second - first) > ARRIVAL * (second - first) ** 2)
        )
        last = min(arrival + frames(pace_s * rng.lognormal(0, 0.25)), 70)
        speed = 2 ** ((sung - first) / 12)  # so that it goes on at the pitch that is held
        samples = soxr.resample(samples[: round(last * FRAME_S * SAMPLE_RATE)], speed, 1)
        if len(onsets) > 1:
            samples *= phrase[-2 * len(fade) :].std() / samples[: 2 * len(fade)].std()
        samples[: len(fade)] = fade * samples[: len(fade)] + fade[::-1] * phrase[-len(fade) :]
        onsets.append((len(phrase) - len(fade)) / SAMPLE_RATE + arrival * FRAME_S / float(speed))
        phrase, sung = np.r_[phrase[: -len(fade)], samples], sung + pitch[last - 2] - first
    release = _ramp(rng.uniform(0.03, 0.08))
    phrase[-len(release) :] *= release[::-1]
    return phrase / phrase.std(), np.c_[onsets, [*onsets[1:], len(phrase) / SAMPLE_RATE - 0.01]]


def _staccato(library: list[_Sample], rng: Generator) -> tuple[Floats, Floats]:
    shorts = [each for each in library if each.before is None]
    centre, gap_s = shorts[rng.integers(len(shorts))].pitch, rng.uniform(0.02, 0.3)
    near = [each for each in shorts if abs(each.pitch - centre) <= 4]
    phrase, spans = np.zeros(0), []
    for _ in range(rng.integers(3, 8)):
        samples = _read(near[rng.integers(len(near))])[0]
        sounding = np.flatnonzero(np.abs(samples) > 0.15 * np.abs(samples).max())
        spans.append((len(phrase) + sounding[[0, -1]]) / SAMPLE_RATE)
        phrase = np.r_[phrase, samples, np.zeros(round(gap_s * SAMPLE_RATE))]
    return phrase, np.array(spans)


def compose_take(folder: Path, rng: Generator) -> Take:
    library, samples, spans = _library(folder), np.zeros(0), []
    while len(samples) < TAKE_S * SAMPLE_RATE:
        samples = np.r_[samples, np.zeros(round(rng.uniform(0.2, 0.7) * SAMPLE_RATE))]
        phrase, notes = (_staccato if rng.random() < STACCATO_SHARE else _slurred)(library, rng)
        spans.append(notes + len(samples) / SAMPLE_RATE)
        samples = np.r_[samples, phrase]
    samples = np.r_[0.7 * samples / np.abs(samples).max(), np.zeros(SAMPLE_RATE // 2)]
    return Take(samples.astype(np.float32), np.concatenate(spans))
