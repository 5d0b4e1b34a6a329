"""How far the voice lies from a note, as MIDI's pitch bends give it."""

import numpy as np

from dtmst.decoding.curve_notes import note_pitch
from dtmst.notes import Floats, Note, PitchCurve
from dtmst.transcription import Transcription

SAME_PITCH = 0.011  # semitones; files and the page round a pitch to a cent
SLIP = 4  # semitones; further off, the tracker has slipped


def _corrected(note: Note, times: Floats, sung: Floats, take: Transcription) -> Floats:
    """Where the note is not the one that was heard, the sung pitch moves to centre on it."""
    heard = [
        each
        for each in take.heard
        if each.voice == note.voice and each.onset < note.offset and each.offset > note.onset
    ]
    owners = np.full(len(times), -1)
    for number, each in enumerate(heard):
        owners[(each.onset <= times) & (times < each.offset)] = number
    moved = sung.copy()
    for owner in set(owners.tolist()):
        frames = owners == owner
        distance = note.pitch - note_pitch(sung[frames], np.ones(frames.sum()))[0]
        if abs(distance) > 0.5 if owner < 0 else abs(heard[owner].pitch - note.pitch) > SAME_PITCH:
            moved[frames] += distance
    return moved


def bends_of(note: Note, curve: PitchCurve, take: Transcription) -> list[tuple[float, float]]:
    """Shares of the note's length, each with the semitones above its key from there on.

    Where there is no curve, the note has only its own fraction.
    """
    times, sung = curve.sung_during(note)
    semitones = _corrected(note, times, sung + take.shift, take) - note.semitone
    near = np.abs(semitones) < SLIP
    shares = (times[near] - note.onset) / (note.offset - note.onset)
    return list(zip(shares, semitones[near], strict=True)) or [(0, note.pitch - note.semitone)]
