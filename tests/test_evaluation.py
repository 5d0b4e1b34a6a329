import csv
import json
import shutil

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from mir_eval.transcription import evaluate

import dtmst
from dtmst import DtmstWarning, Note
from dtmst.errors import DataError
from dtmst.evaluation.datasets import load_dataset, mode_of
from dtmst.evaluation.metrics import MEASURES, bootstrap_interval, note_arrays, score_notes
from dtmst.evaluation.note_errors import (
    align,
    markers,
    pair_cost,
    score_alignment,
    score_segmentation,
)
from dtmst.evaluation.report import Report, score_transcription, write_reports
from dtmst.networks.model import shipped_folder
from dtmst.notes import hz_to_midi
from dtmst.training.labelled import read_labelled_folder

REFERENCE = [Note(n, n + 1, 60) for n in range(4)]


def f1(scores):
    return [scores[f"{level}_f1"] for level in ("onset", "note", "note_offset")]


def test_each_level_asks_for_more():
    estimate = [Note(0.04, 1, 60.4), Note(1, 1.7, 60), Note(2, 3, 61), Note(3.06, 4, 60)]
    assert f1(score_notes(REFERENCE, estimate)) == [0.75, 0.5, 0.25]
    assert f1(score_notes(REFERENCE, estimate, paper_scoring=True)) == [0.75, 0.75, 0.5]


def test_precision_and_recall_are_not_swapped():
    scores = score_notes(REFERENCE, REFERENCE[:1])
    assert (scores["note_precision"], scores["note_recall"]) == (1, 0.25)


def test_a_long_piece_scores_as_in_mir_eval():
    random = np.random.default_rng(0)
    onsets = 1 + np.cumsum(random.uniform(0.02, 0.2, 900))
    reference = [Note(onset, onset + 0.2, 60) for onset in onsets]
    slips = random.normal(0, (0.04, 0.04, 0.4), (900, 3))
    estimate = [
        Note(t + a, t + 0.23 + b, 60 + c) for t, (a, b, c) in zip(onsets, slips, strict=True)
    ]
    estimate = estimate[:380] + estimate[:650:-1]  # out of order, and a whole passage is missing
    whole = evaluate(*note_arrays(reference), *note_arrays(estimate))
    expected = [whole[key] for key in ("Onset_F-measure", "F-measure_no_offset", "F-measure")]
    assert f1(score_notes(reference, estimate)) == pytest.approx(expected)


def notes(*rows):
    return [Note(*row) if len(row) == 3 else Note(*row, 60) for row in rows]


@pytest.mark.parametrize(
    ("estimate", "expected"),
    [
        (notes((0, 1, 72), (1, 2), (2, 3), (3, 4)), {}),  # pitch plays no part
        (notes((0, 0.3), (0.3, 0.6), (0.6, 1), (1, 2), (2, 3), (3, 4)), {"split": 1 / 4}),
        (notes((0, 0.2), (0.8, 1), (1, 2), (2, 3), (3, 4)), {}),  # they cover just 40%
        (notes((0, 0.7), (0.7, 2), (2, 3), (3, 4)), {}),  # a late boundary
        (notes((0, 3), (3, 4)), {"merged": 3 / 4}),
        (notes((0, 1.4), (1.4, 2), (2, 3), (3, 4)), {}),
        (notes((0, 1.5), (1.5, 2), (2, 3), (3, 4)), {"merged": 2 / 4}),
        ([*REFERENCE, Note(4, 5, 60)], {"spurious": 1 / 5}),  # touching is not overlapping
        (notes((0, 1), (2.99, 4)), {"non_detected": 1 / 4}),
        (notes((0, 9), (1.2, 1.4), (8, 9)), {"merged": 1, "spurious": 1 / 3}),  # a drone
        ([], {"non_detected": 1}),
    ],
)
def test_segmentation_errors(estimate, expected):
    for order in (1, -1):
        scores = score_segmentation(REFERENCE, estimate[::order])
        assert {key: value for key, value in scores.items() if value} == expected


