"""The sung melodies of published scores."""

import re
import warnings
import zlib
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from music21 import abcFormat
from music21.pitch import Pitch

from data_gen.training_sets import check_sets
from dtmst.errors import DataError
from dtmst.evaluation.datasets import data_folder, load_dataset
from dtmst.formats.musicxml.reader import read_score
from dtmst.music.metre import QUARTER, Metre
from dtmst.notes import VOICES, Indices

SHARES = {"lead_sheets": 0.5, "hymns": 0.26, "lieder": 0.24}  # of the examples
FEWEST_NOTES = 16
HELD_OUT_EVERY = 20  # scores
SHARED_INTERVALS = 11  # in a row, which make two melodies the same tune


@dataclass(frozen=True, eq=False)
class Melody:
    """A part of a song in one metre and one key. Ticks count from a bar line."""

    name: str
    metre: Metre
    sharps: int
    notes: Indices  # rows of start, end and MIDI pitch
    tempo: float | None  # in quarter notes a minute
    lower_parts: tuple[Indices, ...] = ()  # those of a hymn, from the top down, like `notes`

    def runs(self) -> set[bytes]:
        return interval_runs(self.notes[:, 2])


def interval_runs(pitches: Indices) -> set[bytes]:
    """Each row of intervals that has enough variety to be a tune's own."""
    steps = np.diff(pitches).astype(np.int8)
    rows = (steps[n : n + SHARED_INTERVALS] for n in range(len(steps) - SHARED_INTERVALS + 1))
    return {row.tobytes() for row in rows if len(set(row.tolist())) >= 5}


def is_held_out(name: str) -> bool:
    """Whether no model learns its rhythm from the score with this stem."""
    return zlib.crc32(name.encode()) % HELD_OUT_EVERY == 0


@dataclass
class _Bar:
    metre: Metre
    sharps: int
    length: Fraction = Fraction(0)  # in quarter notes, as are the notes' starts and ends
    # By voice: each note's start, end and pitch, and whether it is tied to the one before.
    notes: dict[int, list[tuple[Fraction, Fraction, int, bool]]] = field(
        default_factory=lambda: defaultdict(list)
    )


def _joined(bars: list[tuple[Fraction, _Bar]], voice: int) -> Indices:
    notes: list[list[int]] = []
    for offset, bar in bars:
        for start, end, pitch, is_tied in bar.notes[voice]:
            ticks = round((offset + start) * QUARTER), round((offset + end) * QUARTER)
            if is_tied and notes and notes[-1][1:] == [ticks[0], pitch]:
                notes[-1][1] = ticks[1]
            elif ticks[1] > ticks[0] >= (notes[-1][1] if notes else 0):
                notes.append([*ticks, pitch])
    return np.array(notes)


def _melodies(name: str, bars: list[_Bar], tempo: float | None) -> Iterator[Melody]:
    """Cut where the metre or the key changes, or where the bars do not add up."""
    parts: list[list[tuple[Fraction, _Bar]]] = []
    now = Fraction(0)
    for last, bar in zip([None, *bars], bars, strict=False):
        full = Fraction(bar.metre.bar, QUARTER)
        is_same = last and (last.metre, last.sharps) == (bar.metre, bar.sharps)
        if not is_same or now % full + bar.length > full:
            parts.append([])
            now = -bar.length % full
        parts[-1].append((now, bar))
        now += bar.length
    for part in parts:
        top, *lower = (_joined(part, voice) for voice in range(len(VOICES)))
        if len(top) >= FEWEST_NOTES:
            first, others = part[0][1], tuple(each for each in lower if len(each) >= FEWEST_NOTES)
            yield Melody(name, first.metre, first.sharps, top, tempo, others)


def read_musicxml(path: Path) -> list[Melody]:
    """The top voice, with its repeats written out."""
    score = read_score(path).score
    notes, bars = score.parts[0].notes, []
    ends = [note.end for note in notes]
    for start, end, metre in score.bars_between(0, score.end):
        bars.append(_Bar(metre, score.key_at(start).sharps, Fraction(end - start, QUARTER)))
        for note in notes[bisect_right(ends, start) :]:
            if note.start >= end:
                break
            edges = max(note.start, start), min(note.end, end)
            first, last = (Fraction(tick - start, QUARTER) for tick in edges)
            bars[-1].notes[0].append((first, last, note.pitch, note.start < start))
    return list(_melodies(path.stem, bars, score.tempo if score.tempo_marks else None))


