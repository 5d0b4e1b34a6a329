"""Each system gives the notes that are stored for it."""

import json

import numpy as np
import pytest
from released import DEMO, assert_most_are_kept, succeed
from stored_notes import CASES, OLD_MODEL_CASES, notes_file

import dtmst

# Notes come in milliseconds and cents, and another processor may round one the other way.
# A frame is 5 ms or more, so no note may move by one.
TOLERANCES = {"onset": 0.0011, "offset": 0.0011, "pitch": 0.011, "confidence": 2e-3, "velocity": 1}
CURVE_TOLERANCE = 3e-4  # of the frequency: half a cent
VOICING_TOLERANCE = 2  # frames, which may lie right at a threshold


def assert_as_stored(take, path):
    stored = json.loads(path.read_text(encoding="utf-8"))
    assert len(take.notes) == len(stored["notes"]) > 0
    for field, tolerance in TOLERANCES.items():
        values = [getattr(note, field) for note in take.notes]
        assert values == pytest.approx([n[field] for n in stored["notes"]], abs=tolerance), field
    assert [note.voice for note in take.notes] == [note["voice"] for note in stored["notes"]]

    curve = take.pitch_curve
    assert len(curve.times) == stored["frames"]
    assert np.sum(curve.voiced) == pytest.approx(stored["voiced_frames"], abs=VOICING_TOLERANCE)
    hz = curve.hz.reshape(len(curve.times), -1)
    for value in stored["curve"]:
        assert curve.times[value["frame"]] == pytest.approx(value["time"], abs=1e-5)
        assert hz[value["frame"], value["column"]] == pytest.approx(value["hz"], CURVE_TOLERANCE)


@pytest.mark.parametrize(("system", "case"), [(s, case) for s in CASES for case in CASES[s]])
def test_a_system_gives_its_stored_notes(system, case):
    take = dtmst.transcribe(DEMO, system=system, **CASES[system][case])
    assert_as_stored(take, notes_file(system, case))


@pytest.mark.parametrize("mode", OLD_MODEL_CASES)
def test_an_old_model_keeps_nine_of_ten_of_its_notes(mode):
    assert_most_are_kept(
        dtmst.transcribe(DEMO, **OLD_MODEL_CASES[mode]), notes_file("old_model", mode)
    )


def test_every_shipped_system_has_stored_notes():
    assert {line.split()[0] for line in succeed("dtmst", "systems").splitlines()} == set(CASES)
