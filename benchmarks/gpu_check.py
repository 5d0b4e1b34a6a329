"""Prove a GPU on each network that `train.py` trains: make gpu-check

Each shipped network must give on the GPU what its graph gives on the CPU. Its experiment must then
train in bfloat16 until the loss falls, resume and export. The clips come from the demo and from a
few chords, so nothing is downloaded. Without a GPU, the same runs on the CPU, in a few small steps.
"""

import shutil
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import Any, ClassVar

import numpy as np
import torch
from hydra import compose, initialize_config_dir
from lightning import Trainer
from lightning.pytorch.profilers import Profiler
from omegaconf import OmegaConf
from scipy.special import softmax
from torch import Tensor, nn

import dtmst
from data_gen.notation.generate import lesson_of as rhythm_lesson
from data_gen.notation.scores import SHARES, Melody
from data_gen.notation.singing import Singers
from data_gen.scenes.generate import lesson_of as scene_lesson
from data_gen.scenes.mixes import LENGTH
from dtmst.audio import Recording
from dtmst.features.front_end import compute_features
from dtmst.features.torch_front_end import TorchFrontEnd
from dtmst.formats import read_notes
from dtmst.music.chord_names import chord_pitches
from dtmst.music.metre import QUARTER, Metre
from dtmst.music.score import chord_spans
from dtmst.networks.base import TorchRunner
from dtmst.networks.model import ARRAYS, load_model, load_network, shipped_folder
from dtmst.networks.scene import STEP_FRAMES, WINDOW_FRAMES, scene_logits
from dtmst.notation.learnt import NUMBERS, RhythmModel
from dtmst.notes import Floats, hz_to_midi
from dtmst.settings import parse_settings
from dtmst.training import studio
from dtmst.training.checkpoints import LAST, read_checkpoint
from dtmst.training.config import RunConfig
from dtmst.training.corpus import CURVE_HOP_S, SAMPLE_RATE, SongFiles, write_manifest
from dtmst.training.lessons import READERS, write_lessons
from dtmst.training.module import RunModule
from dtmst.training.run import Task, build_task, train
from dtmst.training.trainer import quieten_lightning

