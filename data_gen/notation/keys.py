"""Learn how songs use the degrees of their key."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from data_gen.notation.scores import SHARES, Melody
from data_gen.notation.singing import WRONG_PITCH_SHARE
from dtmst.music.key import KEYS, MAJOR_SCALE, Key
from dtmst.music.metre import QUARTER
from dtmst.notation.clues import Tune
from dtmst.notation.key import in_every_key, key_evidence
from dtmst.notes import Floats, Indices

EXCERPTS, LENGTHS = 12_000, (8, 64)
IN_SCALE_SHARE = 0.85  # with fewer of its notes in the scale, a passage has left its key
SHRINKAGE = 1e-3


def _keyed(melodies: Sequence[Melody]) -> Iterator[tuple[Melody, Key]]:
    """A signature does not say whether the key is minor, but the last note mostly does."""
    for melody in melodies:
        degrees = (melody.notes[:, 2] - 7 * melody.sharps) % 12
        if degrees[-1] in (0, 9):
            # There and back gives the usual spelling, as B for C flat.
            yield melody, Key(melody.sharps, bool(degrees[-1] == 9)).transposed(1).transposed(-1)


def _fit(evidence: Floats, right: Indices) -> Floats:
    """Logistic regression, in which all major keys share their weights, as do all minor ones."""
    shape, clues = (2, *evidence.shape[1:]), evidence.reshape(len(right), -1)
    places = in_every_key(np.arange(np.prod(shape)).reshape(shape))
    truth = np.eye(len(KEYS))[right] / len(right)

    def cost(weights: Floats) -> tuple[float, Floats]:
        log_chances = log_softmax(clues @ weights[places].T, axis=1)
        slopes = (np.exp(log_chances) / len(right) - truth).T @ clues
        value = SHRINKAGE * weights @ weights - np.sum(truth * log_chances)
        return value, 2 * SHRINKAGE * weights + np.bincount(places.ravel(), slopes.ravel())

    return np.reshape(
        minimize(cost, np.zeros(np.prod(shape)), jac=True, method="L-BFGS-B").x, shape
    )


def learn_keys(melodies: Mapping[str, Sequence[Melody]]) -> dict[str, Floats]:
    """The weights of `key_evidence`, and the log probability of each degree of the major scale."""
    rng, songs = np.random.default_rng(0), {kind: [*_keyed(melodies[kind])] for kind in SHARES}
    right: list[int] = []
    evidence, uses = [], np.zeros(12)
    while len(right) < EXCERPTS:
        kind = rng.choice(list(SHARES), p=list(SHARES.values()))
        melody, key = songs[kind][rng.integers(len(songs[kind]))]
        count = rng.integers(*LENGTHS)
        # A whole song, its end, or its beginning, which stops with a phrase.
        long_notes = np.flatnonzero(np.diff(melody.notes[:, :2])[:, 0] >= 2 * QUARTER)
        stop = min(long_notes[long_notes >= count - 1], default=len(melody.notes)) + 1
        notes = (melody.notes, melody.notes[-count:], melody.notes[:stop])[rng.integers(3)]
        degrees = (notes[:, 2] - 7 * key.sharps) % 12
        if np.isin(degrees, (*MAJOR_SCALE, *[8] * key.minor)).mean() < IN_SCALE_SHARE:
            continue
        wrong = rng.random(len(notes)) < WRONG_PITCH_SHARE * rng.random() ** 2
        pitches = notes[:, 2] + wrong * rng.choice([-1, 1], len(notes))
        onsets, offsets = notes[:, :2].T / QUARTER / 2
        evidence.append(key_evidence(Tune(onsets, offsets, pitches)))
        right.append(KEYS.index(key))
        uses += np.bincount((pitches - 7 * key.sharps) % 12, minlength=12) / len(notes)
    return {
        "key": _fit(np.array(evidence), np.array(right)),
        "degrees": np.log(uses / uses.sum()),
    }
