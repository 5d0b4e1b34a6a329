"""The recipes of the networks that learn from lessons: `notation` and `scene`."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
import torch
from scipy.ndimage import uniform_filter1d
from short_runs import checkpoint, config, logged, write_corpus
from tones import RATE, rock_band, tone

from data_gen.notation import generate, keys
from data_gen.notation.scores import SHARES, read_hymn
from data_gen.notation.singing import pulse
from data_gen.scenes import mixes
from dtmst.errors import DataError, UsageError
from dtmst.features.framing import runs
from dtmst.music.metre import QUARTER
from dtmst.networks.model import GRAPH_INPUT, open_graph
from dtmst.networks.rhythm import RhythmNetwork
from dtmst.networks.scene import STEP_FRAMES, WINDOW_FRAMES, scene_logits
from dtmst.notation.clues import TARGETS
from dtmst.training import run
from dtmst.training.corpus import SongFiles, write_manifest
from dtmst.training.lessons import Lessons, read_lessons
from dtmst.training.resuming import resumed_config

HYMN = "X: 1\nM: 3/4\nL: 1/4\nK: G\n" + 4 * (
    "[V: S1V1] [Q:1/4=90] G2 A | B2 d | (3c/B/A/ F G- | !fermata!G3 |\n"
    "w: a- men\n"
    "[V: S1V2] D2 D | D ^C C | E/F/ D D | z D2 |\n"
)
QUIET = ("trainer=cpu", "trainer.enable_progress_bar=false", "+trainer.enable_model_summary=false")


@pytest.fixture(scope="module")
def hymn(tmp_path_factory):
    (path := tmp_path_factory.mktemp("hymns") / "hymn.abc").write_text(HYMN)
    return read_hymn(path)[0]


def test_a_hymn_is_read_in_all_its_parts(hymn):
    assert (str(hymn.metre), hymn.sharps, hymn.tempo) == ("3/4", 1, 90)
    (alto,) = hymn.lower_parts
    assert [*hymn.notes[:9, 2]] == [67, 69, 71, 74, 72, 71, 69, 66, 67]
    assert hymn.notes[4:9, 0] / QUARTER == pytest.approx([6, 6 + 1 / 3, 6 + 2 / 3, 7, 8])
    assert hymn.notes[8, 1] == 12 * QUARTER
    assert [*alto[:10, 2]] == [62, 62, 62, 61, 61, 64, 66, 62, 62, 62]
    assert alto[9, 0] == 10 * QUARTER


def test_the_pulse_has_a_note_wherever_a_part_begins_one(hymn):
    rows = pulse([hymn.notes, *hymn.lower_parts])[:5] / (QUARTER, QUARTER, 1)
    assert rows.tolist() == [[0, 2, 67], [2, 3, 69], [3, 4, 71], [4, 5, 61], [5, 6, 74]]


@pytest.fixture(scope="module")
def notation(hymn, tmp_path_factory):
    """The overrides of a short run on one hymn, and its folder once it has run."""
    folder = tmp_path_factory.mktemp("notation")
    overrides = (
        *("experiment=notation", f"corpus.lessons.folder={folder}/corpus", *QUIET),
        *("corpus.lessons.workers=1", "corpus.lessons.recipe.songs=2", "data.batch_size=4"),
        *("corpus.lessons.recipe.lessons=8", "+corpus.lessons.recipe.dataset=none"),
        "trainer.precision=bf16-mixed",
        *("trainer.max_steps=12", "validate_every=6", "optimiser.warmup_steps=0"),
        "optimiser.cosine_decay=false",
    )
    scores = dict.fromkeys(SHARES, tuple(replace(hymn, name=str(n)) for n in range(60)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(generate, "read_scores", lambda _: scores)
        patch.setattr(keys, "EXCERPTS", 50)
        run.train(config(*overrides, f"output_dir={folder}/run"))
    return overrides, folder / "run"


def test_one_command_gives_the_rhythm_model_and_the_weights_for_keys(notation):
    overrides, folder = notation
    losses = logged(folder, "valid/loss")
    assert losses[12] < losses[6]
    degrees = json.loads((folder / "model/numbers.json").read_text())["degrees"]
    assert set(np.argsort(degrees)[-6:]) == {0, 2, 4, 5, 7, 11}

    options = config(*overrides)["model"]["network"]
    network = RhythmNetwork(**{key: options[key] for key in options if key != "_target_"}).eval()
    assert network.targets.tolist() == TARGETS.tolist()
    with np.load(folder / "model/weights.npz") as arrays:
        network.load_state_dict({name: torch.tensor(each) for name, each in arrays.items()})
    first = Lessons(folder.parent / "corpus", "valid", 0).groups[0][0].clues[None, :1]
    features = np.concatenate([first, np.zeros((1, 1, options["width"]))], 2, dtype=np.float32)
    exported = open_graph(folder / "model/model.onnx").run(None, {GRAPH_INPUT: features})[0]
    expected = network(torch.tensor(first).float())["log_chances"].detach()
    np.testing.assert_allclose(np.exp(exported), expected.exp(), atol=1e-5)


def test_a_run_on_lessons_resumes_by_its_folder_to_the_same_weights(
    notation, tmp_path, monkeypatch
):
    overrides, whole = notation
    monkeypatch.setattr(run, "export_reader", lambda *_: None)
    run.train(config(*overrides, f"output_dir={tmp_path}", "trainer.max_steps=6"))
    again = [f"output_dir={tmp_path}", "trainer.max_steps=12"]
    run.train(resumed_config(config(*again), again))
    resumed, expected = (checkpoint(each)["state_dict"] for each in (tmp_path, whole))
    torch.testing.assert_close(resumed, expected, rtol=0, atol=0)


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("data.folder=takes", "takes no data.folder"),
        ("model.network.clues=30", "clues must be 22"),
        ("+model.network.depth=2", "wrong settings for the network"),
    ],
)
def test_what_does_not_fit_the_lessons_is_named(notation, tmp_path, override, cause):
    with pytest.raises(UsageError, match=cause):
        run.train(config(*notation[0], f"output_dir={tmp_path}", override))


def test_a_damaged_file_of_lessons_is_named(notation, tmp_path):
    corpus = shutil.copytree(notation[1].parent / "corpus", tmp_path / "corpus")
    (corpus / "train/00001.lessons.npz").write_bytes(b"PK")
    with pytest.raises(DataError, match=r"00001\.lessons"):
        Lessons(corpus, "train", 0)


def test_staccato_keeps_the_pitch_of_each_note_and_rests_between_them():
    sung = tone([57, 64], 3.6, partials=1)
    short = mixes.staccato(sung, np.array([0.2, 2.0]) * RATE, np.random.default_rng(0))
    notes = [short[first:stop] for first, stop in runs(uniform_filter1d(abs(short), 160) > 0.01)]
    assert max(map(len, notes)) < 0.4 * RATE < sum(map(len, notes)) < 0.75 * len(short)
    hz = [abs(np.fft.rfft(note, RATE)).argmax() for note in notes[:4]]
    assert hz == pytest.approx([220, 330, 220, 330], abs=3)


@pytest.fixture
def banks(tmp_path, demo_samples, monkeypatch):
    """The demo stands in for all recordings."""
    loud = demo_samples / demo_samples.std()
    monkeypatch.setattr(mixes, "_recordings", lambda _: [loud] * 12)
    voice, parts, band = write_corpus(tmp_path / "voice"), tmp_path / "parts", tmp_path / "band"
    song = {"name": "0", "split": "train", "seconds": 5, "dropped": False}
    song |= {"key": 0, "ensemble": "band"}
    for folder, samples in (
        (parts, np.c_[tone(64, 5), tone(60, 5)]),
        (band, rock_band([4] * 4)[: 5 * RATE]),
    ):
        SongFiles(folder / "train/0").write_samples(samples / abs(samples).max())
        write_manifest(folder, songs=[song | {"recording": each} for each in ("a", "sms-a")])
    others = {"parts": parts, "backing": band, "instrumental": band}
    return dict.fromkeys(mixes.LABELLED, voice) | others


def test_each_kind_of_clip_has_its_scene(banks):
    scenes = mixes.Scenes(banks, np.random.default_rng(0))
    clips = {kind: getattr(scenes, kind)() for kind in mixes.KINDS}
    assert {(len(samples), samples.any()) for samples, scene in clips.values() if scene} == {
        (mixes.LENGTH, True)
    }
    assert [clips[kind][1] for kind in ("chorister", "choir", "song")] == ["solo", "choir", "band"]


def test_one_command_gives_the_weights_that_choose_the_source(banks, tmp_path):
    settings = config(
        *("experiment=scene", f"corpus.lessons.folder={tmp_path}/lessons", *QUIET),
        *("corpus.lessons.workers=1", "corpus.lessons.needs=[]", "corpus.lessons.recipe.sets=[]"),
        *("corpus.lessons.recipe.songs=2", "corpus.lessons.recipe.lessons=10"),
        *(f"corpus.lessons.recipe.banks.{name}={folder}" for name, folder in banks.items()),
        *(f"corpus.lessons.recipe.augmentation.real_{each}_share=0" for each in ("room", "noise")),
        *("data.batch_size=2", "trainer.max_steps=300", "optimiser.warmup_steps=0"),
        f"output_dir={tmp_path}/run",
    )
    with np.load(run.train(settings) / "weights.npz") as weights:
        lessons = list(read_lessons(tmp_path / "lessons", "train"))
        windows = np.array([each.clues[: WINDOW_FRAMES // STEP_FRAMES] for each in lessons])
        chosen = scene_logits(weights, windows).argmax(axis=1)
    assert chosen.tolist() == [each.targets[0] for each in lessons]
    assert len(set(chosen)) > 2
