import json
import shutil
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
import torch
from safetensors.torch import load_file
from short_runs import ROOT, checkpoint

import dtmst
from dtmst import Note
from dtmst.evaluation.datasets import Dataset, Example
from dtmst.features.front_end import compute_features
from dtmst.networks.base import TorchRunner
from dtmst.networks.model import load_model, load_network, shipped_folder
from dtmst.notes import PitchCurve, midi_to_hz
from dtmst.training import finetuning
from dtmst.training.finetuning import Comparison, fit_decoder
from dtmst.training.module import TranscriptionModule
from dtmst.training.splits import split_dataset
from dtmst.training.sung_labels import sung_labels


@pytest.fixture
def takes(tmp_path, demo_samples, demo_notes):
    """Three recordings, with tables of onset, Hz and duration that have no header."""
    folder = tmp_path / "takes"
    folder.mkdir()
    for name, seconds in zip("abc", (3, 3.5, 4), strict=True):
        soundfile.write(folder / f"{name}.wav", demo_samples[: int(16_000 * seconds)], 16_000)
        rows = [(n.onset, midi_to_hz(n.pitch), n.offset - n.onset) for n in demo_notes]
        np.savetxt(folder / f"{name}.txt", [row for row in rows if row[0] < seconds], "%.3f")
    return folder


