"""A song: a tune fitted to lines of lyrics, at a tempo and in a singer's range."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import cycle, islice

import numpy as np

from data_gen.lyrics import VerseLine

LEAD_IN_SIXTEENTHS = 4
SHORTEST_TYPICAL_NOTE_S = 0.2


@dataclass(frozen=True)
class ScoreNote:
    """Times are in sixteenths. A note without a syllable is slurred to the one before."""

    start: int
    length: int
    pitch: int
    syllable: str = ""
    syllabic: str = "single"  # its place in the word, in MusicXML's terms


@dataclass(frozen=True)
class Song:
    notes: tuple[ScoreNote, ...]
    lines: tuple[VerseLine, ...]
    tempo_bpm: int

    @property
    def sixteenth_s(self) -> float:
        return 15.0 / self.tempo_bpm

    def slur_groups(self) -> list[range]:
        """For each syllable, the indices of its notes."""
        firsts = [index for index, note in enumerate(self.notes) if note.syllable]
        return list(map(range, firsts, [*firsts[1:], len(self.notes)]))


def _syllables(line: VerseLine) -> Iterator[tuple[str, str]]:
    for word in line.words:
        places = ["begin", *["middle"] * (len(word) - 2), "end"] if len(word) > 1 else ["single"]
        yield from zip(word, places, strict=True)


def _endless(
    melody: Sequence[tuple[int | None, int]], scale: int, rng: np.random.Generator
) -> Iterator[tuple[int | None, int]]:
    for pitch, length in islice(cycle(melody), int(rng.integers(len(melody))), None):
        yield pitch, length * scale


def arrange(
    melody: Sequence[tuple[int | None, int]],
    verse: Sequence[VerseLine],
    rng: np.random.Generator,
    *,
    tempo_bpm: int,
    seconds: float,
    slur_share: float,
    repeat_share: float,
) -> Song:
    """Set whole lines of `verse` to `melody` for about `seconds`.

    The tunes are for fiddles and pipes. To make them singable, the values of a fast one are
    doubled, some notes repeat the pitch before, and each line ends in a long note and a breath.
    """
    sixteenth_s = 15.0 / tempo_bpm
    typical_s = np.median([length for _, length in melody]) * sixteenth_s
    events = _endless(melody, 2 if typical_s < SHORTEST_TYPICAL_NOTE_S else 1, rng)
    notes: list[ScoreNote] = []
    lines: list[VerseLine] = []
    now = LEAD_IN_SIXTEENTHS

    def sing(syllable: str = "", syllabic: str = "single") -> None:
        nonlocal now
        pitch, length = next(events)
        while pitch is None:
            now += min(length, 8) if syllable else 0
            pitch, length = next(events)
        if notes and syllable and rng.random() < repeat_share:
            pitch = notes[-1].pitch
        if not syllable and pitch == notes[-1].pitch:
            notes[-1] = replace(notes[-1], length=notes[-1].length + length)
        else:
            notes.append(ScoreNote(now, length, pitch, syllable, syllabic))
        now += length

    for line in cycle(verse):
        for syllable, syllabic in _syllables(line):
            sing(syllable, syllabic)
            while rng.random() < slur_share:
                sing()
        lines.append(line)
        hold, breath = (int(rng.choice(options)) for options in ([0, 2, 2, 4, 6], [1, 2, 2, 4]))
        notes[-1] = replace(notes[-1], length=notes[-1].length + hold)
        now += hold + breath
        if now * sixteenth_s >= seconds:
            break
    return Song(tuple(notes), tuple(lines), tempo_bpm)


def transpose(song: Song, centre: float, lowest: int, highest: int) -> Song:
    """Move the song's median pitch towards `centre`, within the range.

    Its outermost notes may move by an octave. Otherwise only a tune's one highest or lowest
    note could reach an end of the range, and the pitches there would be rare.
    """
    pitches = np.array([note.pitch for note in song.notes])
    low, middle, high = np.percentile(pitches, [15, 50, 85])
    pitches += round(np.clip(centre - middle, lowest - low, highest - high))
    pitches += 12 * np.ceil(np.maximum(lowest - pitches, 0) / 12).astype(int)
    pitches -= 12 * np.ceil(np.maximum(pitches - highest, 0) / 12).astype(int)
    notes = (replace(note, pitch=int(p)) for note, p in zip(song.notes, pitches, strict=True))
    return replace(song, notes=tuple(notes))
