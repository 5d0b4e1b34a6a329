"""Where a listener ends a note that is followed by a voiced consonant, such as "m" or "l"."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from data_gen.world import FRAME_S, frames
from dtmst.notes import Floats, Note

LONGEST_CONSONANT_S = 0.12


def into_consonants(notes: Sequence[Note], pitch_curve: Floats, share: float) -> list[Note]:
    """Each note takes `share` of the time for which the voice sounds on before the next one."""
    unvoiced_s = FRAME_S * np.flatnonzero(np.append(pitch_curve, 0) == 0)
    next_onsets = [*(note.onset for note in notes[1:]), np.inf]
    held = []
    for note, next_onset in zip(notes, next_onsets, strict=False):
        later = unvoiced_s[unvoiced_s >= FRAME_S * frames(note.offset)]
        stop = min(next_onset, note.offset + LONGEST_CONSONANT_S, *later[:1])
        held.append(replace(note, offset=note.offset + share * max(stop - note.offset, 0)))
    return held
