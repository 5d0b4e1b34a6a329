"""Prove a GPU on each network that `train.py` trains: make gpu-check

Each shipped network must give on the GPU what its graph gives on the CPU. Its experiment must then
train in bfloat16 until the loss falls, resume and export. The clips come from the demo and from a
few chords, so nothing is downloaded. Without a GPU, the same runs on the CPU, in a few small steps.
"""

import csv
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, ClassVar

import numpy as np
import torch
from hydra import compose, initialize_config_dir
from lightning.pytorch.profilers import Profiler
from omegaconf import OmegaConf

import dtmst
from dtmst.audio import Recording
from dtmst.features.front_end import compute_features
from dtmst.features.torch_front_end import TorchFrontEnd
from dtmst.formats import read_notes
from dtmst.music.chord_names import chord_pitches
from dtmst.music.score import chord_spans
from dtmst.networks.base import TorchRunner
from dtmst.networks.model import load_model, load_network, shipped_folder
from dtmst.notes import hz_to_midi
from dtmst.training import studio
from dtmst.training.corpus import CURVE_HOP_S, SAMPLE_RATE, SongFiles, write_manifest
from dtmst.training.run import train

ROOT = Path(__file__).parents[1]
DEMO = ROOT / "docs/demo.flac"
EXPERIMENTS = ("paper", "default", "melody", "band")
HAS_GPU = torch.cuda.is_available()
DEVICE, STEPS = ("cuda", 200) if HAS_GPU else ("cpu", 12)
ON_GPU, ON_CPU = ["trainer=gpu"], ["trainer=cpu", "data.batch_size=2", "data.clips.seconds=1"]
# A pitch may jump where nobody sings, so a few values may differ by more.
TOLERANCE, FEWEST_ALIKE, LEAST_FALL = 0.02, 0.99, 0.1
CHORDS, BEAT_S = ("C", "A:min", "F", "G:7") * 2, 0.5


