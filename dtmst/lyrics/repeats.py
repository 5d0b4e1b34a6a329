"""Lines that an alignment sings more often than they are written.

A text that is too short would be repeated over all other singing, so a repeat needs proof.
Lines that are repeated in a row, within one paragraph, are judged together.
"""

from collections.abc import Iterator
from itertools import compress, groupby, pairwise

import numpy as np

from dtmst.lyrics.alignment import Alignment
from dtmst.lyrics.evidence import FRAME_S, REST
from dtmst.lyrics.singing import Singing
from dtmst.notes import Indices

# A line's proof is its mean cosine of `Singing.sounds`, plus a share of its `Singing.fit`.
# These were set between what true and false repeats give.
FIT_SHARE, ENOUGH_PROOF, MOST_PROOF = 0.05, 0.18, 0.35


def _sung_lines(found: Alignment, steps: Indices) -> Iterator[slice]:
    starts = [n for n, each in enumerate(found.sung) if each.syllable.starts_line or steps[n] != 1]
    return (slice(first, end) for first, end in pairwise([*starts, len(found.sung)]))


def with_proven_repeats(found: Alignment, singing: Singing) -> tuple[Alignment, dict[int, int]]:
    """Also, by each syllable's place, the frame of its vowel where its line fits best."""

    def frames(times: list[float]) -> Indices:
        return singing.times[:-1].searchsorted(np.subtract(times, FRAME_S / 2))

    def is_stray(line: slice) -> bool:
        """Whether the singer would go back for this one line, which is sung nowhere else."""
        is_alone = line.stop == len(steps) or steps[line.stop] != 1
        return bool(steps[line.start] <= 0 and is_alone and counts[found.places[line.start]] == 1)

    def fit(line: slice) -> float:
        if counts[found.places[line]].max() == 1 and not is_stray(line):
            return np.inf
        sung, letters = found.sung[line], "".join(sounds[line])
        span = sung[0].start, sung[-1].end
        own = singing.fit(letters, *span, sounds)
        return own - 2 * max(singing.least_fit(*span) - own, 0)  # clear letters contradict it

    counts, sounds = np.bincount(found.places), [each.syllable.letters for each in found.sung]
    steps = np.diff(found.places, prepend=-2)
    vowels, best = frames([each.vowel for each in found.sung]), dict[int, int]()
    proofs = np.full(len(vowels), np.nan)
    for own_fit, line in sorted(
        ((fit(n), n) for n in _sung_lines(found, steps)), key=lambda n: -n[0]
    ):
        pairs = zip(found.places[line], vowels[line].tolist(), strict=True)
        models = [best.setdefault(place, frame) for place, frame in pairs]
        if models != vowels[line].tolist():
            cosines = (singing.sounds[models] * singing.sounds[vowels[line]]).sum(axis=1)
            proofs[line] = min(cosines.mean() + FIT_SHARE * own_fit, MOST_PROOF)
        elif is_stray(line):
            proofs[line] = FIT_SHARE * own_fit
    is_kept, columns = np.ones(len(vowels), dtype=bool), found.columns.copy()
    passages = [(found.places[n] - n, s.syllable.line.paragraph) for n, s in enumerate(found.sung)]
    for _, group in groupby(np.flatnonzero(proofs < np.inf), passages.__getitem__):
        if proofs[repeat := list(group)].mean() < ENOUGH_PROOF:
            is_kept[repeat] = False
            span = frames([found.sung[repeat[0]].start, found.sung[repeat[-1]].end])
            columns[slice(*span)] = REST
    sung, places = (list(compress(each, is_kept)) for each in (found.sung, found.places))
    return Alignment(sung, places, columns), best
