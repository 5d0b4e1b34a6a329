"""From a transcription and a tune to their comparison: align, and then judge each note."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from dtmst.comparison.habits import lateness, local_tuning
from dtmst.comparison.intonation import held_pitch
from dtmst.comparison.placing import EXTRA_S, place_notes
from dtmst.comparison.result import PITCH_CENTS, ComparedNote, Comparison, mark
from dtmst.comparison.route import Melody, Passage, find_passages, within_octave
from dtmst.comparison.singing import Singing
from dtmst.comparison.tune import Tune
from dtmst.notes import Floats, Indices, Note
from dtmst.transcription import Transcription

WRONG_CENTS = 75
PAUSE_S = 0.6  # a singer who is silent for this much longer than the score has paused
# The evidence that the right tune reaches. Among short tunes of one style, it parts a very poor
# attempt from another tune only roughly. It was chosen on the exams, so that no pass falls short.
LEAST_EVIDENCE, COST_OF_A_NOTE, WEIGHT_OF_MARKS = 15.0, 0.35, 20.0
SURE_NOTES, SURE_SHARE = 16, 0.8  # a tune that is so long and so good was sung, whatever else was
DOUBTFUL = 0.1  # of its confidence is left to the label of a wrong note


class _Sung(NamedTuple):
    note: Note
    off: float  # in semitones
    key: float  # the singer's tuning above the score, with the note's octave
    late_s: float


def _off_pitch(singing: Singing, note: Note, aim: float) -> float:
    """A note is blamed only as far as its steadiest stretch is off too, so a fall does no harm."""
    off = float(within_octave(np.array(note.pitch - aim)))
    if 100 * abs(off) < PITCH_CENTS[0]:
        return off
    held = held_pitch(singing.curve.sung_during(note)[1]) + singing.shift
    return min(off, float(within_octave(np.array(held - aim))), key=abs)


def _lateness(tune: Tune, numbers: Indices, sung: Melody, written: Melody) -> Floats:
    """No note is late after a pause or a fermata."""
    late = lateness(sung.onsets, written.onsets)
    silences = (sung.onsets[1:] - sung.offsets[:-1]) - (written.onsets[1:] - written.offsets[:-1])
    is_free = np.array([tune.line[n].has_fermata for n in numbers[:-1]], bool)
    late[1:][is_free | (np.minimum(silences, late[1:]) > PAUSE_S)] = 0
    return late


def _measured(
    singing: Singing, tune: Tune, passage: Passage, numbers: Indices, notes: Sequence[Note]
) -> Iterator[tuple[int, _Sung]]:
    sung, written = Melody.of(notes), Melody.of([tune.notes[n] for n in numbers])
    rough = np.interp(numbers, passage.written, np.unwrap(passage.tunings, period=12))
    above = sung.pitches - written.pitches
    keys = above - within_octave(above - local_tuning(above, rough))
    late = _lateness(tune, numbers, sung, written)
    rows = zip(numbers.tolist(), notes, keys.tolist(), late.tolist(), strict=True)
    for number, note, key, late_s in rows:
        meant = tune.notes[number]
        off = 0.0 if meant.is_spoken else _off_pitch(singing, note, meant.pitch + key)
        yield number, _Sung(note, off, key, late_s)


def _aligned(singing: Singing, tune: Tune) -> dict[int, _Sung]:
    """By the numbers of the score's notes. The last attempt counts, and none at another tune."""
    melody, found = Melody.of(tune.notes), dict[int, _Sung]()
    passages, odds = find_passages(Melody.of(singing.notes), melody)
    for passage, placed in zip(passages, place_notes(singing, melody, passages), strict=True):
        if len(placed[0]):
            found |= _measured(singing, tune, passage, *placed)
    marks = sum(mark(100 * each.off, each.late_s) for each in found.values())
    heard, written = len(singing.notes), len(tune.notes)
    evidence = odds - COST_OF_A_NOTE * heard
    evidence += WEIGHT_OF_MARKS * min(marks / max(min(heard, written), 1), 1)
    is_this_tune = evidence >= LEAST_EVIDENCE or marks >= max(SURE_NOTES, SURE_SHARE * written)
    return found if is_this_tune else {}


def _extra(heard: Sequence[Note], labels: Sequence[Note]) -> list[Note]:
    """The notes that were heard, are no mere scoops, and have their middle in none of `labels`."""
    onsets, offsets, _ = Melody.of([Note(-1, -1, 0), *labels])
    middles = np.array([(note.onset + note.offset) / 2 for note in heard])
    is_free = middles > offsets[onsets.searchsorted(middles) - 1]
    free = (heard[n] for n in np.flatnonzero(is_free).tolist())
    return [note.rounded() for note in free if note.offset - note.onset >= EXTRA_S]


def _judged(singing: Singing, take: Transcription, tune: Tune) -> Comparison:
    found = _aligned(singing, tune)
    keys = sorted(each.key for each in found.values())
    transposition = round(keys[len(keys) // 2]) if keys else 0
    places = zip(tune.places(), tune.notes, strict=True)
    notes, labels = [ComparedNote(*place, note.semitone) for place, note in places], []
    for number, (sung, off, key, late_s) in found.items():
        is_right = abs(cents := round(100 * off, 1)) < WRONG_CENTS
        meant, confidence = tune.notes[number], sung.confidence * (1 if is_right else DOUBTFUL)
        label = replace(sung, pitch=meant.semitone + transposition, voice=None, lyric=meant.lyric)
        labels.append(label := replace(label, confidence=max(confidence, 0.01)).rounded())
        notes[number] = replace(
            notes[number],
            verdict="right" if is_right else "wrong",
            onset=label.onset,
            offset=label.offset,
            cents=cents,
            drift=round(100 * ((key - transposition + 6) % 12 - 6), 1),
            late_s=round(late_s, 3),
        )
    labels.sort(key=lambda note: note.onset)
    heard = replace(take, notes=singing.notes, pitch_curve=singing.curve)
    return Comparison(notes, _extra(singing.notes, labels), transposition, labels, heard, tune)


def judge(take: Transcription, tune: Tune) -> Comparison:
    """Of several voices, the one with the name of the tune's part counts, or else the best."""
    voices = [each for each in take.parts if each.name == tune.part] or take.parts
    sung = (Singing.of(each.notes, each.curve, take.shift) for each in voices)
    return max((_judged(each, take, tune) for each in sung), key=lambda each: each.grade or 0)
