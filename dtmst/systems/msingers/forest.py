"""A random forest as plain arrays. scikit-learn grows it, but is not needed to ask it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dtmst.notes import Floats

LEAF = -1


@dataclass(frozen=True, eq=False)
class Forest:
    """Each tree's nodes stand in depth-first order, so a node's left child is the next one."""

    roots: NDArray[np.integer[Any]]
    feature: NDArray[np.integer[Any]]  # or LEAF
    value: Floats  # the most that goes left, or a leaf's share of true pitches
    right: NDArray[np.integer[Any]]  # how many nodes later the right child stands

    def probability(self, features: Floats) -> Floats:
        """For each row of `features`, the mean of the leaves that it reaches."""
        nodes = np.tile(self.roots.astype(np.intp), len(features))
        walking = np.arange(len(nodes))
        while len(walking := walking[self.feature[nodes[walking]] != LEAF]):
            at = nodes[walking]
            left = features[walking // len(self.roots), self.feature[at]] <= self.value[at]
            nodes[walking] = at + np.where(left, 1, self.right[at])
        return np.asarray(self.value[nodes].reshape(-1, len(self.roots)).mean(axis=1, dtype=float))
