"""The system for two to four voices: what it hears, how it is asked for, and how it is scored."""

from itertools import combinations

import numpy as np
import pytest
import soundfile
import torch
from tones import RATE, phrase

import dtmst
from dtmst.decoding.onsets import PLAINLY_SOUNDING
from dtmst.decoding.peaks import find_peaks
from dtmst.decoding.voices import follow_voices, likeliest_kinds
from dtmst.errors import UsageError
from dtmst.evaluation.voices import score_voices, voices_of
from dtmst.networks.pitches import ensemble_pitches
from dtmst.notes import VOICES, Note, PitchCurve, midi_to_hz
from dtmst.options import SystemOptions, check_options
from dtmst.systems import choose_system

CADENCE = {
    "soprano": [72, 74, 71, 72],
    "alto": [64, 65, 62, 64],
    "tenor": [55, 57, 55, 57],
    "bass": [48, 50, 43, 45],
}


def sing(lines):
    """Each singer is a few cents off, and a little late, so that no two move as one."""
    voices = []
    for n, line in enumerate(lines):
        notes = [(0.8, pitch and pitch + 0.06 * (-1) ** n) for pitch in line]
        voices.append(phrase((0.3 + 0.011 * n, None), *notes, (0.5, None))[: 4 * RATE - 1000])
    return sum(voices) / len(voices)


def lines_of(take):
    return {part.name: [note.pitch for note in part.notes] for part in take.parts}


def test_a_quartet_comes_back_in_its_voices():
    take = dtmst.transcribe(sing(CADENCE.values()), RATE, source="choir")
    assert lines_of(take) == CADENCE
    assert take.source == "choir"
    assert take.pitch_curve.hz.shape[1] == 4
    onsets = [[note.onset for note in part.notes] for part in take.parts]
    np.testing.assert_allclose(onsets, [[0.3, 1.1, 1.9, 2.7]] * 4, atol=0.1)


@pytest.mark.parametrize("voices", [*combinations(VOICES, 2), VOICES[:3]], ids="-".join)
def test_fewer_voices_are_counted_and_take_the_given_names(voices):
    lines = {voice: CADENCE[voice] for voice in voices}
    samples = sing(lines.values())
    assert lines_of(dtmst.transcribe(samples, RATE, voices=",".join(voices))) == lines
    counted = dtmst.transcribe(samples, RATE, source="choir")
    assert [*lines_of(counted).values()] == [*lines.values()]


@pytest.mark.parametrize(("level_db", "count"), [(-5, 3), (-17, 2)])
def test_a_neighbour_in_the_microphone_is_not_counted(level_db, count):
    duet, bass = sing([CADENCE["soprano"], CADENCE["tenor"]]), sing([CADENCE["bass"]]) / 2
    take = dtmst.transcribe(duet + 10 ** (level_db / 20) * bass, RATE, source="choir")
    assert len(take.parts) == count


@pytest.mark.parametrize(
    "lines",
    [
        {"tenor": [60, 62, 59, 60], "bass": [48, 46, None, None]},
        {"soprano": [76, 77, None, None], "alto": [67, 69, 68, 67]},
    ],
)
def test_a_voice_that_goes_on_alone_stays_in_its_part(lines):
    take = dtmst.transcribe(sing(lines.values()), RATE, voices=[*lines])
    assert lines_of(take) == {voice: [*filter(None, line)] for voice, line in lines.items()}


def test_two_of_a_kind_are_numbered_and_share_a_unison():
    lines = {"soprano 1": [72, 71, 69, 67], "soprano 2": [69, 67, 66, 67]}
    take = dtmst.transcribe(sing(lines.values()), RATE, voices=["soprano", "soprano"])
    assert lines_of(take) == lines


def test_one_voice_gets_one_part(demo_samples):
    take = dtmst.transcribe(demo_samples[: 6 * RATE], RATE, source="choir")
    assert len(take.parts) == 1
    assert len(take.notes) > 4


def test_a_solo_within_a_quartet_is_not_lost_between_the_parts(demo_samples):
    alone, take = (dtmst.transcribe(demo_samples, RATE, **o) for o in ({}, {"voices": 4}))
    middles = [((note.onset + note.offset) / 2, note.pitch) for note in alone.notes]
    found = [any(n.onset < t < n.offset and n.pitch == p for n in take.notes) for t, p in middles]
    assert np.mean(found) > 0.6


def test_a_new_syllable_on_one_pitch_is_a_new_note():
    upper = phrase((0.3, None), *[(0.7, 69), (0.1, None)] * 3, (0.4, None))
    lower = phrase((0.31, None), (2.3, 50.05), (0.49, None))
    take = dtmst.transcribe(upper + lower, RATE, voices="alto,bass")
    assert lines_of(take) == {"alto": [69, 69, 69], "bass": [50]}


@pytest.mark.parametrize("count", [200, RATE])
def test_silence_has_the_given_parts_and_no_notes(count):
    take = dtmst.transcribe(np.zeros(count), RATE, voices="alto,bass")
    assert lines_of(take) == {"alto": [], "bass": []}


def test_the_torch_module_gives_the_same_notes_and_a_gradient():
    samples = sing([CADENCE["alto"], CADENCE["bass"]])
    audio = torch.from_numpy(samples).requires_grad_()
    frames = dtmst.torch_module("ensemble")(audio)
    (take,) = dtmst.decode_frames(frames, audio, voices=2)
    whole = dtmst.transcribe(samples, RATE, voices=2)
    rows = [[(n.onset, n.offset, n.pitch) for n in each.notes] for each in (take, whole)]
    np.testing.assert_allclose(*rows, atol=3e-3)
    assert frames["pitch"][20, :2].tolist() == pytest.approx([64, 48], abs=0.4)
    (gradient,) = torch.autograd.grad(frames["pitch"][20, 0], audio)
    assert 0 < gradient.abs().max() < np.inf