class Stopwatch(Profiler):
    """When each batch was asked for, and when it came."""

    times: ClassVar[list[float]] = []

    def start(self, action_name: str) -> None:
        if action_name.endswith("train_dataloader_next"):
            self.times.append(time.perf_counter())

    stop = start

    @classmethod
    def speed(cls) -> tuple[float, float]:
        """The steps a second and the share of waiting, once the first batches are used up."""
        asked, came = np.reshape(cls.times, (-1, 2))[len(cls.times) // 4 :].T
        seconds = asked[-1] - asked[0]
        return (len(asked) - 1) / seconds, (came - asked)[:-1].sum() / seconds


def write_corpora(folder: Path) -> None:
    """`voice` has the demo, and `band` eight bars of struck chords."""
    voice, curve = Recording(DEMO).samples(SAMPLE_RATE), dtmst.transcribe(DEMO).pitch_curve
    frames = curve.times.searchsorted(np.arange(0, curve.times[-1], CURVE_HOP_S))
    pitches = np.where(curve.voiced, hz_to_midi(curve.hz.clip(1)), 0)[frames]
    beats = BEAT_S * np.arange(4 * len(CHORDS) + 1)
    strokes = [
        (time, time + BEAT_S / 2, pitch)
        for time, label in zip(beats, np.repeat(CHORDS, 4), strict=False)
        for pitch in chord_pitches(label)
    ]
    length, rng = int(beats[-1] * SAMPLE_RATE), np.random.default_rng(0)
    band = studio.double(np.array(strokes), 0, length, rng) / 10
    for split in ("train", "valid"):
        sung, played = (SongFiles(folder / name / split / "0") for name in ("voice", "band"))
        sung.write(voice, read_notes(DEMO.with_suffix(".csv")), pitches)
        played.write_samples(band)
        played.write_beats(np.c_[beats, 1 + np.arange(len(beats)) % 4])
        played.write_chords(chord_spans(beats[::4], CHORDS))
    for name, samples in (("voice", voice), ("band", band)):
        song = {"name": "0", "seconds": len(samples) / SAMPLE_RATE, "dropped": False}
        song |= {"ensemble": name, "key": 0}
        write_manifest(folder / name, songs=[song | {"split": s} for s in ("train", "valid")])


def share_alike(name: str) -> float:
    """Of the shipped network's outputs, with its features, on this device and on ONNX Runtime."""
    model, samples = load_model(shipped_folder(name)), Recording(DEMO).samples(SAMPLE_RATE)
    front_end = model.settings.features
    expected = model.runner(compute_features(samples, front_end).network_input)
    features = TorchFrontEnd(front_end).to(DEVICE)(torch.from_numpy(samples)[None].to(DEVICE))
    actual = TorchRunner(load_network(shipped_folder(name)).to(DEVICE))(features[0].cpu().numpy())
    return min(float(np.mean(abs(actual[key] - expected[key]) < TOLERANCE)) for key in expected)


def run_config(name: str, folder: Path, steps: int) -> dict[str, Any]:
    """The experiment's own, but for its corpora, its rooms and its length."""
    overrides = [
        *(f"experiment={name}", f"output_dir={folder / 'runs' / name}", "data.validation=[]"),
        *(f"augmentation.{sounds}={folder / 'band'}" for sounds in ("rooms", "noises")),
        *("teacher_steps=0", "optimiser.warmup_steps=0", "optimiser.cosine_decay=false"),
        *(f"trainer.max_steps={steps}", f"validate_every={STEPS // 2}", "export=last"),
        *("optimiser.learning_rate=3e-3", "data.clips.voiceless_share=0"),
        *("trainer.precision=bf16-mixed", "trainer.log_every_n_steps=1"),
        *("trainer.enable_progress_bar=false", "+trainer.enable_model_summary=false"),
        "+trainer.profiler._target_=__main__.Stopwatch",
        *(ON_GPU if HAS_GPU else ON_CPU),
    ]
    with initialize_config_dir(str(ROOT / "conf"), version_base="1.3"):
        config: Any = OmegaConf.to_container(compose("train", overrides), resolve=True)
    for key, corpus in config["corpus"].items():
        is_band = ".backing." in corpus["_target_"]
        config["corpus"][key] = {"folder": str(folder / ("band" if is_band else "voice"))}
    config["data"]["shares"] = {next(iter(config["data"]["shares"])): 1.0}
    return dict(config)


def check(name: str, folder: Path) -> bool:
    alike = share_alike(name)
    for steps in (STEPS // 2, STEPS):
        Stopwatch.times.clear()
        model = train(run_config(name, folder, steps))
    dtmst.transcribe(DEMO, checkpoint=model)
    tables = sorted(model.parent.glob("logs/*/metrics.csv"))
    rows = (row for table in tables for row in csv.DictReader(table.read_text().splitlines()))
    losses = [float(row["train/loss"]) for row in rows if row["train/loss"]]
    first, last = np.mean(losses[: STEPS // 6]), np.mean(losses[-STEPS // 3 :])
    is_sound = alike >= FEWEST_ALIKE and len(losses) == STEPS and last < (1 - LEAST_FALL) * first
    rate, waiting = Stopwatch.speed()
    print(
        f"{name}: {'passed' if is_sound else 'FAILED'}; {alike:.1%} of its outputs as on the CPU, "
        f"loss {first:.2f} to {last:.2f}, {rate:.1f} steps a second, {waiting:.0%} waiting for data"
    )
    return bool(is_sound)


if __name__ == "__main__":
    print(f"torch {torch.__version__} on {torch.cuda.get_device_name() if HAS_GPU else 'the CPU'}")
    with TemporaryDirectory() as scratch:
        write_corpora(Path(scratch))
        results = [check(name, Path(scratch)) for name in sys.argv[1:] or EXPERIMENTS]
    sys.exit(not all(results))