@pytest.mark.parametrize(
    ("estimate", "deleted", "inserted", "wrong", "gross"),
    [
        (REFERENCE, 0, 0, 0, 0),
        (notes((0, 0.8), (1, 1.8), (2, 2.8), (3, 3.8)), 0, 0, 0, 0),  # rests are not notes
        (notes((0, 2), (2, 3), (3, 4)), 1, 0, 0, 0),
        (notes((0, 1), (2, 3), (3, 4)), 1, 0, 0, 0),  # a rest in a note's place
        ([*REFERENCE, Note(4, 5, 60), Note(7, 8, 60)], 0, 2, 0, 0),
        (notes((0, 1.37), (1.37, 2), (2, 3), (3, 4)), 0, 0, 0, 0),  # 0.37 / 0.2 < 2 * 0.95
        (notes((0, 1.39), (1.39, 2), (2, 3), (3, 4)), 1, 1, 0, 0),
        (notes((0, 1, 60.4), (1, 2, 61), (2, 3, 58), (3, 4, 72)), 0, 0, 3 / 4, 2 / 4),
        (notes((0, 0.4, 65), (0.4, 1), (1, 2), (2, 3), (3, 4)), 0, 1, 0, 0),  # the longer counts
        (notes((0, 0.6, 65), (0.6, 1), (1, 2), (2, 3), (3, 4)), 0, 1, 1 / 4, 1 / 4),
        (notes((0, 1), (3, 4, 61)), 2, 0, 1 / 2, 0),
        ([*REFERENCE, Note(1, 1.5, 72)], 0, 1, 0, 0),  # an overtone
        ([], 4, 0, 1, 1),
    ],
)
def test_errors_along_the_warping_path(estimate, deleted, inserted, wrong, gross):
    assert score_alignment(REFERENCE, estimate[::-1]) == {
        "deleted": deleted / 4,
        "inserted": inserted / 4,
        "deleted_inserted": (deleted + inserted) / 4,
        "pitch_error": wrong,
        "gross_pitch_error": gross,
    }


def test_the_cost_of_a_pair_of_markers():
    note, rest = markers(notes((1, 1.1)))
    near, far = (markers(notes((1.2, 2, pitch)))[0] for pitch in (61, 67))
    costs = [pair_cost(note, other) for other in (near, far, rest)]
    assert [*costs, pair_cost(rest, rest)] == pytest.approx([1.25, 1.5, 1, 0])


melodies = st.lists(
    st.tuples(st.floats(0, 2), st.floats(0.05, 0.5), st.integers(59, 63)), min_size=1, max_size=8
).map(lambda rows: markers([Note(onset, onset + length, pitch) for onset, length, pitch in rows]))


@given(melodies, melodies)
def test_the_path_is_the_cheapest_through_the_whole_trellis(ref, est):
    costs = [0.0] + [np.inf] * len(ref)  # by reference marker, after the white space at the start
    for marker in est:
        costs = [
            min(
                [costs[j] + 0.95]
                + [costs[k] + 0.95 * (j - k - 1) + pair_cost(ref[j - 1], marker) for k in range(j)]
            )
            for j in range(len(costs))
        ]
    cheapest = min(cost + 0.95 * (len(ref) - j) for j, cost in enumerate(costs))
    pairs = align(ref, est)
    skipped = len(ref) + len(est) - 2 * len(pairs)
    paired = sum(pair_cost(ref[j], est[i]) for i, j in pairs.items())
    assert 0.95 * skipped + paired == pytest.approx(cheapest)


def test_an_hour_of_notes_is_scored():
    reference = [Note(n / 4, n / 4 + 0.2, 60 + n % 5) for n in range(14_400)]
    scores = score_transcription(reference, reference[:3600] + reference[7200:])
    assert (scores["note_recall"], scores["non_detected"], scores["deleted"]) == (0.75, 0.25, 0.25)
    assert (scores["note_precision"], scores["inserted"], scores["pitch_error"]) == (1, 0, 0)


def test_the_interval_is_about_two_standard_errors():
    assert bootstrap_interval([0, 1] * 50) == pytest.approx((0.4, 0.6), abs=0.011)


@pytest.fixture
def labelled(tmp_path, demo):
    folder = tmp_path / "set"
    folder.mkdir()
    for name in ("=a", "b"):
        shutil.copy(demo, folder / f"{name}.flac")
    shutil.copy(demo.with_suffix(".csv"), folder / "=a.csv")
    (folder / "b.GroundTruth.txt").write_bytes(b"1\r\n2\r\n60\r\n")
    return folder


def test_a_system_is_scored_on_any_folder(cli, labelled, tmp_path):
    (labelled / "c.wav").touch()
    status, printed, errors = cli("evaluate", labelled, "-o", tmp_path / "report.json")
    (report,) = json.loads((tmp_path / "report.json").read_text())
    first, second = (report["files"][name]["note_f1"] for name in ("=a", "b"))
    assert (status, report["scoring"]) == (0, "hz")
    assert first > 0.85
    assert second < 0.1
    assert report["mean"]["note_f1"] == pytest.approx((first + second) / 2)
    assert "95% interval" in printed
    assert "c.wav has no note file" in errors[0]


