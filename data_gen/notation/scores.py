"""The sung melodies of published scores."""

import re
import warnings
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

import music21
import numpy as np

from data_gen.training_sets import check_sets
from dtmst.errors import DataError
from dtmst.evaluation.datasets import data_folder, load_dataset
from dtmst.formats.musicxml.reader import read_score
from dtmst.music.metre import QUARTER, Metre
from dtmst.notes import Indices
from dtmst.text import read_text

SHARES = {"lead_sheets": 0.5, "hymns": 0.26, "lieder": 0.24}  # of the examples
FEWEST_NOTES = 16
SHARED_INTERVALS = 11  # in a row, which make two melodies the same tune


@dataclass(frozen=True, eq=False)
class Melody:
    """A part of a song in one metre and one key. Ticks count from a bar line."""

    name: str
    metre: Metre
    sharps: int
    notes: Indices  # rows of start, end and MIDI pitch
    tempo: float | None  # in quarter notes a minute

    def runs(self) -> set[bytes]:
        return interval_runs(self.notes[:, 2])


def interval_runs(pitches: Indices) -> set[bytes]:
    """Each row of intervals that has enough variety to be a tune's own."""
    steps = np.diff(pitches).astype(np.int8)
    rows = (steps[n : n + SHARED_INTERVALS] for n in range(len(steps) - SHARED_INTERVALS + 1))
    return {row.tobytes() for row in rows if len(set(row.tolist())) >= 5}


@dataclass
class _Bar:
    metre: Metre
    sharps: int
    length: Fraction = Fraction(0)  # in quarter notes, as are the notes' starts and ends
    notes: list[tuple[Fraction, Fraction, int, bool]] = field(
        default_factory=list
    )  # and a tie back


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
        notes: list[list[int]] = []
        for offset, bar in part:
            for start, end, pitch, is_tied in bar.notes:
                ticks = round((offset + start) * QUARTER), round((offset + end) * QUARTER)
                if is_tied and notes and notes[-1][1:] == [ticks[0], pitch]:
                    notes[-1][1] = ticks[1]
                elif ticks[1] > ticks[0] >= (notes[-1][1] if notes else 0):
                    notes.append([*ticks, pitch])
        if len(notes) >= FEWEST_NOTES:
            yield Melody(name, bar.metre, bar.sharps, np.array(notes), tempo)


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
            bars[-1].notes.append((first, last, note.pitch, note.start < start))
    return list(_melodies(path.stem, bars, score.tempo if score.tempo_marks else None))


def read_hymn(path: Path) -> list[Melody]:
    """The top voice of an ABC file whose lines begin with the voices' names."""
    text = re.sub(r"%.*", "", read_text(path))
    header = [re.search(rf"^{name}:.*", text, re.MULTILINE) for name in "MLK"]
    lines = re.findall(r"^\[V: *(\w+) *\](.*)", text, re.MULTILINE)
    if not (lines and header[0] and header[2]) or "none" in header[0][0] or "[M:" in text:
        return []
    music = " ".join(line for voice, line in lines if voice == lines[0][0])
    tempo = re.search(r"Q: *1/4 *= *(\d+)", text)
    music = re.sub(r'\[Q:[^\]]*\]|![^!]*!|"[^"]*"|\.(?=[-(])', "", music)
    abc = "\n".join(["%abc-2.1\nX: 1", *(each[0].strip() for each in header if each), music])
    with warnings.catch_warnings(action="ignore"):
        part = music21.converter.parseData(abc, format="abc").getElementsByClass("Part")[0]
    signature, key = part.flatten().timeSignature, part.flatten().keySignature
    bars = []
    for measure in part.getElementsByClass("Measure"):
        bar = _Bar(Metre(signature.numerator, signature.denominator), key.sharps if key else 0)
        for each in measure.notesAndRests:
            start, bar.length = bar.length, bar.length + Fraction(each.quarterLength)
            if each.pitches:
                is_tied = each.tie is not None and each.tie.type != "start"
                bar.notes.append((start, bar.length, max(p.midi for p in each.pitches), is_tied))
        bars.append(bar)
    return list(_melodies(path.stem, bars, float(tempo[1]) if tempo else None))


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


def read_scores() -> dict[str, list[Melody]]:
    """Without the tunes that are sung in SingReal, on which the result is measured."""
    check_sets(["scores"])
    labels = (example.notes for example in load_dataset("singreal").examples)
    sung = set().union(*(interval_runs(np.array([n.semitone for n in notes])) for notes in labels))
    melodies = {}
    for kind in SHARES:
        found = read_folder(data_folder("scores") / kind)
        shared = {melody.name for melody in found if melody.runs() & sung}
        melodies[kind] = [melody for melody in found if melody.name not in shared]
        print(f"{kind}: {len(melodies[kind])} melodies; left out: {', '.join(sorted(shared))}")
    return melodies
