"""The loader beside the training step: python benchmarks/loader.py experiment=default

It takes the keys of `train.py`, and needs the corpora to exist. It also measures the memory
of reading clips from the corpora, and from ten times as many songs.
"""

import math
import resource
import sys
import time
from collections.abc import Callable, Iterator
from itertools import count
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import torch
from torch.utils.data import DataLoader

from dtmst.cli.hydra_app import run_with_hydra
from dtmst.settings import parse_settings
from dtmst.training.clips import Clips
from dtmst.training.config import RunConfig
from dtmst.training.corpus import read_manifest, write_manifest
from dtmst.training.module import TranscriptionModule
from dtmst.training.run import build_module

Batch = dict[str, Any]
READ_BATCHES, STEPS = 60, 8


def batches(clips: Clips, size: int, workers: int) -> Iterator[Batch]:
    numbers = (list(range(first, first + size)) for first in count(0, size))
    return iter(DataLoader(clips, batch_sampler=numbers, num_workers=workers))


def seconds_each(work: Callable[[], object], times: int, clock: Callable[[], float]) -> float:
    for _ in range(times // 4):
        work()
    start = clock()
    for _ in range(times):
        work()
    return (clock() - start) / times


def step_seconds(module: TranscriptionModule, run: RunConfig, batch: Batch) -> float:
    """Augmentation, features, both passes and Adam: on a GPU by the wall clock, else of a core."""
    on_gpu = run.trainer["accelerator"] != "cpu" and torch.cuda.is_available()
    device = "cuda" if on_gpu else "cpu"
    half = {"bf16-mixed": torch.bfloat16, "16-mixed": torch.float16}.get(run.trainer["precision"])
    adam = torch.optim.AdamW(module.to(device).parameters())

    def step() -> float:
        moved = {key: value.to(device) for key, value in batch.items()}
        samples = module.augmentation(moved["samples"], moved["heard"], batch["seed"])
        features = module.front_end(samples)
        with torch.autocast(device, half, enabled=half is not None):
            losses = module.objective.losses(module.network(features), moved)
        loss = torch.stack(list(losses.values())).sum()
        adam.zero_grad()
        loss.backward()
        adam.step()
        return loss.item()

    return seconds_each(step, STEPS, time.perf_counter if on_gpu else time.process_time)


def repeat_corpus(corpus: Path, folder: Path, times: int) -> None:
    """Links that give each song `times` names."""
    (folder / "train").mkdir(parents=True)
    for copy in range(times):
        (folder / "train" / str(copy)).symlink_to((corpus / "train").resolve())
    songs = read_manifest(corpus)["songs"]
    copies = [song | {"name": f"{n}/{song['name']}"} for n in range(times) for song in songs]
    write_manifest(folder, songs=copies)


def peak_mib(run: RunConfig, corpora: dict[str, float]) -> float:
    clips = Clips(corpora, run.data.clips, run.features, build_module(run).objective, run.seed)
    loader = batches(clips, run.data.batch_size, workers=0)
    for _ in range(READ_BATCHES):
        next(loader)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def report_memory(run: RunConfig, times: int) -> None:
    with TemporaryDirectory() as scratch, get_context("spawn").Pool(1) as fresh_process:
        for name, corpus in run.corpus_folders.items():
            repeat_corpus(corpus, Path(scratch, name), times)
        corpora = {str(Path(scratch, name)): share for name, share in run.shares.items()}
        mib = fresh_process.apply(peak_mib, (run, corpora))
    print(f"peak memory, {times:2} times the songs {mib:6.0f} MiB")


def main(config: dict[str, Any]) -> int:
    run = parse_settings(RunConfig, config)
    for times in (1, 10):  # first, since a process inherits its parent's peak
        report_memory(run, times)

    module, size = build_module(run), run.data.batch_size
    corpora = {str(run.corpus_folders[name]): share for name, share in run.shares.items()}
    clips = Clips(corpora, run.data.clips, run.features, module.objective, run.seed)
    alone = batches(clips, size, workers=0)
    read_s = seconds_each(alone.__next__, READ_BATCHES, time.process_time)
    step_s = step_seconds(module, run, next(alone))
    results = {"loader, one core": read_s, "training step": step_s}
    if run.workers:
        loader = batches(clips, size, run.workers)
        wall_s = seconds_each(loader.__next__, READ_BATCHES * run.workers, time.perf_counter)
        results[f"loader, {run.workers} workers"] = wall_s

    hours = size * run.data.clips.seconds / 3600
    for name, seconds in results.items():
        rate = f"{hours / seconds:.3f} hours of audio a second"
        print(f"{name:20}{1000 * seconds:7.1f} ms a batch, {rate}")
    print(f"a core reads {step_s / read_s:.1f} times as fast as the step trains")
    print(f"workers needed: {math.ceil(read_s / step_s)}")
    return 0


if __name__ == "__main__":
    run_with_hydra(main, Path(__file__).parents[1] / "conf", "train")
