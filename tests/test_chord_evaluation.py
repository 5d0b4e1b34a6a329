import json

import numpy as np
import pytest
import soundfile
from mir_eval import chord
from tones import RATE, rock_band

from dtmst.errors import DataError
from dtmst.evaluation.chord_files import read_chords
from dtmst.evaluation.chords import score_chords
from dtmst.evaluation.datasets import load_dataset
from dtmst.music.score import Chord

CHORDS = [Chord(0, 1, "N"), Chord(1, 2.5, "A:min7"), Chord(2.5, 4, "G/3")]
ROWS = "0.0 1.0 N\n1.0 2.5 A:min7\n2.5 4.0 G/3\n"


def put(folder, files):
    for name, text in files.items():
        (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
        if text is None:
            soundfile.write(path, np.zeros(32_000), 8000)
        else:
            path.write_text(text)
    return folder


def test_each_measure_asks_for_more():
    est = [Chord(1, 2.5, "A:min"), Chord(2.5, 3.5, "G"), Chord(3.5, 9, "G:min")]
    scores = score_chords(CHORDS, est)
    shares = {"root": 1, "majmin": 7 / 8, "sevenths": 4 / 8, "majmin_inv": 5 / 8}
    assert {name: scores[f"chord_{name}"] for name in shares} == pytest.approx(shares)
    arrays = ((np.array([c[:2] for c in each]), [c.label for c in each]) for each in (CHORDS, est))
    theirs = chord.evaluate(*next(arrays), *next(arrays))
    assert scores == pytest.approx({name: theirs[name[6:]] for name in scores})


def test_a_gap_is_no_chord_and_a_rounded_overlap_does_no_harm():
    est = [Chord(1, 1.5, "A:min7"), Chord(2.5, 3.000001, "G/3"), Chord(3, 4, "G/3")]
    assert score_chords(CHORDS, est)["chord_sevenths_inv"] == pytest.approx(3 / 4)
    assert score_chords(CHORDS, [])["chord_root"] == 1 / 4


@pytest.mark.parametrize(
    "text",
    [
        ROWS,
        "\ufeff# by ear\r\n" + ROWS.replace(" ", "\t").replace("\n", "\r\n\r\n"),
        ROWS.replace(" ", ";").replace(".", ","),
        "chord,start_ms,duration_ms\nN.C.,0,1000\nG/B,2500,1500\nAm7,1000,1500\n",
    ],
)
def test_chords_are_read_as_people_save_them(tmp_path, text):
    (path := tmp_path / "a.chords.lab").write_bytes(text.encode())
    assert read_chords(path) == CHORDS


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("4 5 Q:min", "line 4: 'Q:min' is no chord"),
        ("4 5 A min", "line 4 has more than"),
        ("4 3 G", "line 4: a chord cannot last"),
        ("3 5 G", "line 4: this chord starts before G/3 has ended"),
        ("4 x G", "line 4: the offset 'x' is not a number"),
    ],
)
def test_a_bad_row_is_named(tmp_path, row, cause):
    with pytest.raises(DataError, match=cause):
        read_chords(put(tmp_path, {"a.lab": ROWS + row}) / "a.lab")


def test_a_plain_lab_file_counts_only_if_it_holds_chords(tmp_path):
    phonemes = "0 1000000 pau\n1000000 2000000 a\n2000000 3000000 N\n3000000 4000000 e\n"
    put(tmp_path, {"a.wav": None, "a.lab": ROWS, "b.wav": None, "b.lab": phonemes})
    dataset = load_dataset(str(tmp_path), curves=True)
    assert [(each.name, each.chords) for each in dataset.examples] == [("a", CHORDS)]
    with pytest.raises(DataError, match="no recording with a note file or a pitch curve"):
        load_dataset(str(tmp_path), curves=True, chords=False)


@pytest.mark.parametrize("labels", ["", "annotations/", "far/away/"])
def test_isophonics_is_read_as_published(tmp_path, labels):
    song = "The Band/05_-_Album/01_-_Song"
    kinds = {"chordlab": ROWS, "keylab": "0\t4\tKey\tA\n", "seglab": "0\t2\t\tA\n2\t4\t\tB\n"}
    put(tmp_path, {f"{labels}{kind}/{song}.lab": text for kind, text in kinds.items()})
    put(tmp_path, {"audio/05_-_Album/01_-_Song.wav": None})
    references = tmp_path / "far" if "far" in labels else None
    dataset = load_dataset(str(tmp_path / "audio"), curves=True, references=references)
    assert dataset.examples[0].chords == CHORDS


def test_another_tools_chords_are_scored_and_a_missing_file_counts(cli, tmp_path):
    put(tmp_path, {f"set/{name}.wav": None for name in "ab"})
    put(tmp_path, {f"set/{name}.chords.lab": ROWS for name in "ab"})
    put(tmp_path, {"set/a.csv": "onset,offset,pitch\n1,2,60\n", "tool/a.lab": "1 4 Am\n"})
    flags = "--estimates", tmp_path / "tool", "-o", tmp_path / "scores.json"
    status, out, errors = cli("evaluate", tmp_path / "set", *flags)
    assert (status, "majmin" in out) == (1, True)
    assert "no file of chords for b" in errors[0]
    files = json.loads((tmp_path / "scores.json").read_text())[0]["files"]
    assert [files[name]["chord_majmin"] for name in "ab"] == [5 / 8, 2 / 8]
    assert "note_f1" not in files["a"]


@pytest.mark.slow
def test_dtmst_is_scored_on_the_chords_that_it_writes(cli, tmp_path):
    soundfile.write(song := tmp_path / "a.wav", rock_band([4] * 6), RATE)
    assert cli("transcribe", song, "-o", tmp_path, "--format", "chords", "--source", "mix")[0] == 0
    assert {each.label for each in read_chords(tmp_path / "a.chords.lab")} - {"N"}
    assert cli("evaluate", tmp_path, "--source", "mix", "-o", tmp_path / "scores.json")[0] == 0
    assert min(json.loads((tmp_path / "scores.json").read_text())[0]["mean"].values()) > 0.999
