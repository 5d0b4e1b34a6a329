"""The steps from a pitch curve to notes that several systems share."""

from itertools import product

import numpy as np
import pytest

from dtmst.decoding.curve_notes import mean_tuning, staircase, tuning_votes


@pytest.mark.parametrize("seed", range(5))
def test_no_staircase_is_cheaper(seed):
    costs, step_cost = np.random.default_rng(seed).random((6, 3)), 0.3

    def total(levels):
        return costs[np.arange(6), levels].sum() + step_cost * np.count_nonzero(np.diff(levels))

    assert tuple(staircase(costs, step_cost)) == min(product(range(3), repeat=6), key=total)


def test_a_staircase_of_no_frames_is_empty():
    assert staircase(np.zeros((0, 3)), 1.0).tolist() == []


def test_a_tuning_near_the_quarter_tone_does_not_average_out():
    pitch = np.array([60.4, 62.4, 64.55, 67.55])  # the last two are nearer to the semitone above
    assert mean_tuning(tuning_votes(pitch, np.ones(4))) == pytest.approx(0.475)


def test_a_tuning_follows_the_weights_in_any_unit():
    pitch, weights = np.array([59.8, 64.3]), np.array([1.0, 0.0])
    assert mean_tuning(tuning_votes(pitch, weights)) == pytest.approx(-0.2)
    in_octaves = mean_tuning(tuning_votes(pitch / 12, weights, unit=12), unit=12)
    assert in_octaves == pytest.approx(-0.2 / 12)
