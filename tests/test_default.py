from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from tones import tone

import dtmst
from dtmst import Note
from dtmst.decoding.curve_notes import note_pitch
from dtmst.decoding.decoder import Decoder, Decoding
from dtmst.evaluation.metrics import score_notes
from dtmst.features.framing import FrameGrid
from dtmst.notes import hz_to_midi

RATE = 16_000


def test_a_scoop_and_a_vibrato_do_not_move_a_notes_pitch():
    curve = 60 + 0.6 * np.sin(np.arange(50) * 0.016 * 2 * np.pi * 5.5)
    curve[:8] -= np.linspace(3, 0, 8)
    assert note_pitch(curve, np.ones(50))[0] == pytest.approx(60, abs=0.1)


def held_note():
    """The frames of a plain note from frame 10 to frame 190."""
    frames = {name: np.zeros(200) for name in ("onset", "offset", "active", "level_db")}
    frames |= {name: np.ones(200) for name in ("voicing", "headroom_db", "energy_db")}
    frames["onset"][10] = frames["offset"][190] = frames["active"][10:190] = 1
    return frames | {"pitch": np.full(200, 60.0)}


def decoded(frames, **settings):
    """Rows of the first frame, the last frame and the pitch."""
    notes, _ = Decoder(Decoding("performed", **settings), FrameGrid(RATE, 256)).decode(frames)
    return np.array([(n.onset / 0.016, n.offset / 0.016, n.pitch) for n in notes])


def test_a_voice_that_sets_in_needs_no_onset_unless_only_clear_ones_are_wanted():
    frames = held_note()
    frames["onset"][:], frames["active"][:3] = 0, 0.45
    np.testing.assert_allclose(decoded(frames), [(10, 190, 60)], atol=1)
    assert not decoded(frames, sensitivity=0.3).size


@pytest.mark.parametrize("hop", [128, 320])
def test_the_notes_do_not_depend_on_the_frame_rate(hop, assert_same_notes):
    def notes(grid):
        times, frames = grid.times(grid.span(3.2)), held_note()
        frames["pitch"] += np.interp(np.arange(200), [80, 100], [0, 3])
        frames = {name: np.interp(times / 0.016, np.arange(200), frames[name]) for name in frames}
        return Decoder(Decoding(), grid).decode(frames)[0]

    usual = notes(FrameGrid(RATE, 256))
    assert [note.pitch for note in usual] == [60, 63]
    assert_same_notes(notes(FrameGrid(RATE, hop)), usual, seconds=0.025)


@pytest.mark.parametrize("level", [0.6, 0.4])
def test_a_waver_does_not_end_a_held_note(level):
    frames = held_note()
    frames["active"][80:86], frames["onset"][86] = level, 0.1
    np.testing.assert_allclose(decoded(frames), [(10, 190, 60)], atol=1)


@pytest.mark.parametrize(("level", "offset"), [(0.6, 0.5), (0.1, 0)])
def test_singing_that_goes_on_after_a_stop_has_a_note(level, offset):
    frames = held_note()
    frames["active"][80:86], frames["offset"][80] = level, offset
    np.testing.assert_allclose(decoded(frames)[1], (86, 190, 60), atol=2)


@pytest.mark.parametrize(("interval", "count"), [(1, 20), (-5, 22), (12, 45)])
def test_a_slide_without_an_onset_ends_on_a_new_note(interval, count):
    frames = held_note()
    frames["pitch"] += np.interp(np.arange(200), [100 - count, 100], [0, interval])
    notes = decoded(frames)
    assert notes[:, 2] == pytest.approx([60, 60 + interval], abs=0.25)
    assert notes[1, 0] == pytest.approx(100, abs=7)


def test_a_scoop_and_a_fall_are_no_slides():
    frames = held_note()
    frames["pitch"] += np.interp(np.arange(200), [10, 30, 165, 190], [-3, 0, 0, -4])
    assert decoded(frames)[:, 2] == pytest.approx([60], abs=0.1)


def vibrato(seconds):
    return 0.4 * np.cos(2 * np.pi * 5.5 * seconds)


