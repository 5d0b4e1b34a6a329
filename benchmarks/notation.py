"""How often key, metre and note values agree with published scores.

python benchmarks/notation.py singreal-dev singreal-test pjs pop quartet hymns
"""

import argparse
import io
import timeit
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher
from functools import partial
from itertools import combinations
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

import music21
import numpy as np
import pretty_midi
import soundfile
from mir_eval.util import match_events

import dtmst
from data_gen.notation.scores import Melody, is_held_out, read_hymn
from dtmst.decoding.intended import intended_notes
from dtmst.evaluation.datasets import data_folder, load_dataset
from dtmst.formats import read_notes
from dtmst.music.metre import QUARTER, Metre
from dtmst.music.score import Score, WrittenNote, WrittenPart
from dtmst.notation.grid import click_grid
from dtmst.notation.score import write_down
from dtmst.notation.tempo import NOMINAL_TEMPO
from dtmst.notes import VOICES, Note, PitchCurve

SAME_ONSET_S = 0.1
NO_CURVE = PitchCurve(np.zeros(0), np.zeros(0), np.zeros(0, dtype=bool))


@dataclass(frozen=True)
class Published:
    sharps: int
    metre: str
    tempo: float  # in quarter notes a minute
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
    mark = flat.getElementsByClass(music21.tempo.MetronomeMark).first()
    return Published(
        signature.sharps or 0 if signature else 0,
        metre.ratioString if metre else "4/4",
        mark.getQuarterBPM() or NOMINAL_TEMPO if mark else NOMINAL_TEMPO,
        [labels[b].onset for _, b in pairs],
        [float(written[a].quarterLength) for a, _ in pairs],
    )


def on_fixed_grid(notes: Sequence[Note]) -> Score:
    """The peer: sixteenths at 120 bpm, in 4/4 and C major."""

    def tick(seconds: float) -> int:
        return round(8 * seconds) * QUARTER // 4

    written = []
    for note in notes:
        end = max(tick(note.offset), tick(note.onset + 0.125))
        written.append(WrittenNote(tick(note.onset), end, note.semitone, sung=note))
    return replace(click_grid(Metre(4, 4), 120, 0), parts=(WrittenPart(None, tuple(written)),))


def sung_notes(score: Score) -> list[Note]:
    return [note.sung for note in score.notes if note.sung]


def agreement(score: Score, published: Published) -> dict[str, float]:
    onsets = np.array([note.onset for note in sung_notes(score)])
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


class Take(NamedTuple):
    notes: list[Note]  # as we transcribed them
    labels: list[Note]
    published: Published


def takes_of(name: str) -> list[Take]:
    if name == "pjs":
        scores = sorted(data_folder(name).glob("*/*.musicxml"))
        files = [
            (p.with_name(f"{p.stem}_song.flac"), p, read_notes(p.with_suffix(".mid")))
            for p in scores
        ]
    else:
        examples = load_dataset(name).examples
        files = [
            (each.recording, each.recording.with_suffix(".musicxml"), each.notes)
            for each in examples
        ]
    return [
        Take(dtmst.transcribe(recording).notes, labels, read_published(score, labels))
        for recording, score, labels in files
    ]


def print_means(title: str, files: Sequence[dict[str, float]]) -> None:
    cells = (f"{key} {100 * fmean(each[key] for each in files):.0f}" for key in files[0])
    print(f"  {title}: {'; '.join(cells)}")


def print_agreement(takes: Sequence[Take]) -> None:
    methods: dict[str, Callable[[Take], Score]] = {
        "dtmst": lambda take: write_down(take.notes),
        "fixed 120 bpm grid": lambda take: on_fixed_grid(take.notes),
        "dtmst, from the labels' notes": lambda take: write_down(take.labels),
    }
    for method, write in methods.items():
        print_means(method, [agreement(write(take), take.published) for take in takes])


def print_errors(takes: Sequence[Take]) -> None:
    onsets = [[np.array([n.onset for n in notes]) for notes in take[:2]] for take in takes]
    matched = sum(len(match_events(*pair, 2 * SAME_ONSET_S)) for pair in onsets)
    stray, missing = (1 - matched / sum(len(pair[n]) for pair in onsets) for n in (0, 1))
    print(f"  stray notes {100 * stray:.1f}; missing notes {100 * missing:.1f}")


