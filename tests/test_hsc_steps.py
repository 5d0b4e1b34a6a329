"""Each step of the HSC paper, against SciPy or a slow and literal version."""

from itertools import combinations, pairwise

import numpy as np
import pytest
import torch
from scipy.stats import vonmises_fisher

from dtmst.systems.hsc import harmonics, mixture, notes
from dtmst.systems.hsc.notes import find_transitions
from dtmst.systems.hsc.settings import GRID, HscSettings


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def fit(points, size, min_distance=0.25):
    """The weights, means and concentrations in use, from the lightest component up."""
    points, present = torch.tensor(points)[None], torch.ones(1, len(points), dtype=torch.bool)
    settings = HscSettings(min_cluster_distance_rad=min_distance)
    fitted = mixture.fit_mixtures(points, present, torch.tensor([size]), settings)
    order = [index for index in fitted.weights[0].argsort() if fitted.weights[0, index]]
    return [part[0].numpy()[order] for part in vars(fitted).values()]


def test_the_filter_bank_is_triangles_on_the_multiples_of_the_pitch(rng):
    spectra, hz = rng.random((3, 513), dtype="f4"), np.float32([65, 221.3, 1500])
    bins = np.linspace(0, 11_025, 513)
    expected = [
        [row @ np.interp(bins / f0, [n - 1, n, n + 1], [0, 1, 0]) for n in range(1, 14)]
        for row, f0 in zip(spectra, hz, strict=True)
    ]
    found = harmonics.filter_bank(torch.tensor(spectra), torch.tensor(hz), 13)
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_the_rotation_is_equation_2(rng):
    a, b = rng.standard_normal((2, 13))
    u = unit(a)
    v, theta = unit(b - (u @ b) * u), np.arccos(u @ unit(b))
    plane, turn = np.c_[u, v], [[np.cos(theta), -np.sin(theta)], [np.sin(theta), np.cos(theta)]]
    found = harmonics.rotation(torch.tensor(a), torch.tensor(b)).numpy()
    np.testing.assert_allclose(found, np.eye(13) - plane @ plane.T + plane @ turn @ plane.T)
    np.testing.assert_allclose(found @ u, unit(b))


def test_the_rotation_parts_what_normalising_alone_would_join():
    """Figure 2: two groups that lie in one direction from the origin."""
    first, second = harmonics.coefficients(torch.tensor([[1.0, 1], [3, 3]], dtype=torch.float64))
    assert float(first @ second) == pytest.approx(np.cos(2 * np.arctan(0.5)))


@pytest.mark.parametrize("dimensions", [2, 3, 13])
def test_equation_9_as_corrected_undoes_equation_6(dimensions, rng):
    points = torch.tensor(unit(np.r_[rng.standard_normal((20, dimensions)), -np.eye(dimensions)]))
    np.testing.assert_allclose(mixture.from_angles(mixture.to_angles(points)), points, atol=1e-12)


@pytest.mark.parametrize("dimensions", [2, 3, 13, 40])
def test_the_density_is_scipys_up_to_huge_concentrations(dimensions, rng):
    mean = unit(rng.standard_normal(dimensions))
    for concentration in np.geomspace(1e-3, 1e7, 21):
        peer = vonmises_fisher(mean, concentration)
        points = peer.rvs(5, random_state=rng)
        found = mixture.log_density(*map(torch.tensor, (points, mean[None], np.r_[concentration])))
        np.testing.assert_allclose(found[0], peer.logpdf(points), atol=1e-6, rtol=0)


@pytest.mark.parametrize("size", [3, 5])
def test_em_recovers_a_known_mixture_and_merges_what_is_too_many(size, rng):
    means, concentrations, counts = unit(rng.random((3, 13))), [20_000, 200, 900], [200, 300, 500]
    parts = zip(means, concentrations, counts, strict=True)
    points = np.concatenate([vonmises_fisher(m, k).rvs(n, random_state=rng) for m, k, n in parts])
    weights, found_means, found_concentrations = fit(points, size)
    np.testing.assert_allclose(weights, [0.2, 0.3, 0.5], atol=0.01)
    np.testing.assert_allclose(found_means, means, atol=0.02)
    np.testing.assert_allclose(found_concentrations, concentrations, rtol=0.1)


def test_clusters_closer_than_the_least_distance_become_one(rng):
    means = [[1, 0, 0], [np.cos(0.2), np.sin(0.2), 0]]
    points = np.concatenate([vonmises_fisher(m, 5000).rvs(50, random_state=rng) for m in means])
    assert [len(fit(points, 2, distance)[0]) for distance in (0.15, 0.25)] == [2, 1]


def test_equal_points_give_one_finite_cluster():
    weights, means, concentrations = fit(unit(np.ones((30, 13))), 5)
    np.testing.assert_allclose(means, unit(np.ones((1, 13))))
    assert (weights, concentrations) == (1, mixture.MAX_CONCENTRATION)


def test_a_mixture_that_does_not_converge_loses_a_cluster(monkeypatch, rng):
    points = vonmises_fisher(unit(np.ones(3)), 50).rvs(300, random_state=rng)
    assert len(fit(points, 4, min_distance=0)[0]) == 4
    monkeypatch.setattr(mixture, "MAX_ITERATIONS", 2)
    assert len(fit(points, 4, min_distance=0)[0]) == 1