def _abc_bars(abc: str, voice: int) -> list[_Bar]:
    """From music21's tokens, since its streams take many times as long to build."""
    handler, bars = abcFormat.ABCHandler(abcVersion=(2, 1, 0)), []
    handler.process(abc)
    fields: dict[str, Any] = {
        each.tag: each for each in handler.tokens if isinstance(each, abcFormat.ABCMetadata)
    }
    metre = Metre(*fields["M"].getTimeSignatureParameters()[:2])
    bar = _Bar(metre, fields["K"].getKeySignatureParameters()[0])
    for token in [*handler.tokens, abcFormat.ABCBar("|")]:  # type: ignore[no-untyped-call]
        if isinstance(token, abcFormat.ABCBar) and bar.length:
            bars.append(bar)
            bar = _Bar(metre, bar.sharps)
        elif isinstance(token, abcFormat.ABCNote) and not token.inGrace:
            scale = token.activeTuplet.tupletMultiplier() if token.activeTuplet else 1
            start = bar.length
            bar.length += Fraction(token.quarterLength) * Fraction(scale)
            if names := [n.pitchName for n in getattr(token, "subTokens", [token]) if n.pitchName]:
                is_tied = token.tie in ("stop", "continue")
                bar.notes[voice].append((start, bar.length, max(map(_midi, names)), is_tied))
    return bars


@cache
def _midi(name: str) -> int:
    return int(Pitch(name).midi)


def read_hymn(path: Path) -> list[Melody]:
    """An ABC file whose lines begin with the voices' names, with up to four of its voices."""
    text = re.sub(r"%.*", "", path.read_text("latin-1"))  # only the words are not ASCII
    header = [re.search(rf"^{name}:.*", text, re.MULTILINE) for name in "MLK"]
    lines = re.findall(r"^\[V: *(\w+) *\](.*)", text, re.MULTILINE)
    if not (lines and header[0] and header[2]) or "none" in header[0][0] or "[M:" in text:
        return []
    tempo, voices = re.search(r"Q: *1/4 *= *(\d+)", text), []
    for number, name in enumerate([*dict.fromkeys(voice for voice, _ in lines)][: len(VOICES)]):
        music = " ".join(line for voice, line in lines if voice == name)
        music = re.sub(r'\[Q:[^\]]*\]|![^!]*!|"[^"]*"|\.(?=[-(])', "", music)
        abc = "\n".join(["X: 1", *(each[0].strip() for each in header if each), music, ""])
        voices.append(_abc_bars(abc, number))
    top, *lower = voices
    for bars in lower:
        if [bar.length for bar in bars] == [bar.length for bar in top]:
            for whole, own in zip(top, bars, strict=True):
                whole.notes |= own.notes
    return list(_melodies(path.stem, top, float(tempo[1]) if tempo else None))


def read_folder(folder: Path) -> list[Melody]:
    """A score that cannot be read is passed over with a warning."""
    melodies = []
    for path in sorted(folder.glob("*.*")):
        try:
            melodies += read_hymn(path) if path.suffix == ".abc" else read_musicxml(path)
        except Exception as error:  # the parsers' errors share no base class
            warnings.warn(f"{path.name} is passed over: {error!r}", stacklevel=2)
    if not melodies:
        raise DataError(f"{folder} holds no scores: see docs/research/training-sets.md")
    return melodies


def read_scores(dataset: str = "scores") -> dict[str, list[Melody]]:
    """Without the tunes that are sung in SingReal, on which the result is measured."""
    check_sets([dataset])
    labels = (example.notes for example in load_dataset("singreal").examples)
    sung = set().union(*(interval_runs(np.array([n.semitone for n in notes])) for notes in labels))
    melodies = {}
    for kind in SHARES:
        found = read_folder(data_folder(dataset) / kind)
        shared = {melody.name for melody in found if melody.runs() & sung}
        melodies[kind] = [melody for melody in found if melody.name not in shared]
        print(f"{kind}: {len(melodies[kind])} melodies; left out: {', '.join(sorted(shared))}")
    return melodies