def print_stability(takes: Sequence[Take]) -> None:
    changes = []
    for notes, _, _ in takes:
        metre = write_down(notes).metre
        changes += [
            write_down(notes[:n] + notes[n + 1 :]).metre != metre for n in range(len(notes))
        ]
    print(f"  deleting one note changes the metre in {sum(changes)} of {len(changes)} tries")


def print_slips(takes: Sequence[Take]) -> None:
    """With the true tempo and metre, as `--quantise` writes the MIDI file."""
    slipped = 0
    for notes, _, published in takes:
        file = io.BytesIO()
        options = {"tempo": published.tempo, "metre": published.metre, "quantise": True}
        dtmst.Transcription(notes, NO_CURVE).save(file, "mid", **options)  # type: ignore[arg-type]
        written = pretty_midi.PrettyMIDI(io.BytesIO(file.getvalue())).instruments[0].notes
        moves = [abs(a.start - b.onset) for a, b in zip(written, notes, strict=True)]
        slipped += max(moves) >= 30 / published.tempo
    print(f"  to a click, a note moves by half a beat or more in {slipped} of {len(takes)} songs")


def sung_steadily(score: Score) -> Score:
    """In whole sixteenths, and sung at one tempo with each onset about 15 ms off."""
    size, rng = QUARTER // 4, np.random.default_rng(0)
    notes = {size * round(note.start / size): note for note in score.notes}
    starts, tick_s = np.array([*notes]), 60 / QUARTER / score.tempo
    ends = np.maximum([size * round(note.end / size) for note in notes.values()], starts + size)
    onsets = 1 + tick_s * starts + rng.normal(0, 0.015, len(starts))
    offsets = np.minimum(1 + tick_s * ends, np.append(onsets[1:], np.inf))
    pitches = [note.sung.pitch for note in notes.values() if note.sung]
    sung = map(Note, onsets.tolist(), offsets.tolist(), pitches)
    spans = zip(starts.tolist(), ends.tolist(), sung, strict=True)
    written = tuple(WrittenNote(start, end, note.semitone, sung=note) for start, end, note in spans)
    return replace(score, parts=(WrittenPart(None, written),))


def without_band(score: Score) -> dict[str, float]:
    notes = sung_notes(score)
    values = [float(note.end - note.start) / QUARTER for note in score.notes]
    onsets = [note.onset for note in notes]
    reference = Published(score.key.sharps, str(score.metre), score.tempo, onsets, values)
    return agreement(write_down(notes), reference)


def print_ballads() -> None:
    """`pop` has no scores. The reference is model-labelled: its labels on the band's beats."""
    scores = [
        write_down(each.notes, band=dtmst.transcribe(each.recording, source="mix").band)
        for each in load_dataset("pop").examples
    ]
    print_means("the labels without the band", [*map(without_band, scores)])
    print_means("the same, sung steadily", [without_band(sung_steadily(each)) for each in scores])


def print_quartet() -> None:
    """The four singers and each two of them: mixed, and from their own microphones."""
    paths = {voice: data_folder("quartet") / f"{voice}.flac" for voice in VOICES}
    sounds = {voice: soundfile.read(path) for voice, path in paths.items()}
    alone = {
        v: dtmst.transcribe(p, source="solo", mode="performed").notes for v, p in paths.items()
    }
    for voices in (VOICES, *combinations(VOICES, 2)):
        mix = sum(sounds[voice][0] / sounds[voice][0].std() for voice in voices) / 25
        own = [replace(note, voice=voice) for voice in voices for note in alone[voice]]
        scores = {
            "mixed": dtmst.transcribe(mix, sounds[voices[0]][1], source="choir").score,
            "own microphones": write_down(intended_notes(own)),
        }
        cells = (
            f"{name} {100 * fmean(note.start % (QUARTER // 2) > 0 for note in score.notes):.0f}"
            f" of {len(score.notes)} notes, in {score.metre} at {score.tempo:g}"
            for name, score in scores.items()
        )
        print(f"  {', '.join(voices)}, off an eighth: {'; '.join(cells)}")


