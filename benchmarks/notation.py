"""How often key, metre and note values agree with SingReal's published scores.

python benchmarks/notation.py singreal-dev singreal-test
"""

import argparse
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from pathlib import Path
from statistics import fmean

import music21
import numpy as np
from mir_eval.util import match_events

import dtmst
from dtmst.evaluation.datasets import load_dataset
from dtmst.notation.key import Key
from dtmst.notation.metre import QUARTER, Metre
from dtmst.notation.score import Score, WrittenNote, write_down
from dtmst.notes import Note

SAME_ONSET_S = 0.1


@dataclass(frozen=True)
class Published:
    sharps: int
    metre: str
    onsets_s: list[float]
    values: list[float]  # in quarter notes, with ties joined


def read_published(path: Path, labels: Sequence[Note]) -> Published:
    """The times come from the labels, which nearly always have the same notes as the score."""
    flat = music21.converter.parse(path).stripTies().flatten()
    written = [note for note in flat.notes if note.quarterLength]
    pitches = [note.pitches[0].midi % 12 for note in written]
    matcher = SequenceMatcher(None, pitches, [note.pitch % 12 for note in labels], autojunk=False)
    pairs = [(a + n, b + n) for a, b, size in matcher.get_matching_blocks() for n in range(size)]
    signature = flat.getElementsByClass(music21.key.KeySignature).first()
    metre = flat.getElementsByClass(music21.meter.TimeSignature).first()
    return Published(
        signature.sharps or 0 if signature else 0,
        metre.ratioString if metre else "4/4",
        [labels[b].onset for _, b in pairs],
        [float(written[a].quarterLength) for a, _ in pairs],
    )


def on_fixed_grid(notes: Sequence[Note]) -> Score:
    """The peer: sixteenths at 120 bpm, in 4/4 and C major."""

    def tick(seconds: float) -> int:
        return round(8 * seconds) * QUARTER // 4

    written = [
        WrittenNote(tick(note.onset), max(tick(note.offset), tick(note.onset + 0.125)), note)
        for note in notes
    ]
    return Score(written, Metre(4, 4), Key(0), 120, {0: 120})


def agreement(score: Score, published: Published) -> dict[str, float]:
    onsets = np.array([note.sung.onset for note in score.notes])
    pairs = match_events(np.array(published.onsets_s), onsets, SAME_ONSET_S)
    ratios = np.array(
        [(score.notes[b].end - score.notes[b].start) / published.values[a] for a, b in pairs]
    )
    shares = [
        np.isclose(ratios, QUARTER * scale).sum() / max(len(pairs), 1) for scale in (1, 2, 0.5)
    ]
    return {
        "key signature": (score.key.sharps - published.sharps) % 12 == 0,
        "metre": str(score.metre) == published.metre,
        "note values": shares[0],
        "values, all doubled or halved if better": max(shares),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("datasets", nargs="+")
    for name in parser.parse_args().datasets:
        rows: dict[str, list[dict[str, float]]] = {}
        for example in load_dataset(name).examples:
            published = read_published(example.recording.with_suffix(".musicxml"), example.notes)
            notes = dtmst.transcribe(example.recording).notes
            for method, score in {
                "dtmst": write_down(notes),
                "fixed 120 bpm grid": on_fixed_grid(notes),
                "dtmst, from the labels' notes": write_down(example.notes),
            }.items():
                rows.setdefault(method, []).append(agreement(score, published))
        print(f"{name}, mean over files in percent")
        for method, files in rows.items():
            cells = (f"{key} {100 * fmean(each[key] for each in files):.0f}" for key in files[0])
            print(f"  {method}: {'; '.join(cells)}")


if __name__ == "__main__":
    main()
