"""A program that uses the Python names of release 0.1.0."""

import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile
from released import DEMO, OLD_FILES, rows, write_excerpt

import dtmst
from dtmst import DtmstError, DtmstWarning, Note, PitchCurve, Stream, Transcription, transcribe

SUFFIXES = {
    **{"mid": ".mid", "musicxml": ".musicxml", "csv": ".csv", "json": ".json"},
    **{"textgrid": ".TextGrid", "labels": ".labels.txt", "f0": ".f0.txt"},
    **{"png": ".png", "svg": ".svg", "preview": ".preview.wav"},
}


@pytest.fixture(scope="module")
def excerpt(tmp_path_factory):
    return write_excerpt(tmp_path_factory.mktemp("excerpt") / "take.wav")


@pytest.fixture(scope="module")
def take():
    return transcribe(DEMO)


def test_the_package_exports_its_names():
    names = {"DtmstError", "DtmstWarning", "Note", "PitchCurve", "Stream", "Transcription"}
    assert set(dtmst.__all__) >= names | {"transcribe"}
    assert isinstance(dtmst.__version__, str)


def test_audio_is_a_path_or_samples(excerpt):
    samples, rate = soundfile.read(excerpt)
    stereo, expected = np.stack([samples, samples]), rows(transcribe(audio=excerpt).notes)
    for arguments in ([str(excerpt)], [samples, rate], [stereo, rate], [stereo.T, rate]):
        np.testing.assert_allclose(rows(transcribe(*arguments).notes), expected, atol=1e-3)
    whole_numbers = transcribe((samples * 2**15).astype(np.int16), sample_rate=rate)
    np.testing.assert_allclose(rows(whole_numbers.notes), expected, atol=1e-3)


@pytest.mark.parametrize(
    ("option", "setting", "value"),
    [
        ("mode", "mode", "performed"),
        ("sensitivity", "sensitivity", 0.0),
        ("min_duration", "min_duration_s", 0.4),
        ("min_pitch", "min_pitch", 60),
        ("max_pitch", "max_pitch", 60),
    ],
)
def test_an_option_changes_the_notes_as_its_setting_does(take, option, setting, value):
    notes = transcribe(DEMO, **{option: value}).notes
    assert notes == transcribe(DEMO, settings={setting: value}).notes != take.notes


@pytest.mark.parametrize(
    ("source", "system"), [("solo", "default"), ("mix", "melody"), ("choir", "ensemble")]
)
def test_a_source_picks_its_system(excerpt, source, system):
    chosen = transcribe(excerpt, source=source, device="cpu")
    assert chosen.notes == transcribe(excerpt, system=system).notes != []
    voices = (len(chosen.parts),) if source == "choir" else ()
    curve = chosen.pitch_curve
    assert curve.hz.shape == curve.voiced.shape == (len(curve.times), *voices)


def test_a_transcription_is_made_from_notes_and_saves_edits(tmp_path):
    note = Note(0.5, 1.0, 60.0)
    assert note == Note(onset=0.5, offset=1.0, pitch=60.0, confidence=1.0, velocity=90, voice=None)
    curve = PitchCurve(times=np.array([0.5]), hz=np.array([261.6]), voiced=np.array([True]))
    assert Transcription([note], curve).pitch_curve is curve
    take = Transcription(notes=[note], pitch_curve=curve)
    take.notes.extend([Note(1.0, 2.0, 62.5, 0.5, 70), replace(note, onset=2.0, offset=2.5)])
    take.save(tmp_path / "take.csv")
    header, *lines = (line.split(",")[:5] for line in (tmp_path / "take.csv").read_text().split())
    assert header == ["onset", "offset", "pitch", "confidence", "velocity"]
    expected = [[0.5, 1, 60, 1, 90], [1, 2, 62.5, 0.5, 70], [2, 2.5, 60, 1, 90]]
    assert np.array(lines, float).tolist() == expected


@pytest.mark.parametrize("name", SUFFIXES)
def test_a_format_is_chosen_by_name_or_by_suffix(excerpt, tmp_path, name):
    take, by_suffix = transcribe(excerpt), tmp_path / f"take{SUFFIXES[name]}"
    by_suffix.write_text("is replaced")
    take.save(str(by_suffix))
    take.save(path=tmp_path / "take", format=name)
    assert by_suffix.read_bytes()[:40] == (tmp_path / "take").read_bytes()[:40]


def test_saving_takes_the_musical_options(take, tmp_path):
    take.save(tmp_path / "take", "json", tempo=90, metre="3/4", key="F#m")
    saved = json.loads((tmp_path / "take").read_text())
    assert (
        saved.items() >= {"title": "demo", "tempo": 90, "metre": "3/4", "key": "F# minor"}.items()
    )
    assert set(saved["notes"][0]) >= {"onset", "offset", "pitch", "confidence", "velocity"}
    files = set()
    for options in ({}, {"quantise": True}, {"pitch_bends": True}):
        take.save(tmp_path / "take.mid", **options)
        files.add((tmp_path / "take.mid").read_bytes())
    assert len(files) == 3


def test_bad_input_is_an_error_or_a_warning(excerpt, tmp_path):
    with pytest.raises(DtmstError, match=r"absent\.wav"):
        transcribe(tmp_path / "absent.wav")
    (tmp_path / "cut.wav").write_bytes(excerpt.read_bytes()[:-20_000])
    with pytest.warns(DtmstWarning, match=r"cut\.wav"):
        transcribe(tmp_path / "cut.wav")


@pytest.mark.parametrize(
    "options",
    [
        {"system": "paper", "settings": {"snap": False}},
        {"checkpoint": OLD_FILES / "model", "device": "cpu"},
        {"sensitivity": 0.6, "min_duration": 0.2, "min_pitch": 40, "max_pitch": 90},
    ],
)
def test_a_stream_gives_the_notes_of_transcribe(excerpt, options):
    samples, rate = soundfile.read(excerpt)
    stream, notes, followed = Stream(sample_rate=rate, **options), [], []
    for chunk in np.array_split(samples, 12):
        notes += stream.push(chunk=chunk)
        if stream.current_note and stream.current_pitch:
            followed.append(stream.current_note in stream.pending_notes)
    notes += stream.finish()
    mode = {} if "system" in options else {"mode": "performed"}
    expected = rows(transcribe(excerpt, **options, **mode).notes)
    np.testing.assert_allclose(rows(notes), expected, atol=0.01)
    assert set(followed) == {True}