ROOT = Path(__file__).parents[1]
DEMO = ROOT / "docs/demo.flac"
EXPERIMENTS = ("paper", "default", "melody", "band", "ensemble", *READERS)
# The corpus that stands in for those of each package in `data_gen`, if it is not `voice`.
STAND_INS = {"backing": "band", "choir": "choir", "scenes": "scene", "notation": "notation"}
HAS_GPU = torch.cuda.is_available()
DEVICE, STEPS = ("cuda", 200) if HAS_GPU else ("cpu", 20)
ON_CPU = ("data.batch_size=2", "data.clips.seconds=1", "data.clips.voiceless_share=0")
BATCHES = 4  # the first ones, on which the loss is measured before and after
# A pitch may jump where nobody sings, so a few values may differ by more.
TOLERANCE, FEWEST_ALIKE, LEAST_FALL = 0.02, 0.99, 0.1
CHORDS, BEAT_S = ("C", "A:min", "F", "G:7") * 2, 0.5
DUET, FIFTH = ("alto", "tenor"), 7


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
    """`voice` has the demo, `choir` the demo and its fifth, and `band` eight bars of chords.

    `scene` has lessons of these three, and `notation` of a tune in even quarters.
    """
    voice, curve = Recording(DEMO).samples(SAMPLE_RATE), dtmst.transcribe(DEMO).pitch_curve
    frames = curve.times.searchsorted(np.arange(0, curve.times[-1], CURVE_HOP_S))
    pitches = np.where(curve.voiced, hz_to_midi(curve.hz.clip(1)), 0)[frames]
    notes, rng = read_notes(DEMO.with_suffix(".csv")), np.random.default_rng(0)
    duet = np.c_[studio.harmony(voice, rng, (FIFTH,)), voice]
    parts = [
        replace(note, pitch=note.pitch + interval, voice=name)
        for note in notes
        for name, interval in zip(DUET, (FIFTH, 0), strict=True)
    ]
    beats = BEAT_S * np.arange(4 * len(CHORDS) + 1)
    strokes = [
        (time, time + BEAT_S / 2, pitch)
        for time, label in zip(beats, np.repeat(CHORDS, 4), strict=False)
        for pitch in chord_pitches(label)
    ]
    band = studio.double(np.array(strokes), 0, int(beats[-1] * SAMPLE_RATE), rng) / 10
    sounds = {"voice": voice, "choir": duet, "band": band}
    for split in ("train", "valid"):
        sung, together, played = (SongFiles(folder / name / split / "0") for name in sounds)
        sung.write(voice, notes, pitches)
        together.write(duet, parts, np.c_[pitches + FIFTH * (pitches > 0), pitches])
        played.write_samples(band)
        played.write_beats(np.c_[beats, 1 + np.arange(len(beats)) % 4])
        played.write_chords(chord_spans(beats[::4], CHORDS))
    for name, samples in sounds.items():
        song = {"name": "0", "seconds": len(samples) / SAMPLE_RATE, "dropped": False}
        song |= {"ensemble": name, "key": 0, "voices": DUET}
        write_manifest(folder / name, songs=[song | {"split": s} for s in ("train", "valid")])

    model = load_model(shipped_folder("default"))
    heard = {"solo": voice, "choir": duet.sum(axis=1), "band": band}
    scenes = [scene_lesson(samples[:LENGTH], scene, model) for scene, samples in heard.items()]
    rows = np.array([(QUARTER * n, QUARTER * (n + 1), 60 + n % 5) for n in range(24)])
    singers = Singers(dict.fromkeys(SHARES, (Melody("", Metre(4, 4), 0, rows, None),)), rng)
    rhythms = [rhythm_lesson(singers.draw()) for _ in range(16)]
    for name, lessons in (("scene", scenes), ("notation", rhythms)):
        files = [write_lessons(folder / name, number, lessons, 0) for number in range(2)]
        write_manifest(folder / name, songs=files)
    shutil.copy(shipped_folder("notation") / NUMBERS, folder / "notation")


def frames_on_both(name: str) -> Iterator[tuple[Floats, Floats]]:
    """Each output of a shipped network, with its features: on this device, and as it ships."""
    model, samples = load_model(shipped_folder(name)), Recording(DEMO).samples(SAMPLE_RATE)
    front_end = model.settings.features
    expected = model.runner(compute_features(samples, front_end).network_input)
    features = TorchFrontEnd(front_end).to(DEVICE)(torch.from_numpy(samples)[None].to(DEVICE))
    actual = TorchRunner(load_network(shipped_folder(name)).to(DEVICE))(features[0].cpu().numpy())
    return ((actual[key], expected[key]) for key in expected)


