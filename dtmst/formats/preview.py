"""A WAV for checking by ear: the recording on the left, and notes and chords on the right."""

import wave
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import BinaryIO

import numpy as np

from dtmst.music.chord_names import chord_pitches
from dtmst.notes import Floats, Note, midi_to_hz
from dtmst.transcription import Transcription

RATE = 22_050
BLOCK = 2**16
# The sound of the tones is set by hand.
PEAK = 0.9  # of the recording
PARTIALS = (1.0, 0.5, 0.3, 0.15)  # enough to hear a bass on a small speaker
ATTACK_S, RELEASE_S, DECAY_S = 0.005, 0.02, 0.15
CHORD_GAIN = 0.15  # of each of its tones, so that the melody stands out
SOFT_GAIN = 0.2  # in a rehearsal track, of all but the one part


def _tones(notes: Sequence[Note], first: int, count: int) -> Floats:
    """Each note is struck and then held, so that repeated ones are told apart."""
    times, sound = (first + np.arange(count)) / RATE, np.zeros(count)
    start_s, end_s = first / RATE, (first + count) / RATE
    for note in (each for each in notes if each.onset < end_s and each.offset > start_s):
        span = slice(*np.searchsorted(times, [note.onset, note.offset]))
        since, hz = times[span] - note.onset, float(midi_to_hz(note.pitch))
        envelope = np.minimum(since / ATTACK_S, (note.offset - times[span]) / RELEASE_S).clip(0, 1)
        envelope *= (0.6 + 0.4 * np.exp(-since / DECAY_S)) * (0.1 + 0.25 * note.velocity / 127)
        for number, strength in enumerate(PARTIALS, start=1):
            if number * hz < RATE / 2:
                sound[span] += strength * envelope * np.sin(2 * np.pi * number * hz * since)
    return sound


def _silence(length: int) -> Iterator[Floats]:
    for left in range(length, 0, -BLOCK):
        yield np.zeros(min(left, BLOCK))


def _voice(take: Transcription) -> Iterator[Floats]:
    """The recording near full scale, with silence before its excerpt and until the last note."""
    length = round(take.duration_s * RATE)
    if take.recording:
        measured, copied = take.recording.during(0, 0.5), take.recording.during(0.5, 1)
        peak = max(np.abs(block).max(initial=1e-9) for block in measured.blocks(RATE))
        length = round(max((note.offset for note in take.notes), default=0) * RATE)
        before = _silence(round(take.recording.excerpt.start_s * RATE))
        for block in chain(before, copied.blocks(RATE)):
            yield PEAK / peak * block
            length -= len(block)
    yield from _silence(length)


def _gains(take: Transcription) -> list[float]:
    """For each part, so that all together do not clip."""
    names, loud = [part.name for part in take.parts], take.part_name
    soft = SOFT_GAIN * min(3 / max(len(names) - 1, 1), 1)
    return [(1 if name == loud else soft) if loud else 1 / len(names) for name in names]


def write_preview(take: Transcription, file: BinaryIO) -> None:
    # Unlike libsndfile, the wave module says why a write has failed.
    with wave.open(file, "wb") as sound:
        sound.setparams((2, 2, RATE, 0, "NONE", ""))
        first, gains = 0, [*_gains(take), CHORD_GAIN]
        recording_gain = SOFT_GAIN if take.part_name else 1
        harmony = (Note(c.onset, c.offset, p) for c in take.chords for p in chord_pitches(c.label))
        lines = [
            [replace(note, pitch=note.pitch - take.shift) for note in each]
            for each in (*(part.notes for part in take.parts), harmony)
        ]
        for voice in _voice(take):
            tones = np.dot(gains, [_tones(each, first, len(voice)) for each in lines])
            sides = np.column_stack([recording_gain * voice, tones])
            sound.writeframesraw((32767 * sides.clip(-1, 1)).round().astype(np.int16).tobytes())
            first += len(voice)
