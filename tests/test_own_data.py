"""Training on a folder of labelled takes, alone or beside a corpus."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile
from short_runs import ROOT, TINY_MODEL, config, logged, write_corpus

from dtmst import DtmstError, DtmstWarning, Note
from dtmst.formats.table import write_csv
from dtmst.notes import PitchCurve, midi_to_hz
from dtmst.settings import parse_settings
from dtmst.training import folders, labelled, run
from dtmst.training.config import DataConfig, RunConfig
from dtmst.training.corpus import SongFiles, list_songs
from dtmst.training.lessons import READERS
from dtmst.training.sung_labels import labels_with_curve

ONE_STEP = (
    *("trainer=cpu", "trainer.max_steps=1", "trainer.precision=32-true", "data.batch_size=2"),
    *("data.clips.seconds=1", "trainer.enable_progress_bar=false"),
    "+trainer.enable_model_summary=false",
)


@pytest.fixture
def write_takes(tmp_path, monkeypatch, demo_samples, demo_notes):
    """In the current folder, where none of our data sets, corpora or runs can be found."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("DTMST_DATA", raising=False)
    monkeypatch.setattr(run, "export_model", lambda *_: None)

    def write(*names):
        for number, name in enumerate(names):
            (stem := Path("takes", name)).parent.mkdir(parents=True, exist_ok=True)
            soundfile.write(f"{stem}.wav", demo_samples[: 40_000 + 1000 * number], 16_000)
            write_csv([note for note in demo_notes if note.onset < 2.4], Path(f"{stem}.csv"))

    return write


def train(output, *overrides):
    """Returns what the run says of its corpora."""
    run.train(config(*TINY_MODEL, *ONE_STEP, f"output_dir={output}", *overrides))
    return json.loads(Path(output, "run.json").read_text())["corpora"]


def written():
    return {(path, path.stat().st_mtime_ns) for path in Path("corpora").rglob("*.flac")}


def prepared():
    (manifest,) = Path("corpora").glob("takes-*/manifest.json")
    return {song["recording"]: song["split"] for song in json.loads(manifest.read_text())["songs"]}


NOTE_EXPERIMENTS = [
    each for each in sorted(ROOT.glob("conf/experiment/*")) if each.stem not in ("band", *READERS)
]


@pytest.mark.parametrize("path", NOTE_EXPERIMENTS, ids=lambda p: p.stem)
def test_alone_a_folder_is_all_that_an_experiment_needs(path):
    recipe = parse_settings(RunConfig, config(f"experiment={path.stem}", "data.folder=takes"))
    assert (recipe.corpora, recipe.data.validation, recipe.start_from) == (["folder"], (), None)
    assert recipe.augmentation.real_room_share == recipe.augmentation.real_noise_share == 0


def test_the_users_split_is_kept_and_only_changed_files_are_prepared_again(
    write_takes, monkeypatch, capsys
):
    write_takes("train/a", "train/b", "valid/c", "test/d", "stray")
    with pytest.warns(DtmstWarning) as caught:
        assert train("first", "data.folder=takes")["folder"]["songs"] == 2
    assert [str(each.message) for each in caught if each.category is DtmstWarning] == [
        f"{Path('takes/stray.wav')} lies outside train/ and valid/ and is left out",
    ]
    assert prepared() == {"train/a": "train", "train/b": "train", "valid/c": "valid"}
    assert logged(Path("first"), "valid/recordings") == {1: 1}
    printed, errors = capsys.readouterr()
    assert "2 to train on, 1 held out, 1 kept for testing" in printed
    assert "preparing: 100%" in errors

    shutil.rmtree("takes/test")
    Path("takes/stray.wav").unlink()
    songs = written()
    train("first", "data.folder=takes", "trainer.max_steps=2")
    assert written() == songs
    assert "Resuming the run in first from step 1" in capsys.readouterr().out

    labels = Path("takes/train/b.csv")
    labels.write_text("".join(labels.read_text().splitlines(keepends=True)[:-1]))
    with pytest.raises(DtmstError, match="their files have changed since it started"):
        train("first", "data.folder=takes", "trainer.max_steps=3")
    assert len(written() - songs) == 1
    (corpus,) = Path("corpora").iterdir()
    first, second = (len(song.notes()) for song, _ in list_songs(corpus, "train"))
    assert (first - second, len(list(corpus.glob("train/*.flac")))) == (1, 2)


@pytest.mark.parametrize(
    ("given", "stored"), [((), "performed"), (("postprocess.mode=score",), "score")]
)
def test_the_model_takes_the_mode_of_the_labels_and_its_run_holds_no_recording(
    write_takes, monkeypatch, capsys, given, stored
):
    write_takes("a", "b")
    modes = []
    monkeypatch.setattr(
        run, "export_model", lambda _, made, __: modes.append(made.decoding["mode"])
    )
    train("run", "data.folder=takes", *given)
    assert modes == [stored]
    assert f"mode is {stored}; folder is scored in mode performed" in capsys.readouterr().out
    assert {path.suffix for path in Path("run").rglob("*.*")} <= {".json", ".ckpt", ".csv", ".yaml"}


