"""How often our MusicXML reader agrees with music21, and whether a conversion keeps the score.

python benchmarks/musicxml.py singreal lead_sheets
python benchmarks/musicxml.py lieder --every 8
"""

import argparse
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Any

import mir_eval
import music21

import dtmst
from dtmst.evaluation.datasets import data_folder
from dtmst.formats.musicxml.reader import read_score
from dtmst.music.metre import QUARTER, Ticks
from dtmst.music.score import Score
from dtmst.music.syllables import syllable_text

Facts = dict[str, set[tuple[Any, ...]]]  # each begins with its place in quarter notes


def our_facts(score: Score) -> Facts:
    def quarters(tick: Ticks) -> float:
        return round(float(tick - score.bars[0].start) / QUARTER, 3)

    def tones(label: str) -> frozenset[int]:
        root, degrees, _ = mir_eval.chord.encode(label, reduce_extended_chords=True)
        return frozenset((root + degrees.nonzero()[0]) % 12)

    return {
        "notes": {(quarters(n.start), quarters(n.end), n.pitch) for n in score.notes},
        "bars": {(quarters(bar.start), str(bar.metre)) for bar in score.bars[:-1]},
        "syllables": {
            (quarters(n.start), letters(n.lyric)) for n in score.notes if letters(n.lyric)
        },
        "chords": {(quarters(tick), tones(label)) for tick, label in score.chords.items()},
    }


def letters(lyric: str | None) -> str:
    return "".join(filter(str.isalpha, syllable_text(lyric or "")))


def music21_facts(path: Path) -> Facts:
    """Those of the parts with lyrics, or else of the first. A bar's Nth playing has verse N."""
    whole = music21.converter.parse(path, forceSource=True)
    assert isinstance(whole, music21.stream.Score)
    sung = [part for part in whole.parts if any(note.lyrics for note in part[music21.note.Note])]
    facts: Facts = {name: set() for name in ("notes", "bars", "syllables", "chords")}
    for printed in sung or [whole.parts[0]]:
        printed.toSoundingPitch(inPlace=True)
        for number, bar in enumerate(printed[music21.stream.Measure]):
            bar.editorial.printed = number
        part, metre, visits = printed.expandRepeats(), "4/4", Counter[int]()
        for bar in part[music21.stream.Measure]:
            metre = bar.timeSignature.ratioString if bar.timeSignature else metre
            visits[bar.editorial.printed] += 1
            facts["bars"].add((round(float(bar.offset), 3), metre))
            verses = {lyric.number for note in bar.flatten().notes for lyric in note.lyrics}
            verse = max(
                (n for n in verses if n <= visits[bar.editorial.printed]),
                default=min(verses, default=1),
            )
            for note in bar.flatten().notes:
                start = round(float(bar.offset + note.offset), 3)
                texts = (letters(each.text) for each in note.lyrics if each.number == verse)
                facts["syllables"] |= {(start, text) for text in texts if text}
        open_ties: dict[tuple[float, int], float] = {}
        for note in part.flatten().notes:
            start, end = (round(float(note.offset + n), 3) for n in (0, note.quarterLength))
            if isinstance(note, music21.harmony.Harmony):
                facts["chords"].add((start, frozenset(each.pitchClass for each in note.pitches)))
                continue
            for head in note.notes if isinstance(note, music21.chord.Chord) else [note]:
                if end > start and isinstance(head, music21.note.Note):
                    pitch = head.pitch.midi
                    onset = open_ties.pop((start, pitch), start)
                    facts["notes"] = facts["notes"] - {(onset, start, pitch)} | {
                        (onset, end, pitch)
                    }
                    if head.tie and head.tie.type != "stop":
                        open_ties[end, pitch] = onset
    return facts


def f1(ours: set[Any], theirs: set[Any]) -> float:
    return 2 * len(ours & theirs) / (len(ours) + len(theirs))


def survives_conversion(path: Path, score: Score) -> bool:
    """Whether the file that we write from it is read as the same bars, keys, notes and chords."""
    with TemporaryDirectory() as folder:
        dtmst.load(path).save(copy := Path(folder) / "copy.musicxml")
        again = read_score(copy).score
    names = ("bars", "keys", "tempo_marks", "chords", "sections", "notes")
    return all(getattr(again, name) == getattr(score, name) for name in names)


def files_of(name: str) -> Iterator[Path]:
    if name == "singreal":
        return data_folder(name).glob("*.musicxml")
    return (data_folder("scores") / name).glob("*.mxl")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("datasets", nargs="+")
    parser.add_argument("--every", type=int, default=1, help="take only every Nth file")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in options.datasets:
        paths = sorted(files_of(name))[:: options.every]
        figures: dict[str, list[float]] = {}
        kept = refused = 0
        for path in paths:
            score = read_score(path).score
            kept += survives_conversion(path, score)
            try:
                theirs = music21_facts(path)
            except (music21.Music21Exception, IndexError):
                refused += 1
                continue
            for kind, ours in our_facts(score).items():
                if ours or theirs[kind]:
                    figures.setdefault(kind, []).append(f1(ours, theirs[kind]))
        print(f"{name}: {len(paths)} files, of which music21 cannot unfold {refused}")
        print(f"  {kept} stay the same through our own MusicXML")
        for kind, values in figures.items():
            same = f"the same in {values.count(1)} of {len(values)} files"
            print(f"  {kind}: mean F1 {100 * fmean(values):.1f}; {same}")


if __name__ == "__main__":
    main()