@pytest.fixture
def sung(tmp_path, demo_samples):
    """Two sets whose labels are our own notes of one take, each in the mode of its name."""
    for mode in ("score", "performed"):
        (tmp_path / mode).mkdir()
        soundfile.write(take := tmp_path / mode / "take.wav", demo_samples[:64_000], 16_000)
        dtmst.transcribe(take, mode=mode).save(take.with_suffix(".csv"))
    return tmp_path / "score", tmp_path / "performed"


def test_the_mode_follows_each_sets_labels_and_the_report_names_it(cli, sung, tmp_path):
    _, printed, _ = cli("evaluate", *sung, "-o", tmp_path / "r.csv")
    rows = csv.DictReader((tmp_path / "r.csv").read_text().splitlines())
    scores = [(row["mode"], row["note_offset_f1"]) for row in rows if row["file"] == "take"]
    assert scores == [("score", "1.0000"), ("performed", "1.0000")]
    titles = [line for line in printed.splitlines() if "in percent" in line]
    assert [title.rpartition(", ")[2] for title in titles] == ["mode score", "mode performed"]


@pytest.mark.parametrize(
    ("flags", "mode"),
    [
        ("", "performed"),
        ("--system melody", "performed"),
        (f"--checkpoint {shipped_folder('default')}", "performed"),
        ("--mode score", "score"),
        ("--set mode=score", "score"),
        ("--system paper", None),
    ],
)
def test_a_mode_that_the_user_gives_holds(cli, sung, tmp_path, monkeypatch, flags, mode):
    pitches = []
    monkeypatch.setattr(
        "dtmst.evaluation.report.score_transcription",
        lambda _, notes, **__: pitches.extend(note.pitch for note in notes) or {},
    )
    status, _, errors = cli("evaluate", sung[1], *flags.split(), "-o", tmp_path / "r.json")
    assert (status, errors) == (0, [])
    assert json.loads((tmp_path / "r.json").read_text())[0]["mode"] == mode
    assert any(pitch % 1 for pitch in pitches) == (mode == "performed")


@pytest.mark.parametrize(
    ("pitches", "mode"),
    [
        ([60, 62], "score"),
        (hz_to_midi(np.array([82.4, 261.6, 293.7])), "score"),
        ([60] * 30 + [60.5], "score"),
        ([60, 62.2], "performed"),
        ([59.9, 62.1, 64], "performed"),
    ],
)
def test_labels_are_a_score_if_nearly_all_are_semitones(pitches, mode):
    assert mode_of([Note(0, 1, pitch) for pitch in pitches]) == mode


def test_a_missing_estimate_scores_zero_and_fails(cli, labelled, tmp_path):
    (tmp_path / "other").mkdir()
    shutil.copy(labelled / "=a.csv", tmp_path / "other")
    options = ("--estimates", tmp_path / "other", "--paper-scoring", "-o", tmp_path / "r.csv")
    status, printed, errors = cli("evaluate", labelled, *options)
    rows = list(csv.DictReader((tmp_path / "r.csv").read_text().splitlines()))
    scores = [(row["file"], row["scoring"], row["note_f1"]) for row in rows[:3]]
    assert scores == [
        ("'=a", "paper", "1.0000"),
        ("b", "paper", "0.0000"),
        ("mean", "paper", "0.5000"),
    ]
    assert status == 1
    assert "PAPER SCORING" in printed
    assert "no note file for b" in errors[0]


