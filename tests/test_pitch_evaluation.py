"""Pitch references, and the measures of frames."""

import json
import shutil

import numpy as np
import pytest
from mir_eval import multipitch

from dtmst.errors import DataError
from dtmst.evaluation.datasets import load_dataset
from dtmst.evaluation.frames import score_curve
from dtmst.formats.pitch_curves import read_pitch_curve
from dtmst.notes import PitchCurve


def curve(hz):
    hz = np.array(hz, dtype=float)
    return PitchCurve(np.arange(len(hz)) / 100, np.abs(hz), hz > 0)


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "a.f0.txt").write_bytes(text.encode(encoding))
    return read_pitch_curve(tmp_path / "a.f0.txt")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "0\t0\r\n0.01\t220.5\r\n0.02\t-110\r\n",
        "# by ear\n  0.00   NaN\n\n  0.01   220.5\n  0.02  -110",
        "Take 1 of 3\nZeit;Frequenz\n0;\n0,01;220,5\n0,02;-110",
        "0,00 0\n0,01 220,5\n0,02 -110",
        "time,frequency,confidence\ns,Hz,\n0,0,0.1\n0.01,220.5,0.9\n0.02,-110,0.2",
        ",f0,time\n0,0,0\n1,220.5,0.01\n2,-110,0.02",
        "time (ms),Hz\n0,0\n10,220.5\n20,-110",
        "time,pitch\nms,Hz\n0,0\n10,220.5\n20,-110",
        "time,f0,voiced\n0,0,0\n0.01,220.5,1\n0.02,110,0",
        "time,f0,voiced_flag,voiced_prob\n0,,False,0\n0.01,220.5,True,0.4\n0.02,110,False,0.6",
        "time,pitch,frequency,midi\n0,0,0,0\n0.01,57,220.5,57\n0.02,45,-110,45",
        "time,f0_smoothed,f0,energy\n0,99,0,100\n0.01,99,220.5,100\n0.02,99,-110,100",
        "Time_s F0_Hz F1_Hz\n0 --undefined-- 700\n0.01 220.5 700\n0.02 -110 700",
        "# time f0 dB\n0 0 90\n0.01 220.5 91\n0.02 -110 92",
        "time,f0,voiced\n0,0,\n0.01,220.5,\n0.02,-110,",
        "TIME,VALUE,LABEL\n0,0,\n0.01,220.5,a\n0.02,-110,",
        '"ooTextFile"\n"PitchTier"\n0 30 3\n0\t0\n0.01\t220.5\n0.02\t-110',
        '"a.wav",0,0\n,0.01,220.5\n,0.02,-110',
        "0,0,\n0.01,220.5 Hz,\n0.02,-110,",
    ],
)
def test_a_melody_is_read_however_it_was_saved(tmp_path, text, encoding):
    found = read(tmp_path, text, encoding)
    assert (list(found.times), list(found.hz)) == ([0, 0.01, 0.02], [0, 220.5, 110])
    assert list(found.voiced) == [False, True, False]


@pytest.mark.parametrize(
    ("header", "voices"),
    [
        *((header, "voice 1,voice 2") for header in ("", "time\tHz", "time\tHz\tHz")),
        ("time\tSoprano\talto", "soprano,alto"),
        ("time\tAlto 1\tAlto 2", "alto 1,alto 2"),
        ("time\tvoice: Ann\tlead", "Ann,lead"),
        ("time\tf0_1\tf0_2", "f0_1,f0_2"),
    ],
)
def test_a_varying_number_of_pitches_makes_columns(tmp_path, header, voices):
    found = read(tmp_path, header + "\n0\n0.01\t220\n0.02\t330\t220\n")
    assert list(found.by_voice()) == voices.split(",")
    assert found.hz.tolist() == [[0, 0], [220, 0], [330, 220]]


