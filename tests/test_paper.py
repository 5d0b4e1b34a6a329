from typing import get_args

import numpy as np
import pytest

import dtmst
from dtmst.decoding.segmentation import local_maxima, rising_edges
from dtmst.features.front_end import FrontEnd, compute_features
from dtmst.networks.paper import PaperNetwork
from dtmst.systems import load_system
from dtmst.systems.paper import OnsetFunction, prune, snap_to_peaks


def test_the_networks_have_the_size_of_the_authors():
    assert sum(weights.numel() for weights in PaperNetwork([229]).parameters()) == 446_450


def test_one_onset_for_each_run_above_the_threshold():
    assert rising_edges(np.array([0.9, 0.1, 0.5, 0.8, 0.4, 0.6]), 0.5).tolist() == [0, 2, 5]


def test_a_plateau_is_one_maximum():
    assert local_maxima(np.array([0.0, 2, 2, 1, 3])).tolist() == [1, 4]


def test_onsets_move_to_the_nearest_peak_and_in_a_tie_to_the_stronger():
    strength = np.array([0.0, 0, 3, 0, 0, 0, 5, 0, 0, 0, 1, 0])
    snapped = [snap_to_peaks(np.array([frame]), strength)[0] for frame in (1, 3, 4, 8, 9, 11)]
    assert snapped == [2, 2, 6, 6, 10, 10]


def test_pruning_at_93_75_ms_keeps_a_gap_of_three_frames():
    assert prune(np.array([0, 2, 3, 5, 6, 20]), 0.09375 / 0.032).tolist() == [0, 3, 6, 20]


def decode(**settings):
    """Onsets rise at frames 10, 40 and 42; flux peaks at 12, 40 and 42."""
    frames = {"onset": np.zeros(200), "flux": np.zeros(200), "energy_db": np.zeros(200)}
    frames["onset"][[10, 11, 40, 42, 100]] = 0.8, 0.9, 0.8, 0.8, 0.3
    frames["flux"][[12, 40, 42]] = 1
    pitch = np.repeat([50, 60, 62, 64], [15, 10, 18, 157])
    frames["pitch"] = np.eye(49)[pitch - 40]
    plain = {"threshold": 0.5, "shift_frames": 0, "flux_delay_frames": 0}
    notes, _ = load_system(system="paper", settings=plain | settings).decode(frames)
    return [(round(n.onset / 0.032, 1), round(n.offset / 0.032, 1), n.pitch) for n in notes]


def test_the_steps_of_sections_3_4_and_3_5():
    assert decode() == [(12, 40, 60), (40, 102.5, 64)]


@pytest.mark.parametrize(
    ("off", "expected"),
    [
        ({"snap": False}, [(10, 40, 50), (40, 102.5, 64)]),
        ({"min_gap_s": 0}, [(12, 40, 60), (40, 42, 64), (42, 104.5, 64)]),
        ({"pitch_delay_frames": 0}, [(12, 40, 50), (40, 102.5, 62)]),
        ({"hold": False}, [(12, 25, 60), (40, 102.5, 64)]),
        (
            {"threshold": None, "snap": False, "last_note_s": 60},
            [(0, 11, 50), (11, 40, 50), (40, 100, 64), (100, 199, 64)],
        ),
    ],
)
def test_each_step_can_be_switched_off(off, expected):
    assert decode(**off) == expected


def test_each_onset_function_is_its_own_and_peaks_where_a_tone_starts():
    n = np.arange(40 * 512)
    samples = np.sin(2 * np.pi * 220 * n / 16_000) * np.where(n < 1024 + 20 * 512, 0.01, 1)
    features, curves = compute_features(samples, FrontEnd()), []
    for function in get_args(OnsetFunction):
        system = load_system(system="paper", settings={"onset_function": function})
        curves.append(system.measure(features)["flux"])
        assert abs(curves[-1].argmax() - 20) <= 1
    assert len({curve.tobytes() for curve in curves}) == 5


def test_a_mode_is_wrong_usage(demo):
    with pytest.raises(dtmst.DtmstError, match="mode is an option of the default system"):
        dtmst.transcribe(demo, system="paper", mode="score")
