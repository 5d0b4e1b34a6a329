"""Whether a tune in 4/4 is written in long values or in short ones.

Both sound the same, so this is a matter of custom. A plain tune moves in quarters however fast it
is sung, and a syncopated ballad in eighths and sixteenths. The numbers here were set by hand, on
SingReal's development files, on PJS and on `pop`.
"""

from collections.abc import Sequence

import numpy as np

from dtmst.music.metre import QUARTER
from dtmst.notation.tempo import NOMINAL_TEMPO, mean_tempo
from dtmst.notes import Indices, Note

EIGHTH, BAR = QUARTER // 2, 4 * QUARTER
# All shares are of the notes. A rare one may be the transcriber's mistake.
RARE_SHARE, MOVING_SHARE = 0.045, 0.55
FEWEST_SYNCOPATIONS = 4
FASTEST_PLAIN_TEMPO, FASTEST_EIGHTHS_TEMPO, SLOWEST_BALLAD_TEMPO = 220, 150, 57


def _halved(starts: Indices, steps: Indices) -> Indices:
    """Two bars become one. It begins with the tune, or else where the longest notes do."""
    if starts[0] == 0:
        return starts // 2
    in_two_bars = (starts[:-1] + EIGHTH) % (2 * BAR) // BAR
    weights = np.bincount(in_two_bars, steps.clip(max=BAR) ** 2, 2)
    return (starts + BAR * int(weights.argmax())) // 2


def in_customary_values(notes: Sequence[Note], starts: Indices) -> Indices:
    """The notes' ticks: the same, doubled or halved."""
    steps, tempo = np.diff(starts), mean_tempo(notes, starts.tolist()) or NOMINAL_TEMPO
    if np.mean(steps < EIGHTH) > RARE_SHARE:
        return starts
    in_beat = starts[:-1] % QUARTER
    syncopations = np.count_nonzero((in_beat > 0) & (in_beat + steps > QUARTER))
    is_syncopated = syncopations > RARE_SHARE * len(steps)
    moves_in_eighths = np.mean(steps <= EIGHTH) > MOVING_SHARE
    if moves_in_eighths and not is_syncopated and 2 * tempo <= FASTEST_PLAIN_TEMPO:
        return 2 * starts - 2 * int(starts[0]) // BAR * BAR
    is_ballad = is_syncopated and syncopations >= FEWEST_SYNCOPATIONS
    is_ballad &= tempo >= (FASTEST_EIGHTHS_TEMPO if moves_in_eighths else 2 * SLOWEST_BALLAD_TEMPO)
    can_be_halved = np.all((starts % (QUARTER // 4) == 0) | (starts % (QUARTER // 3) == 0))
    return _halved(starts, steps) if is_ballad and can_be_halved else starts