def test_reports_hold_every_measure_and_every_recording(cli, tmp_path):
    for folder, rows in (("set/deep", "0,1,60\n1,2,62"), ("other", "0,0.5,60\n0.5,1,60\n1,2,63")):
        (tmp_path / folder).mkdir(parents=True)
        (tmp_path / folder / "take.csv").write_text(f"onset,offset,pitch\n{rows}")
    (tmp_path / "set/lost.csv").write_text("onset,offset,pitch\n0,1,60")
    for name in ("deep/take.wav", "lost.wav", "=new.wav"):
        (tmp_path / "set" / name).touch()
    for suffix in ("csv", "json"):
        options = ("--estimates", tmp_path / "other", "-o", tmp_path / f"r.{suffix}")
        _, printed, _ = cli("evaluate", tmp_path / "set", *options)

    lines = printed.splitlines()
    errors = [line.split()[1:] for line in lines if line.startswith("deep/take")][1]
    assert " ".join(errors) == "50.0 0.0 0.0 0.0 0.0 50.0 50.0 50.0 0.0"
    assert lines[-2:] == ["failed, scored as no notes: lost", "no reference, not scored: =new.wav"]
    assert max(map(len, lines)) <= 100

    rows = list(csv.DictReader((tmp_path / "r.csv").read_text().splitlines()))
    assert list(rows[0])[:12] == ["dataset", "scoring", "file", *MEASURES]
    assert [(row["file"], row["deleted"], row["remark"]) for row in (*rows[:3], rows[-1])] == [
        ("deep/take", "0.0000", ""),
        ("lost", "1.0000", "failed"),
        ("mean", "0.5000", ""),
        ("'=new.wav", "", "no reference"),
    ]
    (report,) = json.loads((tmp_path / "r.json").read_text())
    assert (report["failed"], report["unlabelled"]) == (["lost"], ["=new.wav"])
    assert (report["mean"]["split"], list(report["mean"])) == (0.25, list(rows[0])[3:-2])


def test_a_name_stays_as_it_is_in_a_spreadsheet(tmp_path):
    guarded = ["=1+1", " =a", "+a", "-a", "@a", "\ta", "007", "1e5", "1.10", "2024-05-01", "1" * 16]
    plain = ["a=b", "1011", "1st", "e"]
    scores = dict.fromkeys(guarded + plain, score_notes(REFERENCE, REFERENCE))
    write_reports([Report("set", "hz", scores)], tmp_path / "r.csv")
    names = [row["file"] for row in csv.DictReader((tmp_path / "r.csv").read_text().splitlines())]
    assert names[:-3] == [f"'{name}" for name in guarded] + plain


def test_a_report_opens_in_excel_without_wrong_letters_or_a_formula(tmp_path):
    write_reports([Report("set", "hz", {"niño;=1+1": {"split": 0}})], tmp_path / "r.csv")
    content = (tmp_path / "r.csv").read_text(encoding="utf-8")
    assert content.startswith("\ufeffdataset,")
    assert ",niño;'=1+1," in content


def test_a_report_prints_only_the_families_that_it_has():
    printed = Report("set", "hz", {"a": score_segmentation(REFERENCE, [])}).table()
    assert "undet." in printed
    assert "F1" not in printed


def test_an_empty_reference_is_refused(cli, labelled):
    (labelled / "=a.csv").write_text("")
    status, _, (error,) = cli("evaluate", labelled)
    assert status == 1
    assert "=a.csv holds no notes" in error


TWO_NOTES = "onset,offset,pitch\n0.2,0.9,60\n1,1.8,62\n"
LATE_NOTES = TWO_NOTES + "3,4,60\n4,5,60\n5,6,60\n"


def folder_of(folder, files, suffix=".wav"):
    """Two seconds of sound called `a`, and these files beside it."""
    folder.mkdir()
    soundfile.write(folder / f"a{suffix}", np.sin(np.arange(16_000) / 5), 8000)
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


@pytest.mark.parametrize("suffix", [".wav", ".ogg"])
@pytest.mark.parametrize(
    ("name", "good", "late"),
    [("a.csv", TWO_NOTES, LATE_NOTES), ("a.f0.txt", "0 220\n0.5 220", "3 220\n3.5 220")],
    ids=["notes", "curve"],
)
def test_labels_that_do_not_fit_are_refused(cli, tmp_path, suffix, name, good, late):
    right = folder_of(tmp_path / "right", {name: good}, suffix)
    wrong = folder_of(tmp_path / "wrong", {name: late}, suffix)
    for references, estimates in ((wrong, right), (right, wrong)):
        status, _, (error,) = cli("evaluate", references, "--estimates", estimates)
        assert status == 1
        assert f"{wrong / name} does not fit a{suffix}" in error


