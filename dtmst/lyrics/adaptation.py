"""Learning one singer's letters from a first alignment, to hear them better in a second.

A ridge regression maps the model's middle layer to the aligned letters. Each stretch is judged by
what the others have taught, so that a mistake cannot confirm itself. Nothing is kept afterwards.
"""

import numpy as np

from dtmst.lyrics.evidence import LETTERS
from dtmst.lyrics.singing import Singing
from dtmst.notes import Floats, Indices

# These were tuned with the weights of the evidence.
FOLDS, STRETCH_FRAMES = 4, 300
SONG_FRAMES = 18_000  # a longer recording may hold several songs, and is adapted in parts
FEWEST_LETTER_FRAMES = 400
RIDGE, LETTER_WEIGHT, LEARNT_SHARE = 2000.0, 4.0, 0.5
UNLEARNT = 0.0025  # is added to each letter's chance where nothing is learnt: the model is too sure


def _learnt_chances(features: Floats, columns: Indices, classes: int) -> Floats:
    inputs = features.astype(np.float32)
    inputs -= inputs.mean(axis=0)
    inputs /= inputs.std(axis=0) + 1e-6
    targets = np.eye(classes, dtype=np.float32)[np.where(columns < LETTERS, columns, classes - 1)]
    targets[1:-1] = (targets[:-2] + 2 * targets[1:-1] + targets[2:]) / 4
    usual = targets.mean(axis=0)
    targets -= usual
    folds = [np.arange(len(inputs)) // STRETCH_FRAMES % FOLDS == fold for fold in range(FOLDS)]
    owns = [inputs[fold] for fold in folds]
    own_squares, products = [own.T @ own for own in owns], inputs.T @ targets
    squares = sum(own_squares, RIDGE * np.eye(inputs.shape[1], dtype=np.float32))
    chances = np.empty_like(targets)
    for fold, own, own_square in zip(folds, owns, own_squares, strict=True):
        weights = np.linalg.solve(squares - own_square, products - own.T @ targets[fold])
        chances[fold] = (own @ weights + usual).clip(0) ** 2
    chances[:, :LETTERS] *= LETTER_WEIGHT
    return np.asarray(chances / chances.sum(axis=1, keepdims=True))


def adapted_letters(singing: Singing, columns: Indices | None) -> Floats:
    """Log probabilities like the model's own. `columns` are those of an alignment, if any."""
    own, heard = np.exp(singing.letters), np.flatnonzero(singing.is_heard)
    chances = own.copy()
    chances[heard, :LETTERS] += UNLEARNT
    for part in np.array_split(heard, len(heard) // SONG_FRAMES + 1):
        if columns is not None and np.sum(columns[part] < LETTERS) >= FEWEST_LETTER_FRAMES:
            learnt = _learnt_chances(singing.features[part], columns[part], chances.shape[1])
            chances[part] = own[part] + LEARNT_SHARE * (learnt - own[part])
    return np.log(chances + 1e-12)