def sung_in_parts(hymn: Melody, rng: np.random.Generator) -> dict[Note, int]:
    """Twelve bars at 55 to 130 usual notes a minute, and the tick at which each note is written.

    The tempo wanders, and long notes are cut short or waited out. Each singer is about 60 ms off,
    and 3% of the notes have a scoop, which is in no score.
    """
    parts = [part[part[:, 0] < 12 * hymn.metre.bar] for part in (hymn.notes, *hymn.lower_parts)]
    usual, count = np.median(np.diff(parts[0][:, 0])), max(part[:, 1].max() for part in parts)
    ticks_s = 60 / rng.uniform(55, 130) / usual * np.exp(rng.normal(0, 0.003, count).cumsum())
    breaths = parts[0][parts[0][:, 1] - parts[0][:, 0] >= 2 * usual, 1]
    ticks_s[breaths - 1] += rng.exponential(0.15, len(breaths))
    times, notes = np.r_[1, 1 + ticks_s.cumsum()], {}
    for voice, (starts, ends, pitches) in zip(VOICES, (part.T for part in parts), strict=False):
        onsets = np.sort(times[starts] + 0.043 * rng.standard_t(4, len(starts)).clip(-5, 5))
        offsets = np.maximum(times[ends] - 0.4 * np.isin(ends, breaths), onsets + 0.1)
        for onset, offset, pitch, start in zip(onsets, offsets, pitches, starts, strict=True):
            is_scooped = rng.random() < 0.03 and offset - onset > 0.3
            notes[Note(onset, offset, pitch - is_scooped, voice=voice)] = start
            notes |= {Note(onset + 0.15, offset, pitch, voice=voice): -1} if is_scooped else {}
    return notes


def print_hymns() -> None:
    """Those that the rhythm model has not learnt from, sung by a simulated quartet."""
    paths = [p for p in sorted(data_folder("scores").glob("hymns/*.abc")) if is_held_out(p.stem)]
    rng, files = np.random.default_rng(0), []
    for hymn in [each for path in paths for each in read_hymn(path)[:1] if each.lower_parts] * 3:
        written = sung_in_parts(hymn, rng)
        score = dtmst.Transcription([*written]).score
        starts, ratios = {(note.voice, note.onset): tick for note, tick in written.items()}, []
        for part in score.parts:
            ticks = np.array(
                [(n.start, starts[part.name, n.sung.onset]) for n in part.notes if n.sung]
            )
            ratios += np.divide(*np.diff(ticks[ticks[:, 1] >= 0], axis=0).T).tolist()
        shares = [fmean(ratio == scale for ratio in ratios) for scale in (1, 2, 0.5)]
        files.append(
            {
                "key signature": score.key.sharps == hymn.sharps,
                "metre": score.metre == hymn.metre,
                "times from note to note": shares[0],
                "all doubled or halved if better": max(shares),
                "off an eighth": fmean(note.start % (QUARTER // 2) > 0 for note in score.notes),
            }
        )
    print_means(f"{len(files)} takes", files)


def print_speed(takes: Sequence[Take]) -> None:
    phrase, seconds = takes[0].notes, []
    length_s = phrase[-1].offset + 1
    for minutes in (1, 60):
        starts = np.arange(0, 60 * minutes, length_s)
        notes = [replace(n, onset=n.onset + s, offset=n.offset + s) for s in starts for n in phrase]
        seconds.append(
            min(timeit.repeat(partial(write_down, notes), number=1, repeat=3)) / len(notes)
        )
    print(f"  in an hour, a note takes {seconds[1] / seconds[0]:.2f} times as long as in a minute")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("datasets", nargs="+")
    for name in parser.parse_args().datasets:
        print(f"{name}, in percent{', audio that the network was trained on' * (name == 'pjs')}")
        if report := {"pop": print_ballads, "quartet": print_quartet, "hymns": print_hymns}.get(
            name
        ):
            report()
            continue
        print_agreement(takes := takes_of(name))
        if name == "pjs":
            print_slips(takes)
        elif name == "singreal-dev":
            print_errors(takes)
            print_stability(takes)
            print_speed(takes)


if __name__ == "__main__":
    main()