@pytest.fixture
def finetune(cli, takes, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(finetuning, "BATCH_SIZE", 2)
    columns = ("--columns", "onset,hz,duration")
    return lambda *more: cli(
        "finetune", takes, "-o", tmp_path / "out", *columns, "--steps", 2, *more
    )


def assert_moved_a_little(folder, system):
    before = load_file(shipped_folder(system) / "model.safetensors")
    after = checkpoint(folder)["state_dict"]
    moves = [(after[f"network.{k}"] - before[k]).abs().max() for k in before if "weight" in k]
    assert 0 < torch.stack(moves).min() <= torch.stack(moves).max() < 1e-3


def assert_fit_to_share(output, tmp_path):
    """Only weights, settings and logs, without a path of this machine."""
    files = [path for path in output.rglob("*") if path.is_file()]
    assert {path.name for path in files} <= {
        *("model.json", "model.onnx", "model.safetensors", "best.ckpt", "last.ckpt", "README.md"),
        *("config.json", "run.json", "manifest.json", "metrics.csv", "hparams.yaml", "recipe.json"),
    }
    for place in (tmp_path, ROOT, Path(sys.prefix)):
        assert [path.name for path in files if bytes(place) in path.read_bytes()] == []
    assert not list(tmp_path.rglob("*.flac"))


def test_fine_tuning_leaves_a_model_with_the_scores_it_prints(
    finetune, cli, takes, tmp_path, demo_samples, monkeypatch
):
    monkeypatch.chdir(tmp_path)  # away from the clone
    (takes / "unlabelled.wav").write_text("junk")
    status, printed, errors = finetune()
    assert (status, len(errors)) == (0, 1)
    assert "unlabelled.wav has no note file" in errors[0]
    assert "2 to train on, 1 held out" in printed
    assert "The model's mode is performed" in printed
    assert_moved_a_little(tmp_path / "out", "default")
    assert_fit_to_share(tmp_path / "out", tmp_path)

    songs = json.loads((tmp_path / "out/corpus/manifest.json").read_text())["songs"]
    (held_out,) = (song["recording"] for song in songs if song["split"] == "valid")
    rows = {line.split()[0]: line.split()[1:] for line in printed.splitlines() if line}
    for row, model in (("before", ()), ("after", ("--checkpoint", "out"))):
        cli("evaluate", takes, "--columns", "onset,hz,duration", *model, "-o", f"{row}.json")
        scores = json.loads((tmp_path / f"{row}.json").read_text())[0]["files"][held_out]
        levels = ("onset", "note", "note_offset")
        assert rows[row] == [f"{100 * scores[f'{level}_f1']:.1f}" for level in levels]

    model = load_model(tmp_path / "out")
    features = compute_features(demo_samples, model.settings.features).network_input
    expected = TorchRunner(load_network(tmp_path / "out/model"))(features)
    for name, values in model.runner(features).items():
        np.testing.assert_allclose(values, expected[name], atol=2e-3)


def test_the_papers_model_is_fine_tuned_and_its_run_is_kept(finetune, unexported, takes, tmp_path):
    status, printed, _ = finetune("--system", "paper", "--steps", 1)
    assert status == 0
    assert_moved_a_little(tmp_path / "out", "paper")
    status, again, _ = finetune("--system", "paper", "--steps", 1)
    resumed = f"Resuming the run in {tmp_path / 'out'} from step 1\n"
    assert (status, again.replace(resumed, "")) == (0, printed)
    assert resumed in again

    assert "holds a run with other" in finetune()[2][0]
    (takes / "a.txt").write_text("1 220 1\n")
    assert "another run" in finetune("--system", "paper")[2][0]
    assert checkpoint(tmp_path / "out")["global_step"] == 1


def test_an_interrupted_run_leaves_no_recording_and_goes_on(
    finetune, unexported, tmp_path, monkeypatch
):
    def interrupt(*_):
        assert not list((tmp_path / "out").rglob("*.flac"))  # so a kill leaves none there either
        raise KeyboardInterrupt

    assert finetune("--steps", 1)[0] == 0
    with monkeypatch.context() as patch:
        patch.setattr(TranscriptionModule, "on_train_batch_start", interrupt)
        assert finetune()[0] == 130
    assert_fit_to_share(tmp_path / "out", tmp_path)
    status, printed, _ = finetune("--mode", "score")
    assert status == 0
    assert "from step 1" in printed
    assert "The model's mode is score" in printed


def test_the_run_of_an_earlier_release_goes_on_and_loses_its_recordings(
    finetune, unexported, tmp_path, demo
):
    out = tmp_path / "out"
    assert finetune("--system", "paper", "--steps", 1)[0] == 0
    config, record = (json.loads((out / name).read_text()) for name in ("config.json", "run.json"))
    config |= {"output_dir": str(out), "start_from": str(shipped_folder("paper").resolve())}
    config["postprocess"]["threshold"] = 0.4
    record["corpora"]["own"]["manifest_sha256"] = "that of another release"
    (out / "config.json").write_text(json.dumps(config))
    (out / "run.json").write_text(json.dumps(record))
    (out / "corpus/train").mkdir()
    shutil.copy(demo, out / "corpus/train")
    status, printed, _ = finetune("--system", "paper")
    assert (status, "from step 1" in printed) == (0, True)
    assert_fit_to_share(out, tmp_path)


def test_the_melody_model_is_fine_tuned_on_the_users_split(finetune, unexported, takes, tmp_path):
    for name, part in zip("abc", ("train", "valid", "valid"), strict=True):
        (takes / part).mkdir(exist_ok=True)
        for path in takes.glob(f"{name}.*"):
            path.rename(takes / part / path.name)
    status, printed, errors = finetune("--system", "melody", "--steps", 1)
    assert (status, errors) == (0, [])
    assert "1 to train on, 2 held out" in printed
    assert_moved_a_little(tmp_path / "out", "melody")


def test_every_bad_file_is_named_at_once(finetune, takes, tmp_path):
    names = ("cut", "empty", "junk", "late", "silent", "words")
    for name in names:
        shutil.copy(takes / "a.wav", takes / f"{name}.wav")
        shutil.copy(takes / "a.txt", takes / f"{name}.txt")
    (takes / "cut.wav").write_bytes((takes / "c.wav").read_bytes()[:90_000])
    (takes / "empty.txt").write_text("")
    (takes / "junk.wav").write_text("junk")
    (takes / "late.txt").write_text("15 220 0.4\n")
    soundfile.write(takes / "silent.wav", np.zeros(80_000), 16_000)
    (takes / "words.txt").write_text("1 220 1\n2 220 long\n")
    status, _, errors = finetune()
    assert (status, len(errors)) == (1, len(names))
    assert not (tmp_path / "out").exists()
    for name in names:
        assert sum(f"{takes / name}." in line for line in errors) == 1


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--steps", 0), "steps must be"),
        (("--hold-out", 20), "hold_out must be"),
        (("--learning-rate", "nan"), "learning_rate must be"),
        (("--checkpoint", "nowhere"), "does not exist"),
        (("-o", "takes/model"), "must lie outside"),
        (("-o", "."), "holds other files"),
    ],
)
def test_wrong_usage_is_one_line_and_writes_nothing(finetune, tmp_path, monkeypatch, flags, cause):
    monkeypatch.chdir(tmp_path)
    before = set(tmp_path.rglob("*"))
    status, _, (line,) = finetune(*flags)
    assert status > 0
    assert cause in line
    assert set(tmp_path.rglob("*")) == before