def test_the_flag_names_the_columns(cli, tmp_path):
    soundfile.write(tmp_path / "a.wav", sing([CADENCE["alto"], CADENCE["bass"]]), RATE)
    flags = ("--voices", "Bass, alto", "-o", tmp_path / "a.json")
    assert cli("transcribe", tmp_path / "a.wav", *flags)[::2] == (0, [])
    assert dtmst.load(tmp_path / "a.json").pitch_curve.voices == ("alto", "bass")


@pytest.mark.parametrize("voices", [1, 5, "soprano", "alto,baritone", "", 2.5, "alto," * 5])
def test_wrong_voices_are_refused(voices):
    with pytest.raises(UsageError, match="voices must be 2, 3 or 4"):
        dtmst.transcribe(np.zeros(RATE), RATE, voices=voices)


def test_another_system_takes_no_voices():
    with pytest.raises(UsageError, match="voices is an option of the ensemble system"):
        dtmst.transcribe(np.zeros(RATE), RATE, voices=2, source="solo")


@pytest.mark.parametrize(
    ("options", "system"),
    [
        ({"voices": 3}, "ensemble"),
        ({"settings": {"voices": 3}}, "ensemble"),
        ({"source": "choir", "settings": {"mode": "performed"}}, "ensemble"),
        ({"source": "choir", "settings": {"iterations": 5}}, "msingers"),
    ],
)
def test_the_options_choose_the_system(options, system):
    assert choose_system(check_options(SystemOptions, options))[0] == system


def test_voices_do_not_leave_a_sure_pitch_to_each_other():
    """Both lines of the duet lean to the upper pitch, and the lower line less so."""
    sung = np.exp(-0.5 * ((ensemble_pitches()[:, None] - [67.2, 60]) / 0.25) ** 2).max(axis=1)
    semitones = np.zeros((9, 52))
    semitones[:2, [67 - 36, 60 - 36]] = [[0.9, 0.1], [0.6, 0.4]]
    frame = dict.fromkeys(("onset", "offset", "active", "voicing"), np.ones(9))
    frame |= {"salience": 0.99 * sung, "semitones": semitones, "kinds": np.ones((52, 4))}
    frame |= {"decibels": np.zeros(247)}
    voices = follow_voices(find_peaks({k: np.stack([v] * 5) for k, v in frame.items()}), 2)
    np.testing.assert_allclose(
        [each["pitch"] for each in voices], [[67.2] * 5, [60] * 5], atol=0.01
    )


def test_a_voice_keeps_its_note_while_it_is_unclear_who_sings():
    """The activity of the last chord of a hymn, which pairs of voices share."""
    frame = {"peaks": [67, 55, 40, 41, 42], "heights": [0.9, 0.9, 0, 0, 0], "peak_db": [0] * 5}
    frame |= {"chances": np.eye(5)[[0, 1] * 4 + [0]] / 2, "peak_kinds": np.ones((5, 4))}
    frame |= {name: np.full(9, 0.55) for name in ("active", "voicing")}
    frame |= {name: np.zeros(9) for name in ("onset", "offset")}
    voices = follow_voices({k: np.stack([v] * 20) for k, v in frame.items()}, 2)
    assert min(each["active"].min() for each in voices) > PLAINLY_SOUNDING


def test_only_voices_that_sound_alike_share_a_kind():
    assert likeliest_kinds(np.array([[9, 1, 0, 0], [5, 4, 1, 0]])) == ("soprano", "alto")
    assert likeliest_kinds(np.array([[0, 0, 1, 50], [0, 0, 0, 50]])) == ("bass", "bass")


def test_a_note_counts_only_in_its_own_voice():
    times = np.arange(200) / 100
    hz = np.tile(midi_to_hz([67.6, 60]), (200, 1))
    ref = PitchCurve(times, hz, hz > 0, ("soprano", "alto"))
    notes = [Note(0, 2, 67, voice="soprano"), Note(0, 1, 60, voice="tenor")]
    assert [*score_voices([], ref, notes).values()] == pytest.approx([2 / 3, 1 / 2, 4 / 7])
    labels = [Note(0, 2, 67, voice="lead"), Note(0, 2, 60, voice="second")]
    assert [*score_voices(labels, None, notes).values()] == pytest.approx([1, 3 / 4, 6 / 7])
    assert voices_of([], PitchCurve(times, hz, hz > 0, ("voice 1", "voice 2"))) == ()


def test_evaluate_scores_the_right_voice(cli, tmp_path):
    soundfile.write(tmp_path / "a.wav", sing([CADENCE["soprano"], CADENCE["tenor"]]), RATE)
    rows = [
        f"{0.3 + 0.8 * n},{1.1 + 0.8 * n},{pitch},{voice}"
        for voice in ("soprano", "tenor")
        for n, pitch in enumerate(CADENCE[voice])
    ]
    (tmp_path / "a.csv").write_text("\n".join(["onset,offset,pitch,voice", *rows]))
    scores = {}
    for voices in ("soprano,tenor", "soprano,bass"):
        status, printed, _ = cli("evaluate", tmp_path, "--voices", voices)
        assert status == 0
        assert "right voice" in printed
        means = [line for line in printed.splitlines() if line.startswith("mean")]
        scores[voices] = float(means[-1].split()[-1])
    assert scores == pytest.approx({"soprano,tenor": 100, "soprano,bass": 50}, abs=6)
