"""The notes that a singer with a band meant. The band keeps the tuning, so nothing drifts.

The numbers were tuned on `pop`. Pitches are in semitones.
"""

from collections.abc import Sequence

import numpy as np

from dtmst.decoding.intended import written_as
from dtmst.notes import Note

FLATNESS = 0.12  # of singers, mostly through the slides into their notes
# A short note is hardly reached. A held one is so exact that no other note outvotes it.
LENGTHS_S, SPREADS = (0.15, 0.3), (0.55, 0.2)
REACH_S = 30.0  # each way, for the pitch classes that the song uses; its key may change
LONGEST_S = 1.0  # a longer note counts no more among them
RAREST_SHARE = 0.02
SURELY_WITHIN = 0.22  # so near to a semitone, even a short note stays there


def accompanied_notes(notes: Sequence[Note], tuning: float) -> list[Note]:
    """Each note goes to a semitone of the band that is near, and that the song uses often.

    Args:
        notes: As they were sung, in order of time, with fractional MIDI numbers.
        tuning: The semitones by which the band plays above A = 440 Hz.
    """
    onsets, offsets, sung = np.reshape([(n.onset, n.offset, n.pitch) for n in notes], (-1, 3)).T
    aimed, lengths_s = sung - tuning + FLATNESS, offsets - onsets
    uses = np.eye(12)[np.rint(aimed).astype(np.intp) % 12] * lengths_s.clip(max=LONGEST_S)[:, None]
    so_far = np.cumsum([np.zeros(12), *uses], axis=0)
    near = np.subtract(*so_far[onsets.searchsorted([onsets + REACH_S, onsets - REACH_S])])
    shares = near / near.sum(axis=1, keepdims=True) + RAREST_SHARE

    below = np.floor(aimed).astype(np.intp)
    odds = np.take_along_axis(shares, (below[:, None] + [1, 0]) % 12, axis=1)
    halfway = 0.5 - np.interp(lengths_s, LENGTHS_S, SPREADS) ** 2 * np.log(np.divide(*odds.T))
    pitches = below + (aimed - below > halfway.clip(SURELY_WITHIN, 1 - SURELY_WITHIN))
    return written_as(notes, pitches, sung - tuning - pitches)