def test_takes_are_prepared_again_when_the_shipped_models_change(write_takes, monkeypatch):
    write_takes("a", "b")
    folder = folders.read_folder("takes", Path("takes"), DataConfig({}, (), 1, None))

    def prepare():
        folder.prepare()
        return {path.stat().st_mtime_ns for path in folder.corpus.glob("*/*.pitch.npy")}

    first = prepare()
    assert prepare() == first
    manifest = (folder.corpus / "manifest.json").read_bytes()
    monkeypatch.setattr(labelled, "system_fingerprint", lambda _: "of better weights")
    assert not prepare() & first
    # The labels came out the same, so a run on them goes on.
    assert (folder.corpus / "manifest.json").read_bytes() == manifest


def test_a_stopped_preparation_goes_on(write_takes, monkeypatch):
    write_takes("train/a", "valid/b")
    write = SongFiles.write

    def write_one(song, *content):
        if song.stem.parent.name == "valid":
            raise KeyboardInterrupt
        write(song, *content)

    with monkeypatch.context() as patch:
        patch.setattr(SongFiles, "write", write_one)
        with pytest.raises(KeyboardInterrupt):
            train("run", "data.folder=takes")
    first = written()
    train("run", "data.folder=takes")
    assert (len(first), len(written() - first), len(written())) == (1, 1, 2)


@pytest.mark.parametrize(
    "share",
    [
        ("data.folder=takes", "+data.shares.folder=1"),
        ("+corpus.b.folder=takes", "+data.shares.b=1"),
    ],
)
def test_a_folder_can_be_one_share_beside_a_corpus(write_takes, share):
    write_takes("a", "b", "c")
    ours = (f"+corpus.a.folder={write_corpus(Path('ours'))}", "+data.shares.a=1")
    corpora = train("run", "data.shares.paper=0", "data.validation=[]", *ours, *share)
    assert [corpus["songs"] for corpus in corpora.values()] == [1, 2]


def test_a_melody_is_trained_and_scored_on_pitch_curves_that_lie_elsewhere(write_takes):
    write_takes("a_MIX", "b_MIX")
    Path("labels").mkdir()
    for name in "ab":
        rows = [(n / 100, 220 * (50 <= n < 200)) for n in range(240)]
        np.savetxt(f"labels/{name}_MELODY2.csv", rows, "%g", ",")
    keys = ("data.folder=takes", "data.references=labels", "output_dir=run")
    run.train(config("experiment=melody", *ONE_STEP, *keys))
    assert list(logged(Path("run"), "valid/folder/raw_pitch_accuracy")) == [1]
    ((song, _),) = list_songs(next(Path("corpora").iterdir()), "train")
    assert song.pitch_curve()[[20, 100, 220]].tolist() == [0, 57, 0]
    assert song.notes()[[0, -1], [0, 1]].tolist() == [0.5, 2.0]


def test_heard_onsets_cut_a_curve_into_notes_but_move_none_of_its_edges():
    pitch = np.repeat([0, 60, 62, 0, 64], [50, 50, 50, 20, 3])
    curve = PitchCurve(np.arange(len(pitch)) / 100, midi_to_hz(pitch), pitch > 0)
    notes = labels_with_curve([], curve, [Note(0.53, 1, 70), Note(1, 1.6, 70)]).notes
    rows = [(note.onset, note.offset, note.pitch) for note in notes]
    np.testing.assert_allclose(rows, [(0.5, 1, 60), (1, 1.5, 62)])


def test_the_users_own_curve_is_a_fact_even_where_it_leaves_the_notes():
    pitch = np.repeat([0, 60.4, 65], 50)
    curve = PitchCurve(np.arange(len(pitch)) / 100, midi_to_hz(pitch), pitch > 0)
    labels = labels_with_curve([Note(0.5, 1.5, 60)], curve, [])
    assert labels.notes == [Note(0.5, 1.5, 60)]
    np.testing.assert_allclose(labels.pitch_curve[[25, 75, 125, -1]], [0, 60.4, 65, 0])


def test_every_bad_file_is_named_before_anything_is_written(write_takes):
    write_takes("a", "b", "c", "d")
    Path("takes/a.wav").write_text("junk")
    Path("takes/b.csv").write_text("onset,offset,midi\n2,1,60\n")
    with pytest.raises(DtmstError) as failure:
        train("run", "data.folder=takes")
    assert sorted(re.findall(r"takes.(\w\.\w+)", str(failure.value))) == ["a.wav", "b.csv"]
    assert [path.name for path in Path().iterdir()] == ["takes"]


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        (["data.folder=nowhere"], "nowhere is not a folder"),
        (["data.folder=."], "run this from outside"),
        (["data.folder=takes"], "nothing to train on"),
        (["data.folder=takes/valid"], "two recordings or more"),
        (["data.folder=takes", "data.hold_out=20"], "hold_out must be"),
        (["+data.shares.folder=1", "data.validation=[]"], "needs data.folder"),
    ],
)
def test_wrong_usage_names_its_cause(write_takes, keys, cause):
    write_takes("valid/a")
    with pytest.raises(DtmstError, match=cause):
        train("run", *keys)
