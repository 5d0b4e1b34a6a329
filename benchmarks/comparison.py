"""Takes against their scores: python benchmarks/comparison.py [faults] [exams] [labels] [cost]

faults  Labels become a score in another key and tempo, with 8% of the notes changed by 2 or 3
        semitones. Its rhythm is the labels' own, or has each length changed by about 20%.
exams   How often a pass is graded above a fail, and how often a take is said to be another tune.
labels  The onsets of PJS, against its phoneme times.
cost    The command on 1, 3 and 30 minutes of SSVD, beside `dtmst transcribe`.
"""

import csv
import sys
import time
import timeit
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile
from processes import process_cost, write_wav

import dtmst
from data_gen.real.pjs import NUCLEI, SECONDS_PER_UNIT, read_spans
from dtmst import Note, Transcription
from dtmst.comparison.judging import judge
from dtmst.comparison.route import Melody
from dtmst.comparison.tune import Tune
from dtmst.decoding.curve_notes import mean_tuning, tuning_votes
from dtmst.evaluation.datasets import data_folder, load_dataset
from dtmst.evaluation.metrics import score_notes
from dtmst.notes import Mask

CHANGED_SHARE, LOOSE = 0.08, 0.2


def planted(notes: Sequence[Note], seed: int, looseness: float) -> tuple[Transcription, Mask]:
    """The score, and which of its notes differ from what was sung."""
    rng, sung = np.random.default_rng(seed), Melody.of(notes)
    pitches = np.rint(sung.pitches - mean_tuning(tuning_votes(sung.pitches, np.ones(len(notes)))))
    pitches += rng.integers(-7, 8)
    is_changed = rng.random(len(notes)) < CHANGED_SHARE
    pitches += is_changed * rng.choice([-3, -2, 2, 3], len(notes))
    stretch = rng.uniform(0.75, 1.33) * np.exp(looseness * rng.normal(size=len(notes)))
    onsets = np.r_[0, (stretch * sung.lengths).cumsum()[:-1]]
    rows = np.c_[onsets, onsets + stretch * (sung.offsets - sung.onsets), pitches]
    return Transcription([Note(*row) for row in rows.tolist()]), is_changed


def onset_f1(labels: Sequence[Note], found: Sequence[Note]) -> float:
    return 100 * score_notes(labels, found)["onset_f1"]


def faults() -> None:
    for name, source in (("ssvd", "solo"), ("singreal-dev", "solo"), ("pop", "mix")):
        examples = load_dataset(name).examples
        takes = [
            dtmst.transcribe(each.recording, source=source, mode="performed") for each in examples
        ]
        alone = [onset_f1(each.notes, t.notes) for each, t in zip(examples, takes, strict=True)]
        print(f"{name}: onset F1 {np.mean(alone):.1f} without a score")
        others = (planted(examples[n - 5].notes, n, LOOSE)[0] for n in range(len(takes)))
        grades = [dtmst.compare(*pair).grade for pair in zip(takes, others, strict=True)]
        print(f"  no grade against another file's score: {grades.count(None)} of {len(grades)}")
        for rhythm in ("own", "loose", *["printed"] * (name == "singreal-dev")):
            scores, found, spared = [], list[bool](), list[bool]()
            for seed, (example, take) in enumerate(zip(examples, takes, strict=True)):
                notes = example.notes
                if rhythm == "printed":
                    notes = dtmst.load(example.recording.with_suffix(".musicxml")).notes
                score, is_changed = planted(notes, seed, LOOSE * (rhythm == "loose"))
                result = dtmst.compare(take, score)
                verdicts = np.array([note.verdict for note in result.notes])
                scores.append(onset_f1(example.notes, result.labels))
                found.extend(verdicts[is_changed] == "wrong")
                spared.extend(verdicts[~is_changed] == "right")
            print(
                f"  {rhythm} rhythm: onset F1 {np.mean(scores):.1f}, {np.mean(found):.1%} of "
                f"{len(found)} wrong notes found, {np.mean(spared):.1%} of the others left alone"
            )