@torch.no_grad()
def choices_on_both(name: str, network: nn.Module, clues: Tensor) -> tuple[Floats, Floats]:
    """The same for the chances that a network which reads clues gives at the first step."""
    with np.load(shipped_folder(name) / ARRAYS) as stored:
        arrays = dict(stored)
    network.load_state_dict({key: torch.tensor(each) for key, each in arrays.items()})
    actual = network.eval().to(DEVICE)(clues.to(DEVICE))["log_chances"][:, 0].exp().cpu().numpy()
    if name == "scene":
        window = clues[:, : WINDOW_FRAMES // STEP_FRAMES].numpy()
        return actual, softmax(scene_logits(arrays, window), axis=1)
    shipped, first = RhythmModel(), clues[:, 0].numpy()
    return actual, np.exp(shipped(first, first[0, :0], shipped.start(len(first)))[0])


def run_config(name: str, folder: Path, *changes: str) -> dict[str, Any]:
    """The experiment's own, but for its corpora, its rooms and its optimiser's schedule."""
    overrides = [
        *(f"experiment={name}", f"output_dir={folder / 'runs' / name}", "data.validation=[]"),
        *("teacher_steps=0", "optimiser.warmup_steps=0", "optimiser.cosine_decay=false"),
        *(f"validate_every={STEPS // 2}", "export=last"),
        *("optimiser.learning_rate=3e-3", "trainer.precision=bf16-mixed"),
        *("trainer.enable_progress_bar=false", "+trainer.enable_model_summary=false"),
        "+trainer.profiler._target_=__main__.Stopwatch",
        "trainer=gpu" if HAS_GPU else "trainer=cpu",
        *changes,
    ]
    if name not in READERS:
        overrides += [f"augmentation.{sounds}={folder / 'band'}" for sounds in ("rooms", "noises")]
    with initialize_config_dir(str(ROOT / "conf"), version_base="1.3"):
        config: Any = OmegaConf.to_container(compose("train", overrides), resolve=True)
    for key, corpus in config["corpus"].items():
        package = corpus["_target_"].split(".")[1]
        config["corpus"][key] = {"folder": str(folder / STAND_INS.get(package, "voice"))}
    config["data"]["shares"] = {next(iter(config["data"]["shares"])): 1.0}
    return dict(config)


def first_batches(task: Task) -> tuple[list[dict[str, Tensor]], float]:
    """And how many of them one worker makes in a second of its processor's time."""
    task.data.trainer = Trainer(accelerator="cpu", logger=False, enable_checkpointing=False)
    task.data.setup("fit")
    loader = iter(task.data.train_dataloader())
    batches, start = [next(loader)], time.thread_time()
    batches += islice(loader, BATCHES - 1)
    return batches, (BATCHES - 1) / (time.thread_time() - start)


@torch.no_grad()
def mean_loss(module: RunModule, batches: list[dict[str, Tensor]]) -> float:
    """On the CPU and always with the same dropout, so that only the weights can change it."""
    torch.manual_seed(0)
    losses = (module.objective.losses(module.network(module.features(b)), b) for b in batches)
    return fmean(float(sum(each.values())) for each in losses)


def check(name: str, folder: Path) -> bool:
    untrained = build_task(parse_settings(RunConfig, run_config(name, folder, "workers=0")))
    module, (batches, supply) = untrained.module, first_batches(untrained)
    before = mean_loss(module, batches)
    smaller = () if HAS_GPU or name in READERS else ON_CPU
    for steps in (STEPS // 2, STEPS):
        Stopwatch.times.clear()
        model = train(run_config(name, folder, f"trainer.max_steps={steps}", *smaller))
    has_resumed = len(Stopwatch.times) <= 2 * (STEPS // 2 + 1)
    module.load_state_dict(read_checkpoint(model.parent / LAST)["state_dict"])
    after = mean_loss(module, batches)
    if name in READERS:
        outputs = [choices_on_both(name, module.network, module.features(batches[0]))]
    else:
        dtmst.transcribe(DEMO, checkpoint=model)
        outputs = [*frames_on_both(name)]
    alike = min(np.mean(abs(actual - expected) < TOLERANCE) for actual, expected in outputs)
    is_sound = alike >= FEWEST_ALIKE and has_resumed and after < (1 - LEAST_FALL) * before
    rate, waiting = Stopwatch.speed()
    print(
        f"{name}: {'passed' if is_sound else 'FAILED'}; {alike:.1%} of its outputs as on the CPU, "
        f"loss {before:.2f} to {after:.2f}, {rate:.1f} steps a second, "
        f"{waiting:.0%} waiting for data; a worker makes {supply:.0f} whole batches a second",
        flush=True,
    )
    return bool(is_sound)


if __name__ == "__main__":
    print(f"torch {torch.__version__} on {torch.cuda.get_device_name() if HAS_GPU else 'the CPU'}")
    quieten_lightning()
    with TemporaryDirectory() as scratch:
        write_corpora(Path(scratch))
        results = [check(name, Path(scratch)) for name in sys.argv[1:] or EXPERIMENTS]
    sys.exit(not all(results))
