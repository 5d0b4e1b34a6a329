"""The source `auto`: what it hears, and what decides without listening."""

import os
import shutil
import subprocess
import threading
import warnings

import numpy as np
import pytest
import soundfile
from scipy.signal import fftconvolve
from tones import RATE, phrase, rock_band, tone, vibrato

import dtmst
from dtmst.audio import Recording
from dtmst.formats import read_notes
from dtmst.notes import VOICES
from dtmst.training import studio


def hear(audio, rate=RATE, **options):
    """The transcription, and all that was said about it."""
    with warnings.catch_warnings(record=True, action="always") as said:
        take = dtmst.transcribe(audio, rate, **options)
    return take, " ".join(str(each.message) for each in said)


def guitar(length):
    """A plucked arpeggio whose notes ring on, at unit power."""
    sound, ring = np.zeros(length + 2 * RATE), np.exp(-2 * np.arange(2 * RATE) / RATE)
    for number, start in enumerate(range(0, length, RATE // 3)):
        pitch = (43, 50, 55, 59, 62, 59)[number % 6]
        sound[start:][: len(ring)] += ring * tone(pitch, 2, partials=9, tilt=1.3)
    return sound[:length] / sound[:length].std()


@pytest.fixture(scope="module")
def voice(demo_samples):
    return demo_samples / demo_samples.std() / 30


@pytest.fixture(scope="module")
def song(voice):
    return voice + rock_band([4] * 8)[: len(voice)] / 30


@pytest.fixture(scope="module")
def song_file(song, tmp_path_factory):
    path = tmp_path_factory.mktemp("auto") / "song.wav"
    soundfile.write(path, song, RATE, "FLOAT")
    return path


def test_a_song_is_a_mix_and_is_said_to_be(song):
    take, said = hear(song)
    assert take.source == "mix"
    assert "mix" in said
    named, said = hear(song, source="mix")
    assert (named.notes, said) == (take.notes, "")
    np.testing.assert_array_equal(take.band.beats, named.band.beats)


def test_a_voice_with_one_guitar_is_a_mix(voice):
    assert hear(voice + guitar(len(voice)) / 45)[0].source == "mix"


@pytest.mark.parametrize(("level", "source"), [(0.3, "mix"), (0, "solo")])
def test_a_wide_vibrato_in_a_hall_neither_hides_a_band_nor_is_one(level, source):
    pitch = np.repeat([74.0, 76, 79, 78, 74, 71], RATE)
    sung = tone(pitch + vibrato(len(pitch), 1.2))
    tail = np.random.default_rng(0).normal(size=2 * RATE) * np.logspace(0, -3, 2 * RATE)
    hall = np.r_[1, np.zeros(80), 0.7 * tail / np.linalg.norm(tail)]
    dry = sung / sung.std() + level * guitar(len(sung))
    assert hear(fftconvolve(dry, hall) / 30)[0].source == source


def test_a_long_introduction_does_not_mislead(voice, song):
    assert hear(np.r_[np.tile(voice, 3), song, song])[0].source == "mix"
    assert hear(np.r_[rock_band([4] * 16) / 30, song])[0].source == "mix"
    hiss = np.random.default_rng(0).normal(0, 0.003, 40 * RATE)
    assert hear(np.r_[hiss, song])[0].source == "mix"
    assert hear(np.r_[hiss, voice])[0].source == "solo"


@pytest.mark.parametrize(
    "condition",
    ["dry", "hall", "echo", "doubled", "staccato", "noise", "leakage", "instrument", "blip"],
)
def test_one_voice_is_a_solo_and_nothing_is_said(voice, demo, condition):
    onsets = [note.onset for note in read_notes(demo.with_suffix(".csv"))]
    after = np.arange(len(voice)) / RATE - np.c_[onsets]
    rng, padded = np.random.default_rng(0), np.pad(voice, 12 * RATE)
    tail = rng.normal(size=2 * RATE) * np.logspace(0, -3, 2 * RATE)
    samples = {
        "dry": voice,
        "hall": fftconvolve(voice, np.r_[1, np.zeros(80), tail / np.linalg.norm(tail)]),
        "echo": voice + 0.45 * np.roll(voice, RATE // 3),
        "doubled": voice + np.roll(voice, RATE // 40),
        "staccato": voice * np.interp(after, [-0.04, -0.02, 0.1, 0.15], [0, 1, 1, 0]).max(axis=0),
        "noise": voice + rng.normal(0, voice.std() / 3, len(voice)),
        "leakage": padded + rock_band([4] * 20)[: len(padded)] * voice.std() / 30,
        "instrument": phrase(*[(0.4, pitch) for pitch in (72, 74, 76, 79, 77, 76, 74, 72) * 2]),
        "blip": voice[RATE : RATE + 3000],
    }[condition]
    take, said = hear(samples)
    assert (take.source, said) == ("solo", "")
    assert take.notes == dtmst.transcribe(samples, RATE, source="solo").notes


def test_a_singer_with_her_harmony_is_a_choir_and_is_said_to_be(voice):
    duet = voice + studio.harmony(voice, np.random.default_rng(0), (-4,))
    take, said = hear(duet, mode="performed")
    assert "taken as choir" in said
    assert len(take.parts) == 2
    assert take.notes == dtmst.transcribe(duet, RATE, source="choir", mode="performed").notes


def test_a_duet_is_compared_by_the_voice_that_sings_the_tune(voice, demo):
    duet = voice + studio.harmony(voice, np.random.default_rng(0), (4,))
    take, _ = hear(duet, mode="performed")
    assert len(take.parts) == 2
    assert dtmst.compare(take, demo.with_suffix(".csv")).grade > 60


@pytest.mark.parametrize("names", [VOICES, ("soprano", "alto"), ("alto", "bass"), ("tenor",)])
def test_the_singers_of_a_quartet_are_a_choir_and_one_with_his_neighbours_is_not(data_root, names):
    parts = [Recording(data_root / "quartet" / f"{name}.flac").samples(RATE) for name in names]
    take, _ = hear(sum(part / part.std() for part in parts) / 30)
    assert take.source == ("choir" if len(names) > 1 else "solo")


@pytest.mark.skipif(not shutil.which("text2wave"), reason="Festival is not installed")
def test_speech_gets_a_warning(tmp_path):
    text = "Good morning. I am calling about the meeting on Thursday, which we have had to move."
    subprocess.run(["text2wave", "-o", tmp_path / "a.wav"], input=text.encode(), check=True)
    assert "not like singing" in hear(tmp_path / "a.wav", None)[1]


@pytest.mark.parametrize(
    ("options", "source"),
    [
        ({"source": "solo"}, "solo"),
        ({"system": "default"}, "solo"),
        ({"system": "default", "source": "auto"}, "solo"),
        ({"settings": {"snap_s": 0}}, "solo"),
        ({"settings": {"step_cost": 2, "mode": "score"}}, "mix"),
    ],
)
def test_a_system_or_its_own_setting_decides_without_listening(song, voice, options, source):
    take, said = hear(song if source == "solo" else voice, **options)
    assert (take.source, said) == (source, "")


def test_shared_options_reach_the_system_that_is_chosen(song):
    take, _ = hear(song, mode="performed", min_duration=0.3, settings={"min_pitch": 58})
    assert take.source == "mix"
    assert any(note.pitch % 1 for note in take.notes)
    assert all(note.offset - note.onset >= 0.3 and note.semitone >= 58 for note in take.notes)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="this system has no named pipes")
def test_a_song_from_a_pipe_is_heard_again(song_file, tmp_path, assert_same_notes):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=(song_file.read_bytes(),), daemon=True).start()
    take, whole = hear(pipe, None)[0], hear(song_file, None)[0]
    assert_same_notes(take.notes, whole.notes)
    assert take.band.beats == pytest.approx(whole.band.beats, abs=0.005)


def test_the_command_and_hydra_choose_too(cli, python, song_file, tmp_path):
    status, _, errors = cli("transcribe", song_file, "-o", tmp_path / "a.csv")
    assert status == 0
    assert ["mix" in line for line in errors] == [True]
    assert "mix" in python("infer.py", f"input={song_file}", f"output={tmp_path}/b.csv").stderr
    assert read_notes(tmp_path / "a.csv") == read_notes(tmp_path / "b.csv")
    run = python(
        "infer.py", f"input={song_file}", f"output={tmp_path}/c.csv", "postprocess=default"
    )
    assert (run.returncode, run.stderr) == (0, "")
    assert read_notes(tmp_path / "a.csv") != read_notes(tmp_path / "c.csv")