def exams() -> None:
    folder = data_folder("exams")
    rows = list(csv.DictReader((folder / "grades.csv").read_text(encoding="utf-8").splitlines()))
    names = sorted({row["tune"] for row in rows})
    tunes = [Tune.of(folder / f"tunes/{name}.mid") for name in names]
    own = np.array([names.index(row["tune"]) for row in rows])
    passed = np.array([row["jury"] == "pass" for row in rows])
    takes = [dtmst.transcribe(folder / f"takes/{r['take']}.opus", mode="performed") for r in rows]
    grades = np.array([judge(t, tunes[n]).grade or 0 for t, n in zip(takes, own, strict=True)])
    for name, kept in (("all", own >= 0), ("tuned on", own % 2 == 0), ("others", own % 2 == 1)):
        ahead = np.sign(grades[kept & passed, None] - grades[kept & ~passed])
        print(f"{name}: a pass is above a fail in {(ahead.mean() + 1) / 2:.1%} of the pairs")
    strangers = [
        judge(takes[n], tunes[(own[n] + step) % len(tunes)]).grade is None
        for n in np.flatnonzero(passed)
        for step in (3, 7, 12)
    ]
    print(f"no grade: {np.mean(grades[passed] == 0):.0%} of the passes, ", end="")
    print(f"{np.mean(grades[~passed] == 0):.0%} of the fails, ", end="")
    print(f"{np.mean(strangers):.0%} of the passes against another exam's tune")


def labels() -> None:
    """Our corpus joins vowels that follow one another on one pitch, and a score does not."""
    scores = []
    for path in sorted(data_folder("pjs").rglob("*_song.*")):
        stem = path.with_name(path.stem.removesuffix("_song"))
        score = dtmst.load(stem.with_suffix(".musicxml"))
        take = dtmst.transcribe(path, source="solo", mode="performed")
        rows = map(str.split, stem.with_suffix(".lab").read_text().strip().splitlines())
        vowels = [SECONDS_PER_UNIT * int(start) for start, _, name in rows if name in NUCLEI]
        references = [[Note(s, s + 1, 60) for s in on] for on in (vowels, read_spans(path)[:, 0])]
        estimates = score.notes, take.notes, dtmst.compare(take, score).labels
        scores.append([[onset_f1(known, each) for known in references] for each in estimates])
    names = "the score's own times", "transcribed", "aligned"
    for name, (by_vowels, joined) in zip(names, np.mean(scores, axis=0), strict=True):
        print(f"PJS, {name}: onset F1 {by_vowels:.1f} by vowels, {joined:.1f} with those joined")


def _medley(audio: Path, seconds: int) -> Path:
    """Writes that recording and its score, which is a MusicXML file."""
    examples, notes, start_s = load_dataset("ssvd").examples, list[Note](), 0.0
    write_wav(audio, [str(each.recording) for each in examples], seconds)
    for example in cycle(examples):
        moved = (
            replace(n, onset=start_s + n.onset, offset=start_s + n.offset) for n in example.notes
        )
        notes += [note for note in moved if note.offset < seconds]
        if (start_s := start_s + soundfile.info(example.recording).duration) > seconds:
            break
    Transcription(notes).save(score := audio.with_suffix(".musicxml"))
    return score


def cost() -> None:
    with TemporaryDirectory() as folder:
        for minutes in (1, 3, 30):
            score = _medley(audio := Path(folder, f"{minutes}.wav"), 60 * minutes)
            commands = {"transcribe": (), "compare": ("--score", str(score))}
            for command, flags in commands.items():
                arguments = [
                    "-m",
                    "dtmst",
                    command,
                    str(audio),
                    "-o",
                    folder,
                    "--overwrite",
                    *flags,
                ]
                runs = [process_cost(arguments) for _ in range(3 if minutes < 30 else 1)]
                _, cpu_s, peak_mib = min(runs, key=lambda each: each.cpu_s)
                print(f"{minutes} min, {command}: {cpu_s:.2f} s of CPU time, {peak_mib:.0f} MiB")
        names = {
            "dtmst": dtmst,
            "audio": Path(folder, "1.wav"),
            "score": Path(folder, "1.musicxml"),
        }
        for call in ("dtmst.transcribe(audio)", "dtmst.compare(audio, score)"):
            times = timeit.repeat(call, timer=time.process_time, number=1, globals=names)
            print(f"1 min, {call}: {min(times):.2f} s of CPU time")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (faults, exams, labels, cost)}
    for wanted in sys.argv[1:] or parts:
        parts[wanted]()
