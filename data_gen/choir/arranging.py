"""What an ensemble sings: a hymn or a chorale, in its own four parts or in close harmony.

All shares and ranges were set by hand.
"""

import re
import warnings
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import music21
import numpy as np
from numpy.random import Generator

from dtmst.notes import VOICES, Floats, Indices, Mask

STEPS_IN_QUARTER = 12
CHORALES = range(253, 439, 3)  # BWV numbers; more would take long to read
HYMN_LINES = 3
LOWEST, HIGHEST = 39, 83  # which leaves the singers room to drift
# For like voices: the kinds above and below a pitch, that pitch, and where their melody lies.
REGISTERS = {("soprano", "alto"): (67, (64, 74)), ("tenor", "bass"): (55, (54, 64))}


@dataclass(frozen=True, eq=False)
class Arrangement:
    """Both arrays are (voices, steps), from the top down. A rest has the pitch 0."""

    pitches: Indices
    attacks: Mask
    kinds: tuple[str, ...] = VOICES


def _in_steps(parts: list[music21.stream.Part]) -> Arrangement | None:
    """None unless there are four parts of one length."""
    if len(parts) != len(VOICES) or len({part.highestTime for part in parts}) > 1:
        return None
    pitches = np.zeros((len(parts), round(parts[0].highestTime * STEPS_IN_QUARTER) + 1), np.intp)
    attacks = np.zeros(pitches.shape, bool)
    for voice, part in enumerate(parts):
        for note in part.flatten().notes:
            edges = note.offset, note.offset + note.quarterLength
            start, end = (round(STEPS_IN_QUARTER * edge) for edge in edges)
            pitches[voice, start:end] = max(pitch.midi for pitch in note.pitches)
            attacks[voice, start] = note.tie is None or note.tie.type == "start"
    return Arrangement(pitches[:, :-1], attacks[:, :-1])


@cache
def read_chorale(bwv: int) -> Arrangement | None:
    try:
        score = music21.corpus.parse(f"bach/bwv{bwv}", forceSource=True)
    except music21.exceptions21.CorpusException:
        return None
    return _in_steps(list(score.getElementsByClass(music21.stream.Part)))


@cache
def read_hymn(path: Path) -> Arrangement | None:
    """The first lines of an ABC file whose lines begin with the voices' names."""
    text = re.sub(r"%.*", "", path.read_text("latin-1"))
    header = [found[0] for name in "LK" if (found := re.search(rf"(?m)^{name}:.*", text))]
    voices: dict[str, list[str]] = {}
    for voice, line in re.findall(r"(?m)^\[V: *(\w+) *\](.*)", text):
        plain = re.sub(r'\[[QM]:[^\]]*\]|![^!]*!|"[^"]*"|\.(?=[-(])', "", line)
        voices.setdefault(voice, []).append(plain)
    tunes = (["%abc-2.1\nX: 1\nM: 4/1", *header, *each[:HYMN_LINES]] for each in voices.values())
    with warnings.catch_warnings(action="ignore"):
        scores = [music21.converter.parseData("\n".join(tune), format="abc") for tune in tunes]
    return _in_steps([score.getElementsByClass(music21.stream.Part)[0] for score in scores])


def in_close_harmony(score: Arrangement, count: int, rng: Generator) -> Arrangement:
    """The melody, and like voices on the chord's nearest notes below it, in its rhythm."""
    pitches, attacks = np.tile(score.pitches[0], (count, 1)), np.tile(score.attacks[0], (count, 1))
    # Two voices move in thirds or in sixths, and more may come as close as a second.
    least = rng.choice([3, 3, 7]) if count == 2 else rng.choice([2, 3])
    for step in np.flatnonzero(score.attacks[0]):
        chord = [pitch % 12 for pitch in score.pitches[:, step] if pitch]
        for voice in range(1, count):
            below = pitches[voice - 1, step] - least - np.arange(12)
            pitches[voice, step:] = below[np.isin(below % 12, chord).argmax()]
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
    steps = len(is_shared)
    beat_s = np.exp(rng.uniform(np.log(0.36), np.log(1.15)))
    rubato = rng.normal(0, 0.07, steps // STEPS_IN_QUARTER + 1).repeat(STEPS_IN_QUARTER)[:steps]
    is_breath = score.attacks.all(axis=0) & (rng.random(steps) < beat_s / 5)
    rests = is_breath * rng.uniform(0.15, 0.7, steps)
    holds = np.roll(is_breath, -1) * rng.exponential(0.6, steps)
    lengths = beat_s / STEPS_IN_QUARTER * np.exp(rubato) + holds
    ends = 0.6 + np.cumsum(rests + lengths)
    has_syllable = is_shared & (rng.random(steps) < rng.uniform(0.55, 1.2)) | is_breath
    voices = []
    for pitches, attacks in zip(score.pitches, score.attacks, strict=True):
        first = np.flatnonzero(attacks | (np.diff(pitches, prepend=0) != 0))
        last, sung = np.append(first[1:], steps) - 1, pitches[first]
        before = np.append(0, sung[:-1])
        is_new = has_syllable[first] | (before == sung) | (before == 0)
        syllables = np.where(is_new, has_syllable.cumsum()[first], -1)
        rows = np.c_[ends[first] - lengths[first], ends[last], sung, syllables]
        voices.append(rows[sung > 0])
    return voices
