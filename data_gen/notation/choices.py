"""Weights with which a linear score picks the right one of several candidates."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from dtmst.notes import Floats, Indices

SHRINKAGE = 3e-4


def fit_choices(evidence: Floats, right: Indices) -> Floats:
    """Conditional logistic regression. `evidence` is (cases, candidates, measures)."""
    cases = np.arange(len(right))

    def cost(weights: Floats) -> tuple[float, Floats]:
        log_chances = log_softmax(evidence @ weights, axis=1)
        expected = np.einsum("nc,ncm->m", np.exp(log_chances), evidence)
        slope = (expected - evidence[cases, right].sum(axis=0)) / len(right)
        value = -log_chances[cases, right].mean() + SHRINKAGE * weights @ weights
        return value, slope + 2 * SHRINKAGE * weights

    return np.asarray(minimize(cost, np.zeros(evidence.shape[2]), jac=True, method="L-BFGS-B").x)