def test_a_few_late_notes_get_a_warning_and_stop_only_fine_tuning(tmp_path):
    folder = folder_of(tmp_path / "set", {"a.csv": TWO_NOTES + "3,4,60"})
    with pytest.warns(DtmstWarning, match=r"after its end at 2\.0 s"):
        assert len(load_dataset(str(folder)).examples[0].notes) == 3
    with pytest.warns(DtmstWarning), pytest.raises(DataError, match=r"a note at 3\.0 s"):
        read_labelled_folder(folder, None)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.txt", "1 2 3 4\nFrom the start\nto the end of time\nla, la, la\nand so on"),
        ("a.txt", ""),
        ("a.csv", "title,artist,year,bpm,seconds\nSong,Anna,2020,120,180"),
        ("a.csv", "time,frequency,confidence\n0,220,0.9\n0.01,220,0.9"),
        ("a.tsv", "start\tend\ttext\n200\t900\tHello there\n"),
        ("a.labels.txt", "0\t1\tverse\n1\t2\tchorus"),
        ("a.TextGrid", '"ooTextFile" "TextGrid" 0 2 1 "IntervalTier" "words" 0 2 1 0 2 "la"'),
    ],
)
def test_an_unrelated_file_of_the_same_stem_gets_a_warning(cli, tmp_path, name, text):
    folder = folder_of(tmp_path / "set", {name: text, "a.json": "[[0.2, 0.9, 60]]"})
    with pytest.warns(DtmstWarning, match=f"{name} is passed over"):
        status, printed, _ = cli("evaluate", folder, "--estimates", folder)
    assert status == 0
    assert "100.0" in printed


def test_lyrics_and_metadata_do_not_hide_a_curve(tmp_path):
    files = {"a.txt": "la la", "a.json": '{"title": "a"}', "a.f0.txt": "0 220\n0.5 220"}
    with pytest.warns(DtmstWarning) as caught:
        (example,) = load_dataset(str(folder_of(tmp_path / "set", files)), curves=True).examples
    assert len(caught) == 2
    assert list(example.curve.hz) == [220, 220]


def test_a_broken_note_file_does_not_give_way_to_another(tmp_path):
    files = {"a.csv": TWO_NOTES + "2,x,60", "a.json": "[[0.2, 0.9, 60]]"}
    with pytest.raises(DataError, match="line 4"):
        load_dataset(str(folder_of(tmp_path / "set", files)))


def test_a_list_of_columns_may_start_with_a_dash(cli, tmp_path):
    folder = folder_of(tmp_path / "set", {"a.csv": "1,0.2,0.9,60\n2,1,1.8,62"})
    flags = ("--columns", "-,onset,offset,midi", "--estimate-columns", "-,onset,offset,midi")
    assert cli("evaluate", folder, "--estimates", folder, *flags)[0] == 0


def test_the_report_is_saved_though_the_pipe_is_closed(cli, tmp_path, monkeypatch):
    def closed(text):
        raise OSError("the reader has gone")

    folder = folder_of(tmp_path / "set", {"a.csv": TWO_NOTES})
    monkeypatch.setattr("dtmst.cli.evaluate.print", closed, raising=False)
    assert cli("evaluate", folder, "--estimates", folder, "-o", tmp_path / "r.csv")[0] == 1
    assert "note_f1" in (tmp_path / "r.csv").read_text()


def test_a_missing_set_is_named_before_any_work(cli, labelled, tmp_path, monkeypatch):
    monkeypatch.setenv("DTMST_DATA", str(tmp_path))
    status, printed, (error,) = cli("evaluate", labelled, "ssvd")
    assert (status, printed) == (1, "")
    assert "the data set ssvd is missing" in error


def test_singreal_splits_into_development_and_test(data_root):
    dev, test = ({e.name for e in load_dataset(f"singreal-{p}").examples} for p in ("dev", "test"))
    names = sorted(example.name for example in load_dataset("singreal").examples)
    assert (dev, test, len(names)) == (set(names[::3]), set(names) - dev, 35)


def test_vocadito_is_read_from_onset_hz_and_duration(data_root):
    note = load_dataset("vocadito").examples[0].notes[0]
    assert (note.onset, note.offset, note.pitch) == pytest.approx((0.66, 0.95, 49.63), abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("arguments", "published"),
    [
        ("singreal --system paper --paper-scoring", [0.825, 0.797, 0.590]),
        ("singreal", [0.861, 0.715, 0.615]),
        ("singreal-dev", [0.908, 0.863, 0.752]),
        ("ssvd", [0.919, 0.743, 0.701]),
    ],
)
def test_the_shipped_models_keep_their_accuracy(cli, data_root, tmp_path, arguments, published):
    """No F1 may fall more than half a point below those of the shipped weights."""
    assert cli("evaluate", *arguments.split(), "-o", tmp_path / "report.json")[0] == 0
    scores = f1(json.loads((tmp_path / "report.json").read_text())[0]["mean"])
    assert np.all(np.subtract(published, scores) <= 0.0055), scores  # they are rounded
