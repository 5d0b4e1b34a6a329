"""A chord for each beat, from the band network's probabilities."""

from functools import cache

import numpy as np

from dtmst.decoding.curve_notes import staircase
from dtmst.music.harte import NO_CHORD, TONES, Harmony
from dtmst.networks.pitches import CHORD_QUALITIES
from dtmst.notes import Floats, Indices

# Costs are in nats for each second, and were tuned on `chords`.
CHANGE_COST, CHANGE_COST_AT_BAR_LINE = 0.8, 0.2  # these two are for each change
DETAIL_WEIGHT = 0.5  # of the seventh and the bass, against the triad
# A plain triad is nearly right where it stands for a richer chord, but not the other way round.
SEVENTH_COST, INVERSION_COST, RARE_TRIAD_COST = 0.7, 0.6, 1.2
NO_CHORD_COST = 1.5  # a thin band under a loud voice may pass for none
LEAST_CHANCE = 1e-3

_TRIADS = np.array([TONES[quality][:3] for quality in CHORD_QUALITIES])
_SAME_TRIAD = (_TRIADS[:, None] == _TRIADS).all(axis=2)


def chord_number(label: str) -> int:
    """Among the network's chords."""
    if label == NO_CHORD:
        return 12 * len(CHORD_QUALITIES)
    chord = Harmony.parse(label)
    return chord.root_class * len(CHORD_QUALITIES) + CHORD_QUALITIES.index(chord.quality)


@cache
def _candidates() -> tuple[list[str], Indices, Indices, Floats]:
    """Each one's label, its number among the network's chords, its bass, and its own cost."""
    rows = []
    for number in range(12 * len(CHORD_QUALITIES)):
        root, quality = number // len(CHORD_QUALITIES), CHORD_QUALITIES[number % len(_TRIADS)]
        tones = TONES[quality]
        is_common = tones[:3] in (TONES["maj"], TONES["min"])
        for step in tones if is_common else (0,):
            cost = SEVENTH_COST * (len(tones) > 3) + RARE_TRIAD_COST * (not is_common)
            label = str(Harmony.of(root, quality, step))
            rows.append((label, number, (root + step) % 12, cost + INVERSION_COST * (step > 0)))
    labels, numbers, basses, costs = zip(*rows, strict=True)
    return list(labels), np.array(numbers), np.array(basses), np.array(costs, np.float32)


def triad_chances(chord: Floats) -> Floats:
    """For each of the network's chords, the probability of all that have its triad."""
    by_root = chord[:, :-1].reshape(len(chord), 12, -1) @ _SAME_TRIAD.astype(np.float32)
    return np.hstack([by_root.reshape(len(chord), -1), chord[:, -1:]])


def _surprise(chances: Floats, firsts: Indices) -> Floats:
    """The mean over the frames from each of `firsts` to the next."""
    counts = np.diff(firsts, append=len(chances)).clip(1)[:, None].astype(np.float32)
    return np.asarray(-np.add.reduceat(np.log(chances + LEAST_CHANCE), firsts) / counts)


def decode_chords(
    chord: Floats, bass: Floats, times: Floats, beats: Floats, downbeat_chances: Floats
) -> tuple[str, ...]:
    """`chord` and `bass` have a row for each of `times`, which are in seconds like `beats`."""
    labels, numbers, basses, own_costs = _candidates()
    chord, firsts = chord.astype(np.float32), times.searchsorted(beats).clip(max=len(times) - 1)
    exact, triads, low = (
        _surprise(each, firsts) for each in (chord, triad_chances(chord), bass.astype(np.float32))
    )
    details = (exact - triads)[:, numbers] + low[:, basses]
    costs = np.c_[
        triads[:, numbers] + DETAIL_WEIGHT * details + own_costs, exact[:, -1] + NO_CHORD_COST
    ]
    costs *= np.diff(beats, append=max(times[-1], beats[-1]))[:, None]
    change_costs = np.interp(downbeat_chances, (0, 1), (CHANGE_COST, CHANGE_COST_AT_BAR_LINE))
    labels = [*labels, NO_CHORD]
    return tuple(labels[number] for number in staircase(costs, change_costs))