def test_frames_that_are_left_out_are_silent(tmp_path):
    found = read(tmp_path, "0.02 220\n0.03 220\n0.04 220\n0.07 330\n0.08 330")
    assert found.times == pytest.approx(np.arange(9) / 100)
    assert list(found.hz) == [0, 0, 220, 220, 220, 0, 0, 330, 330]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is no pitch curve"),
        ("0 220\n0.01 22O", "line 2: the pitch '22O' is not a number"),
        ("0 220\n0 330", "line 2: the time 0 s does not follow"),
        ("0:00 220\n0:01 220", "line 1: the time '0:00' is not a number"),
        ("0 220 0.9", "line 1: 0.9 is no pitch"),
        ("frame,time (beats),Hz\n0,0,220", "line 1: a pitch curve needs times in seconds"),
        ("Zeit (ms),Ton\n0,220\n0.5,220", "line 1: a pitch curve needs times in seconds"),
        ("0,220\n10,220", "10 apart"),
        ("time,frequency,confidence\n0,220,1\n10,220,1", "10 apart"),  # PESTO
        ("Time_s F0_semitones\n0 57", "F0_semitones"),
        ("time,F0 (semitones re 100 Hz)\n0,27", "pitches in Hz"),
        ("time,pitch\n0,69.1\n0.01,72", "column 2 is too low"),
        ("0 220 61\n0.01 220 74", "column 3 is too low"),
        ("0 220 -21\n0.01 220 -14", "column 3 is too low"),
        ("time,this,that\n0,220,330", "cannot tell which column"),
        ("inf 220\n0.01 220", "line 1: the time 'inf' is not a number"),
        ("time,hz,voiced\nabout 0,220,no\n0.01,220,yes", "line 2: the time 'about 0' is not"),
        ("0\n0.01", "only one column"),
        ("0s,220Hz\n0.01,220", "line 1"),
        ("0 220\n0.001 220\n0.002 220\n80000 220", "line 4: .* limit of 12 hours"),
        ("0 220\n0.001 220\n0.002 220\n8000 220", "limit of 2,000,000"),
        ("time,Hz\nN/A,220\n0.01,220", "line 2: the time 'N/A' is not a number"),
        ("time,midi\n0,60", "pitches in Hz"),
    ],
)
def test_a_bad_curve_is_refused_with_its_cause(tmp_path, text, cause):
    with pytest.raises(DataError, match=cause):
        read(tmp_path, text)


def test_the_melody_measures():
    scores = score_curve(curve([0, 0, 220, 220, 220, 220]), curve([0, 99, 222, -220, 440, 233]))
    assert list(scores.values()) == pytest.approx([3 / 4, 1 / 2, 2 / 4, 3 / 4, 2 / 6])
    assert score_curve(curve([0, 220]), curve([]))["overall_accuracy"] == 0.5


def test_the_multipitch_measures_are_those_of_mir_eval():
    random = np.random.default_rng(0)
    hz = random.uniform(100, 800, (50, 4))
    ref = curve(hz * (random.random(hz.shape) < 0.9))
    est = curve(hz[:40] * random.normal(1, 0.02, (40, 4)) * random.choice([1, 1, 0, -1], (40, 4)))
    scores = score_curve(ref, est)
    ref_hz, est_hz = ([*map(np.compress, each.voiced, each.hz)] for each in (ref, est))
    for cents in (50, 20):
        with pytest.warns(UserWarning, match="Resampling"):
            p, r, *_ = multipitch.metrics(ref.times, ref_hz, est.times, est_hz, window=cents / 100)
        found = [scores[f"multipitch_{cents}_{name}"] for name in ("precision", "recall", "f1")]
        assert found == pytest.approx([p, r, 2 * p * r / (p + r)])


def test_each_recording_gets_the_measures_of_its_references(cli, tmp_path):
    notes = "onset,offset,pitch\n0,1,57\n"
    files = {
        "set/songREF.txt": "0 220\n0.5 330",
        "other/song.f0.txt": "0 220\n0.5 0",
        "set/both.f0.txt": "0 220\n0.5 220",
        "set/both.csv": notes,
        "other/both.csv": notes,
        "set/duet.f0.txt": "0 220 440\n0.5 220",
        "other/duet.csv": notes + "0,0.4,69.3",
        "set/lost.f0.txt": "0 220\n0.5 220",
    } | {f"set/{name}.wav": "" for name in ("song", "both", "duet", "lost")}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    arguments = ("evaluate", tmp_path / "set", "--estimates", tmp_path / "other", "-o")
    status, printed, (error,) = cli(*arguments, tmp_path / "r.json")
    mean = json.loads((tmp_path / "r.json").read_text())[0]["mean"]
    keys = ("note_f1", "overall_accuracy", "multipitch_50_f1", "multipitch_20_f1")
    assert [mean[key] for key in keys] == pytest.approx([1, 0.5, 1, 2 / 3])
    assert status == 1
    assert "no pitch curve or note file for lost" in error
    assert "RPA" in printed
    assert "20 cents" in printed
    cli(*arguments, tmp_path / "r.csv")
    assert "multipitch_20_f1" in (tmp_path / "r.csv").read_text()
    assert [example.name for example in load_dataset(str(tmp_path / "set")).examples] == ["both"]


def test_a_system_agrees_with_its_own_curve(cli, demo, tmp_path):
    cli("transcribe", shutil.copy(demo, tmp_path), "--format", "f0", "-o", tmp_path)
    assert cli("evaluate", tmp_path, "-o", tmp_path / "r.json")[0] == 0
    assert json.loads((tmp_path / "r.json").read_text())[0]["mean"]["overall_accuracy"] > 0.97


def test_mirex05_has_nine_melodies(data_root):
    examples = load_dataset("mirex05", curves=True).examples
    assert [example.curve.hz.ndim for example in examples] == [1] * 9