def sing(pitches, harmonics=12):
    """Plain tones of 0.4 s, every 0.6 s from 0.5 s."""
    seconds = np.arange(int(0.4 * RATE)) / RATE
    fade = np.clip(np.minimum(seconds, seconds[::-1]) / 0.02, 0, 1)
    parts = [np.zeros(RATE // 2)]
    for pitch in pitches:
        sung = tone(pitch + vibrato(seconds), partials=harmonics, max_hz=7500)
        parts += [0.2 * fade * sung, np.zeros(RATE // 5)]
    return np.concatenate(parts)


@pytest.mark.parametrize(
    ("pitches", "harmonics"),
    [(np.arange(36, 88.5, 3.25), 30), (np.arange(74, 96, 3.25), 1)],
    ids=["bass to soprano", "whistle"],
)
def test_performed_gives_fractional_pitches_and_true_ends(pitches, harmonics, assert_same_notes):
    notes = dtmst.transcribe(sing(pitches, harmonics), RATE, mode="performed").notes
    sung = [Note(0.5 + 0.6 * n, 0.9 + 0.6 * n, pitch) for n, pitch in enumerate(pitches)]
    assert_same_notes(notes, sung, seconds=0.04, semitones=0.15)


def test_the_pitch_curve():
    curve = dtmst.transcribe(sing([57.3]), RATE).pitch_curve
    inside = (curve.times > 0.56) & (curve.times < 0.84)
    assert curve.voiced[inside].all()
    assert not curve.hz[curve.times < 0.4].any()
    sung = 57.3 + vibrato(curve.times[inside] - 0.5)
    np.testing.assert_allclose(hz_to_midi(curve.hz[inside]), sung, atol=0.1)


def test_score_gives_whole_pitches_and_joined_notes(demo):
    notes = dtmst.transcribe(demo).notes
    assert all(note.pitch == round(note.pitch) for note in notes)
    assert np.mean([a.offset == b.onset for a, b in pairwise(notes)]) > 0.8


def test_the_options(demo):
    def notes(**options):
        return dtmst.transcribe(demo, mode="performed", **options).notes

    every = notes()
    assert [] != notes(min_pitch=60, max_pitch=64) != every
    assert notes(min_pitch=60, max_pitch=64) == [n for n in every if 60 <= round(n.pitch) <= 64]
    assert [] != notes(min_duration=0.4) != every
    assert notes(min_duration=0.4) == [n for n in every if n.offset - n.onset >= 0.4]
    assert len(notes(sensitivity=0)) < len(every) <= len(notes(sensitivity=1))


def test_breaths_give_no_notes():
    rng = np.random.default_rng(0)
    swells = np.maximum(np.sin(2 * np.pi * 0.6 * np.arange(8 * RATE) / RATE), 0) ** 2
    breaths = np.convolve(rng.normal(0, 0.05, len(swells)), np.hanning(8), "same") * swells
    assert dtmst.transcribe(breaths + rng.normal(0, 0.001, len(swells)), RATE).notes == []


@pytest.mark.parametrize("cut_s", np.arange(2.0, 9.0, 0.7).round(1))
def test_look_ahead_is_bounded(demo_samples, cut_s, assert_same_notes):
    """Whatever follows the cut, pitch is settled 0.1 s before it and notes 0.5 s before it."""
    other = demo_samples.copy()
    other[int(cut_s * RATE) :] = 3 * demo_samples[::-1][int(cut_s * RATE) :]
    takes = [dtmst.transcribe(each, RATE, mode="performed") for each in (demo_samples, other)]
    early = takes[0].pitch_curve.times <= cut_s - 0.1
    voiced = [take.pitch_curve.hz[early] * take.pitch_curve.voiced[early] for take in takes]
    np.testing.assert_allclose(*voiced, rtol=1e-3)
    finished = [[note for note in take.notes if note.offset <= cut_s - 0.5] for take in takes]
    assert_same_notes(*finished, seconds=1e-3, semitones=1e-2)


@pytest.mark.slow
def test_notes_at_the_end_of_an_hour_are_as_well_placed(
    demo_samples, demo_notes, assert_same_notes
):
    period = np.pad(demo_samples, (0, 16 * RATE - len(demo_samples)))
    notes = dtmst.transcribe(np.tile(period, 226), RATE, mode="performed").notes
    first, last = ([n for n in notes if start <= n.onset < start + 16] for start in (0, 3600))
    assert_same_notes(last, first, shift_s=3600, seconds=1e-3)
    expected = [replace(n, onset=n.onset + 3600, offset=n.offset + 3600) for n in demo_notes]
    assert score_notes(expected, last)["note_f1"] > 0.85


@pytest.mark.slow
def test_confident_notes_are_more_often_right(data_root, python):
    lines = python("benchmarks/confidence.py", "singreal-dev").stdout.splitlines()[1:]
    right = [float(line.split()[1]) for line in lines]
    assert right[0] + 0.15 < right[2]
    assert right[0] + 0.15 < right[4]
