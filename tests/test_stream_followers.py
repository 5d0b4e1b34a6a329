"""Followers against the offline decoders, on curves far more doubtful than a network's."""

from dataclasses import astuple

import numpy as np
import pytest

from dtmst.decoding.decoder import JUDGED_S
from dtmst.decoding.streaming import LatestFrames
from dtmst.systems import load_system
from dtmst.systems.default import PITCH_REACH, DefaultFollower
from dtmst.systems.paper import PaperFollower

AHEAD = 19
JUDGED_FRAMES = round(JUDGED_S / 0.016)


def wander(rng, count, frames_per_step):
    steps = rng.random(count // frames_per_step + 2)
    return np.interp(np.arange(count) / frames_per_step, np.arange(len(steps)), steps)


def default_frames(rng, count):
    return {
        "onset": rng.random(count) ** 3 * wander(rng, count, 9),
        "offset": rng.random(count) ** 3,
        "active": 0.2 + wander(rng, count, 3),
        "voicing": wander(rng, count, 15),
        "pitch": 60 + 2 * wander(rng, count, 10),
        "headroom_db": wander(rng, count, 10) - 0.1,
        "level_db": np.zeros(count),
        "energy_db": -np.minimum(np.arange(count) / 4, 70) * wander(rng, count, 20),
    }


def paper_frames(rng, count):
    return {
        "onset": 0.8 * wander(rng, count, 2),
        "pitch": np.eye(49)[(4 * wander(rng, count, 9)).astype(int)] * rng.random((count, 1)),
        "flux": wander(rng, count, 4) + 0.02 * rng.random(count),
        "energy_db": 99 * wander(rng, count, 10) - 160,
    }


def follow(follower, frames, make_frames, step, early=()):
    """The notes, and the longest window. What has not settled is replaced by nonsense."""
    rng, count = np.random.default_rng(1), len(frames["onset"])
    notes, first, longest = [], 0, 0
    for settled in range(0, count - AHEAD, step):
        window = {}
        for name, nonsense in make_frames(rng, AHEAD).items():
            known = AHEAD - PITCH_REACH if name in early else 0
            window[name] = np.concatenate([frames[name][first : settled + known], nonsense[known:]])
        progress = follower.follow(LatestFrames(window, first, settled, is_last=False))
        notes += progress.final
        first, longest = max(first, progress.needs_from), max(longest, len(window["onset"]))
    rest = {name: values[first:] for name, values in frames.items()}
    return notes + follower.follow(LatestFrames(rest, first, count, is_last=True)).final, longest


def assert_decoded_alike(notes, system, frames):
    expected = system.decode(frames)[0]
    assert len(notes) == len(expected) > 5
    values = ([astuple(note)[:4] for note in each] for each in (notes, expected))
    np.testing.assert_allclose(*values, atol=1e-9)


@pytest.mark.parametrize("sensitivity", [0.5, 1])
def test_default_notes_are_final_when_they_are_returned(sensitivity):
    system = load_system(source="solo", mode="performed", sensitivity=sensitivity, min_duration=0)
    frames = default_frames(np.random.default_rng(0), 900)
    notes, _ = follow(DefaultFollower(system), frames, default_frames, 1, early=["pitch"])
    assert_decoded_alike(notes, system, frames)


def test_notes_without_an_onset_are_final_too():
    system, rng = load_system(source="solo", mode="performed"), np.random.default_rng(0)
    frames = default_frames(rng, 2000)
    corners = rng.integers(5, 70, 80).cumsum()
    frames["pitch"] = np.interp(np.arange(2000), corners, rng.integers(55, 65, 40).repeat(2))
    frames["active"] = np.minimum(0.3 + 3 * wander(rng, 2000, 12), 1)
    frames |= {name: np.ones(2000) for name in ("headroom_db", "energy_db")}
    frames["onset"], frames["voicing"] = np.zeros(2000), rng.uniform(0.8, 1, 2000)
    notes, _ = follow(DefaultFollower(system), frames, default_frames, 2, early=["pitch"])
    assert_decoded_alike(notes, system, frames)


@pytest.mark.parametrize("length", [JUDGED_FRAMES + 5, JUDGED_FRAMES + 20, 3 * JUDGED_FRAMES])
@pytest.mark.parametrize("voicing", [0.1, 0.9])
def test_a_long_default_note_is_not_kept(length, voicing):
    system = load_system(source="solo", mode="performed")
    frames = default_frames(np.random.default_rng(0), length + 400)
    for name, value in {"onset": 0, "active": 1, "voicing": voicing}.items():
        frames[name][195 : 200 + length] = value
    frames["onset"][[200, 200 + length]] = 1
    frames["pitch"][200 : 200 + length] = 40 + frames["pitch"][200 : 200 + length] / 3  # no slides
    notes, longest = follow(DefaultFollower(system), frames, default_frames, 11, early=["pitch"])
    assert_decoded_alike(notes, system, frames)
    assert longest < JUDGED_FRAMES + 80


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"hold": False, "pitch_delay_frames": 9},
        {"snap": False, "shift_frames": -3, "pitch_delay_frames": 0},
        {"threshold": None, "flux_delay_frames": 4, "min_gap_s": 0.2},
    ],
    ids=str,
)
def test_paper_notes_are_final_when_they_are_returned(settings):
    system = load_system(system="paper", settings=settings)
    frames = paper_frames(np.random.default_rng(0), 900)
    for silence in (slice(200, 550), slice(780, None)):
        frames["onset"][silence] = frames["flux"][silence] = 0
        frames["pitch"][silence.start - 30 : silence.start + 200] = np.eye(49)[7]
    notes, longest = follow(PaperFollower(system), frames, paper_frames, 3)
    assert_decoded_alike(notes, system, frames)
    assert longest < 200