def test_the_novelty_is_equation_12_with_the_dot_product(rng):
    points, offsets = unit(rng.random((25, 5))), np.arange(-4, 5)
    kernel = np.sign(offsets[:, None] * offsets) * np.exp(-(offsets[:, None] ** 2 + offsets**2) / 8)
    kernel *= 4 / np.abs(kernel).sum()
    extended = np.pad(points, ((4, 4), (0, 0)), mode="edge")
    matrix = extended @ extended.T
    expected = [(kernel * matrix[n : n + 9, n : n + 9]).sum() for n in range(25)]
    np.testing.assert_allclose(notes.novelty(points, reach=4), expected)


def test_the_observations_are_equation_13():
    shares = np.array([[1, 1, 0.75, 0.25], [0, 0, 0.25, 0.75]])
    sustain, transient = map(np.exp, notes.observations(shares))
    assert sustain[1] == pytest.approx([0, 0, 0.25 / np.e**0.75, 0.75 / np.e**0.25], abs=1e-11)
    assert transient == pytest.approx([0, 0.25, 0.75, 0.5], abs=1e-11)


def literal_boundaries(sustain, transient, stay, chain):
    """Figure 5 with every state spelt out; the transient one is the last."""
    count = len(sustain) * chain + 1
    moves, start = np.eye(count, k=1), np.zeros(count)
    for first, last in ((n, n + chain - 1) for n in range(0, count - 1, chain)):
        moves[last] = 0
        moves[last, last], moves[last, -1] = stay, 1 - stay
        moves[-1, first], start[last] = (1 - stay) / len(sustain), 1
    moves[-1, -1] = stay
    seen = np.vstack([sustain.repeat(chain, axis=0), transient])
    seen[:, -1] *= start  # a stream ends in the last state of a chain
    start[-1] = 1
    best, pointers = start * seen[:, 0], []
    for column in seen.T[1:]:
        routes = best[:, None] / best.max() * moves
        pointers.append(routes.argmax(axis=0))
        best = routes.max(axis=0) * column
    path = [best.argmax()]
    for pointer in reversed(pointers):
        path.append(pointer[path[-1]])
    in_transit = np.array(path[::-1]) == count - 1
    return 1 + np.flatnonzero(in_transit[:-1] & ~in_transit[1:])


@pytest.mark.parametrize(("stay", "chain"), [(0.5, 5), (0.9, 3), (0.05, 17)])
def test_decoding_finds_the_literal_models_path(stay, chain, rng):
    for clusters, length in (3, 2), (1, 44), (2, 61), (3, 90):
        sustain, transient = rng.random((clusters, length)) ** 3, rng.random(length) ** 3
        found = notes.viterbi(np.log(sustain), np.log(transient), stay, chain)
        np.testing.assert_array_equal(found, literal_boundaries(sustain, transient, stay, chain))
    assert len(found) > 1


@pytest.mark.parametrize("detector", ["hmm", "similarity"])
def test_a_change_of_vowel_is_found_whatever_shares_the_batch(detector, rng):
    vowels, settings = 1.5 * rng.random((3, 13)), HscSettings(detector=detector)
    streams = [
        torch.tensor(vowels.repeat(length, axis=0) + 0.02 * rng.random((3 * length, 13)))
        for length in (70, 40, 200, 50)
    ]
    streams = [harmonics.coefficients(stream) for stream in streams]
    for stream, found in zip(streams, find_transitions(streams, settings), strict=True):
        np.testing.assert_allclose(found, [len(stream) / 3, 2 * len(stream) / 3], atol=1.5)
        np.testing.assert_array_equal(found, find_transitions([stream], settings)[0])


def test_a_vowel_begins_a_note_and_a_voiced_consonant_does_not():
    consonant, vowel = [1, 0.1, 0.1], [1, 0.7, 0.4]
    stream = np.repeat([consonant, vowel, consonant, vowel], [10, 50, 20, 50], axis=0)
    transitions = np.array([10, 60, 80])
    np.testing.assert_allclose(notes.mean_heights(stream, transitions, 8), [0.3, 0, 0.3])
    assert notes.select_onsets(stream, transitions, HscSettings(snap=False)) == [10, 80]
    assert notes.select_onsets(stream, transitions, HscSettings(note_threshold=0.4)) == [0]
    snapped = notes.select_onsets(stream, np.array([22, 70]), HscSettings())
    np.testing.assert_allclose(snapped, [10, 80], atol=2)


@pytest.mark.parametrize("count", [1, 2, 35, 200])
def test_a_notes_pitch_begins_its_longest_steady_region(count, rng):
    curve = 60 + 0.15 * rng.standard_normal(count).cumsum()
    lengths = [np.r_[np.abs(curve[n:] - curve[n]) < 0.5, False].argmin() for n in range(count)]
    assert notes.held_pitch(curve)[0] == curve[np.argmax(lengths)]


@pytest.mark.parametrize("seed", range(4))
def test_no_staircase_fits_better(seed):
    curve = np.random.default_rng(seed).integers(-3, 4, 17).cumsum() / 4

    def cost(steps):
        stairs = [curve[start:stop] for start, stop in pairwise([0, *steps, len(curve)])]
        if min(map(len, stairs)) < 4:
            return np.inf
        return sum(0.3 + np.abs(s[:, None] - curve).clip(max=1).sum(0).min() for s in stairs)

    best = min(cost(steps) for count in range(4) for steps in combinations(range(4, 14), count))
    settings = HscSettings(pitch_step_cost=0.3 * GRID.frame_s, min_duration_s=4 * GRID.frame_s)
    assert cost(notes.pitch_steps(curve, settings)) == pytest.approx(best)
