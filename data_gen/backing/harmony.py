"""Chord progressions, from plain folk songs to soul. All weights here were set by hand."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from dtmst.music.harte import TONES, Harmony
from dtmst.music.key import MAJOR_SCALE

Shares = dict[tuple[int, str], float]  # by the root's semitones above the tonic, and the triad

# Each in a major key and in a minor one.
DIATONIC: tuple[Shares, Shares] = (
    {(0, "maj"): 7, (2, "min"): 1.8, (4, "min"): 1.2, (5, "maj"): 4.5, (7, "maj"): 4.5}
    | {(9, "min"): 2.7, (11, "dim"): 0.15},
    {(0, "min"): 7, (2, "dim"): 0.5, (3, "maj"): 2.5, (5, "min"): 2.7, (7, "min"): 1.3}
    | {(7, "maj"): 2.2, (8, "maj"): 3, (10, "maj"): 3},
)
BORROWED: tuple[Shares, Shares] = (
    {(10, "maj"): 2, (2, "maj"): 1.5, (4, "maj"): 1.3, (9, "maj"): 1, (5, "min"): 1.4}
    | {(8, "maj"): 0.9, (3, "maj"): 0.9, (7, "min"): 0.7, (0, "min"): 0.5, (11, "maj"): 0.3}
    | {(1, "maj"): 0.2, (6, "dim"): 0.5, (1, "dim"): 0.25, (8, "dim"): 0.2, (3, "dim"): 0.2}
    | {(0, "aug"): 0.25, (7, "aug"): 0.25, (11, "min"): 0.15},
    {(5, "maj"): 2, (0, "maj"): 0.6, (1, "maj"): 0.6, (2, "maj"): 0.6, (2, "min"): 0.6}
    | {(11, "dim"): 0.5, (9, "dim"): 0.3, (10, "min"): 0.3, (7, "aug"): 0.2},
)
FALLING_FIFTH = 1.8  # how much likelier that step is
MAJOR_SEVENTHS = (0, 1, 3, 5, 8)  # the degrees on which a seventh is mostly a major one
COLOURS = {"maj": (2, 2, 9, 9), "min": (2, 2, 5), "7": (2, 2, 9, 3), "maj7": (2,), "min7": (2, 5)}


@dataclass(frozen=True)
class Chord:
    key: int  # the pitch class of the major scale's tonic
    root: int
    quality: str
    inversion: int = 0  # the semitones from the root up to the bass
    colour: tuple[int, ...] = ()  # further semitones that are played, but not named

    @property
    def label(self) -> str:
        return str(Harmony.of(self.root, self.quality, self.inversion))

    @property
    def bass(self) -> int:
        return (self.root + self.inversion) % 12

    @cached_property
    def tones(self) -> list[int]:
        """Pitch classes: the root, the third, the fifth and any others."""
        return [(self.root + step) % 12 for step in (*TONES[self.quality], *self.colour)]

    @cached_property
    def scale(self) -> list[int]:
        """That of the key, in which a borrowed note takes the place of its neighbour."""
        own = {(self.key + step) % 12 for step in MAJOR_SCALE}
        borrowed = set(self.tones) - own
        near = {(tone + step) % 12 for tone in borrowed for step in (-1, 1)}
        return sorted((own - near) | set(self.tones))


@dataclass(frozen=True)
class Idiom:
    """How often a piece's chords are of each kind."""

    borrowed: float
    sevenths: float
    suspended: float
    inverted: float
    coloured: float
    is_blues: bool

    @classmethod
    def draw(cls, rng: Generator) -> "Idiom":
        return cls(
            rng.choice([0, 0, 0.1, 0.2, 0.35, 0.6]),
            rng.choice([0, 0, 0, 0.15, 0.35, 0.9]),
            rng.choice([0, 0, 0.06, 0.2]),
            rng.choice([0, 0, 0.12, 0.35]),
            rng.choice([0, 0, 0.2, 0.6]),
            rng.random() < 0.06,
        )

    def _quality(self, degree: int, triad: str, rng: Generator) -> str:
        if triad == "dim":
            return str(rng.choice(["dim", "hdim7", "dim7"]))
        if triad == "aug":
            return triad
        if rng.random() < self.suspended:
            return "sus4" if rng.random() < 0.65 else "sus2"
        is_dominant = triad == "maj" and degree not in MAJOR_SEVENTHS
        if rng.random() >= max(self.sevenths + 0.2 * is_dominant, 0.8 * self.is_blues):
            return triad
        if triad == "min":
            return "min7"
        return "7" if is_dominant or self.is_blues or rng.random() < 0.25 else "maj7"

    def chord(self, key: int, tonic: int, degree: int, triad: str, rng: Generator) -> Chord:
        quality, inversion = self._quality(degree, triad, rng), 0
        if quality in COLOURS and rng.random() < self.inverted:
            _, third, fifth, *seventh = TONES[quality]
            passing = seventh[0] if seventh else rng.choice([2, 10])
            inversion = int(rng.choice([third, fifth, passing], p=[0.55, 0.33, 0.12]))
        has_colour = quality in COLOURS and rng.random() < self.coloured
        colour = (int(rng.choice(COLOURS[quality])),) if has_colour else ()
        return Chord(key, (tonic + degree) % 12, quality, inversion, colour)


def _next_triad(shares: Shares, last: tuple[int, str], rng: Generator) -> tuple[int, str]:
    triads = [each for each in shares if each != last]
    weights = np.array(
        [shares[each] * (FALLING_FIFTH if (each[0] - last[0]) % 12 == 5 else 1) for each in triads]
    )
    return triads[rng.choice(len(triads), p=weights / weights.sum())]


def draw_progression(key: int, count: int, rng: Generator) -> list[Chord]:
    """A loop of chords that mostly opens on the tonic, or a sequence that never repeats."""
    is_minor, idiom = int(rng.random() < 0.3), Idiom.draw(rng)
    tonic, triads = key + 9 * is_minor, [(0, "min" if is_minor else "maj")]
    for _ in range(rng.choice([2, 4, 4, 8, count, count, count])):
        shares = BORROWED if rng.random() < idiom.borrowed else DIATONIC
        triads.append(_next_triad(shares[is_minor], triads[-1], rng))
    del triads[-1 if rng.random() < 0.6 else 0]
    loop = [idiom.chord(key, tonic, *triad, rng) for triad in triads]
    return [loop[n % len(loop)] for n in range(count)]
