"""Lines that an alignment sings more often than they are written, or far from their neighbours.

Any text would be spread over all other singing in this way, so such lines need proof. Those that
follow each other within a paragraph are judged together.
"""

from collections.abc import Set
from itertools import compress, groupby, pairwise

import numpy as np

from dtmst.lyrics.alignment import Alignment, Lesson
from dtmst.lyrics.evidence import FRAME_S, REST
from dtmst.lyrics.singing import Singing
from dtmst.notes import Indices

# A line's proof is its mean cosine of `Singing.sounds`, plus a share of its `Singing.fit`.
# These were set between what true and false repeats give.
FIT_SHARE, ENOUGH_PROOF, MOST_PROOF = 0.05, 0.18, 0.35
SURPLUS = 0.6  # of proof, summed over a passage's syllables: a few may sound alike by chance
IN_ORDER = 1.5  # of fit, for each written neighbour, in choosing the one time that needs no proof
FAR_ROWS, STRAY_SHARE = 8, 0.025


def _sung_lines(found: Alignment) -> list[slice]:
    steps = np.diff(found.places, prepend=-2)
    starts = [n for n, each in enumerate(found.sung) if each.syllable.starts_line or steps[n] != 1]
    return [slice(first, end) for first, end in pairwise([*starts, len(found.sung)])]


def _strays(found: Alignment, lines: list[slice]) -> set[int]:
    """The first places of the lines that are only ever sung between two far jumps."""
    places = [found.places[line.start] for line in lines]
    rows = [found.sung[line.start].syllable.line.number for line in lines]
    steps = np.diff([found.places[0], *found.places])[[line.start for line in lines[1:]]]
    is_far = [True, *((steps <= 0) | ((steps > 1) & (np.diff(rows) > FAR_ROWS))), True]
    joined = {place for place, ends in zip(places, pairwise(is_far), strict=True) if not all(ends)}
    return set(places) - joined if joined else set()


def proven(found: Alignment, singing: Singing, unsung: Set[int]) -> tuple[Alignment, Lesson]:
    """Without the lines that lack proof. Strays among them join the places that are `unsung`."""
    if not found.sung:
        return found, Lesson(found.columns, {}, unsung)

    def frames(times: list[float]) -> Indices:
        return singing.times[:-1].searchsorted(np.subtract(times, FRAME_S / 2))

    def fit(line: slice) -> float:
        if counts[found.places[line]].max() == 1 and found.places[line.start] not in strays:
            return np.inf
        span = found.sung[line][0].start, found.sung[line][-1].end
        own = singing.fit("".join(sounds[line]), *span, sounds)
        return own - 2 * max(singing.least_fit(*span) - own, 0)  # clear letters contradict it

    counts, sounds = np.bincount(found.places), [each.syllable.letters for each in found.sung]
    lines, vowels = _sung_lines(found), frames([each.vowel for each in found.sung])
    strays, best, proofs = _strays(found, lines), dict[int, int](), np.full(len(vowels), np.inf)
    follows = np.diff([-1, *found.places, -1]) == 1
    fits = [(fit(each), follows[[each.start, each.stop]].sum(), each) for each in lines]
    for own_fit, _, line in sorted(fits, key=lambda n: -n[0] - IN_ORDER * n[1]):
        pairs = zip(found.places[line], vowels[line].tolist(), strict=True)
        models = [best.setdefault(place, frame) for place, frame in pairs]
        if found.places[line.start] in strays:
            proofs[line] = STRAY_SHARE * own_fit
        elif models != vowels[line].tolist():
            cosines = (singing.sounds[models] * singing.sounds[vowels[line]]).sum(axis=1)
            proofs[line] = min(cosines.mean() + FIT_SHARE * own_fit, MOST_PROOF)
    is_kept, columns = np.ones(len(vowels), dtype=bool), found.columns.copy()
    passages = [(found.places[n] - n, s.syllable.line.paragraph) for n, s in enumerate(found.sung)]
    for _, group in groupby(np.flatnonzero(proofs < np.inf), passages.__getitem__):
        if (proofs[passage := list(group)] - ENOUGH_PROOF).sum() < SURPLUS:
            is_kept[passage] = False
            span = frames([found.sung[passage[0]].start, found.sung[passage[-1]].end])
            columns[slice(*span)] = REST
    if is_kept.all():
        return found, Lesson(columns, best, unsung)
    sung, places = list(compress(found.sung, is_kept)), list(compress(found.places, is_kept))
    return proven(Alignment(sung, places, columns), singing, unsung | (strays - set(places)))