def test_one_recording_is_too_few(finetune, takes):
    for path in takes.glob("[bc].*"):
        path.unlink()
    assert "two recordings or more" in finetune()[2][0]


@pytest.mark.parametrize(("share", "count"), [(0, 1), (0.2, 2), (1, 9)])
def test_the_split_keeps_some_on_each_side_and_a_stem_on_one(share, count):
    examples = [Example(f"{n}{s}", Path(f"{n}.{s}"), []) for n in range(10) for s in "ab"]
    parts = split_dataset(Dataset("takes", examples, []), share, seed=0)
    taught, held_out = ({each.recording.stem for each in part.examples} for part in parts)
    assert (len(held_out), len(taught), taught & held_out) == (count, 10 - count, set())


def test_the_decoder_is_fitted_to_the_labels(demo, tmp_path):
    folder = shutil.copytree(shipped_folder("paper"), tmp_path / "model")
    notes = dtmst.transcribe(demo, system="paper", settings={"hold": False}).notes
    assert fit_decoder(folder, Dataset("takes", [Example("demo", demo, notes)], []))
    assert dtmst.transcribe(demo, checkpoint=folder).notes == notes


def test_a_loss_is_no_improvement():
    comparison = Comparison(np.full((5, 3), 80.0), np.tile([81.0, 78.0, 77.0], (5, 1)))
    gain, interval = (line.split()[-3:] for line in comparison.table().splitlines()[-2:])
    assert (gain, interval) == (["+1.0", "-2.0", "-3.0"], ["-3.0", "to", "-3.0"])
    assert not comparison.improved


def heard(*pitches):
    """A second of each pitch, where 0 is a rest."""
    curve = np.repeat(pitches, 100)
    return PitchCurve(np.arange(len(curve)) / 100, midi_to_hz(curve) * (curve > 0), curve > 0)


def middles(labels):
    return labels.pitch_curve[50::100].round(3).tolist()


def test_labels_correct_an_octave_but_do_not_detune_the_model():
    notes = [Note(n, n + 1, pitch) for n, pitch in enumerate([60.3, 62.1, 63.8, 55.2, 70.5])]
    labels = sung_labels(notes, heard(60, 62, 64, 67, 65, 0, 60))
    np.testing.assert_equal(middles(labels), [60, 62, 64, 55, np.nan, 0, np.nan])
    assert labels.notes == notes
    assert labels.fit


def test_written_labels_do_not_hold_the_voice_through_a_rest():
    notes = [Note(0, 2, 60), Note(2, 3, 62)]
    labels = sung_labels(notes, heard(59.4, 0, 62.7))
    np.testing.assert_equal(middles(labels), [59.4, 0, 62.7])
    assert labels.notes == [replace(notes[0], offset=1), notes[1]]


def test_labels_in_another_octave_teach_no_pitch():
    labels = sung_labels([Note(0, 1, 72), Note(1, 2, 74)], heard(60, 62))
    assert np.isnan(middles(labels)).all()
    assert not labels.fit
