"""What an ensemble sings: a hymn or a chorale, in its own four parts or in close harmony.

All shares and ranges were set by hand.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import music21
import numpy as np
from numpy.random import Generator

from data_gen.notation.scores import read_hymn
from dtmst.music.metre import QUARTER
from dtmst.notes import VOICES, Floats, Indices, Mask

CHORALES = range(253, 439, 3)  # BWV numbers; more would take long to read
LOWEST, HIGHEST = 39, 83  # which leaves the singers room to drift
# For like voices: the kinds above and below a pitch, that pitch, and where their melody lies.
REGISTERS = {("soprano", "alto"): (67, (64, 74)), ("tenor", "bass"): (55, (54, 64))}


@dataclass(frozen=True, eq=False)
class Arrangement:
    """Both arrays are (voices, ticks), from the top down. A rest has the pitch 0."""

    pitches: Indices
    attacks: Mask
    kinds: tuple[str, ...] = VOICES


def _in_ticks(parts: Sequence[Indices]) -> Arrangement | None:
    """From rows of start, end and pitch. It is None unless there are four parts."""
    if len(parts) != len(VOICES) or not all(map(len, parts)):
        return None
    pitches = np.zeros((len(parts), max(part[-1, 1] for part in parts) + 1), np.intp)
    attacks, first = np.zeros(pitches.shape, bool), min(part[0, 0] for part in parts)
    for voice, part in enumerate(parts):
        for start, end, pitch in part:
            pitches[voice, start:end], attacks[voice, start] = pitch, True
    return Arrangement(pitches[:, first:-1], attacks[:, first:-1])


@cache
def chorale(bwv: int) -> Arrangement | None:
    def row(note: Any) -> tuple[float, float, int]:
        return QUARTER * note.offset, QUARTER * (note.offset + note.quarterLength), note.pitch.midi

    try:
        score = music21.corpus.parse(f"bach/bwv{bwv}", forceSource=True)
    except music21.exceptions21.CorpusException:
        return None
    parts = (part.flatten().stripTies() for part in score.getElementsByClass("Part"))
    return _in_ticks(
        [np.array([*map(row, part.getElementsByClass("Note"))], np.intp) for part in parts]
    )


def hymn(path: Path) -> Arrangement | None:
    found = read_hymn(path)
    return _in_ticks([found[0].notes, *found[0].lower_parts]) if found else None


def in_close_harmony(score: Arrangement, count: int, rng: Generator) -> Arrangement:
    """The melody, and like voices on the chord's nearest notes below it, in its rhythm."""
    pitches, attacks = np.tile(score.pitches[0], (count, 1)), np.tile(score.attacks[0], (count, 1))
    # Two voices move in thirds or in sixths, and more may come as close as a second.
    least = rng.choice([3, 3, 7]) if count == 2 else rng.choice([2, 3])
    for tick in np.flatnonzero(score.attacks[0]):
        chord = [pitch % 12 for pitch in score.pitches[:, tick] if pitch]
        for voice in range(1, count):
            below = pitches[voice - 1, tick] - least - np.arange(12)
            pitches[voice, tick:] = below[np.isin(below % 12, chord).argmax()]
    kinds, (border, centres) = [*REGISTERS.items()][rng.integers(len(REGISTERS))]
    sounds = score.pitches[0] > 0
    pitches += round(rng.uniform(*centres) + count - 2 - np.median(pitches[0, sounds]))
    named = tuple(kinds[int(np.median(line[sounds]) < border)] for line in pitches)
    return Arrangement(pitches * sounds, attacks, named)


def with_textures(score: Arrangement, rng: Generator) -> Arrangement:
    """In another key, and with passages in which voices rest, or double others as in a motet."""
    pitches, attacks = score.pitches.copy(), score.attacks.copy()
    shared = np.flatnonzero(attacks.all(axis=0))
    for passage in np.split(np.arange(pitches.shape[1]), shared[rng.random(len(shared)) < 0.15]):
        chance, chosen = rng.random(), np.flatnonzero(rng.random(len(pitches)) < 0.45)
        if chance < 0.2:
            pitches[np.ix_(chosen[: len(pitches) - 1], passage)] = 0
        elif chance < 0.3 and len(passage):
            for voice in chosen:
                other = voice - 1 if voice else 1
                apart = np.median(pitches[other, passage] - pitches[voice, passage])
                line = pitches[other, passage]
                pitches[voice, passage] = (line - 12 * (apart > 7)) * (line > 0)
                attacks[voice, passage] = attacks[other, passage]
    moved = pitches + rng.integers(-3, 3)
    moved += 12 * (moved < LOWEST) - 12 * (moved > HIGHEST)
    return Arrangement(moved * (pitches > 0), attacks, score.kinds)


def timed_notes(score: Arrangement, rng: Generator) -> list[Floats]:
    """For each voice, rows of start (s), end (s), pitch, and the syllable's number or else -1.

    The voices share their rubato, their breaths, and most of their syllables.
    """
    is_shared = score.attacks.sum(axis=0) >= min(len(score.kinds), 3)
    ticks = len(is_shared)
    beat_s = np.exp(rng.uniform(np.log(0.36), np.log(1.15)))
    rubato = rng.normal(0, 0.07, ticks // QUARTER + 1).repeat(QUARTER)[:ticks]
    is_breath = score.attacks.all(axis=0) & (rng.random(ticks) < beat_s / 5)
    rests = is_breath * rng.uniform(0.15, 0.7, ticks)
    holds = np.roll(is_breath, -1) * rng.exponential(0.6, ticks)
    lengths = beat_s / QUARTER * np.exp(rubato) + holds
    ends = 0.6 + np.cumsum(rests + lengths)
    has_syllable = is_shared & (rng.random(ticks) < rng.uniform(0.55, 1.2)) | is_breath
    voices = []
    for pitches, attacks in zip(score.pitches, score.attacks, strict=True):
        first = np.flatnonzero(attacks | (np.diff(pitches, prepend=0) != 0))
        last, sung = np.append(first[1:], ticks) - 1, pitches[first]
        before = np.append(0, sung[:-1])
        is_new = has_syllable[first] | (before == sung) | (before == 0)
        syllables = np.where(is_new, has_syllable.cumsum()[first], -1)
        rows = np.c_[ends[first] - lengths[first], ends[last], sung, syllables]
        voices.append(rows[sung > 0])
    return voices
