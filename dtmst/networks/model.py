"""A loaded model: a recording goes in, and the network's outputs for every frame come out."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Protocol, TypeAlias

import numpy as np

from dtmst.audio import Recording
from dtmst.cores import usable_cores
from dtmst.errors import UsageError, require_extra
from dtmst.features.framing import overlapping_chunks
from dtmst.features.front_end import Features, compute_features
from dtmst.networks.folder import ModelSettings, find_model, read_settings
from dtmst.networks.onnx_runner import OnnxRunner
from dtmst.notes import Floats

DEVICES = ("cpu", "cuda")
CHUNK_SAMPLES = 2**18
MAX_THREADS = 4  # each holds a chunk's activations, and decoding cannot feed more

Measure: TypeAlias = Callable[[Features], Mapping[str, Floats]]


class Runner(Protocol):
    outputs: tuple[str, ...]

    def __call__(self, features: Floats) -> dict[str, Floats]: ...


@dataclass(frozen=True)
class Model:
    settings: ModelSettings
    runner: Runner

    @property
    def context_frames(self) -> tuple[int, int]:
        """How many frames before and after one affect it, through the level and the network."""
        before, after = self.settings.context_frames
        level_before, level_after = self.settings.features.context_frames
        return before + level_before, after + level_after

    def chunk_frames(self, features: Features, keep: slice, measure: Measure) -> dict[str, Floats]:
        """`frames` for the slice `keep` of a chunk's. Its context after may fall short."""
        before, after = self.settings.context_frames
        seen = self.runner(features.network_input[keep.start - before : keep.stop + after])
        results = {name: values[before:][: keep.stop - keep.start] for name, values in seen.items()}
        return results | {name: values[keep] for name, values in measure(features).items()}

    def frames(self, recording: Recording, measure: Measure) -> dict[str, Floats]:
        """The network's outputs, and what `measure` takes from the features, by name."""
        front_end = self.settings.features

        def process(samples: Floats, keep: slice) -> dict[str, Floats]:
            return self.chunk_frames(compute_features(samples, front_end), keep, measure)

        blocks = recording.blocks(front_end.sample_rate)
        length = max(CHUNK_SAMPLES // front_end.hop, 1)
        chunks = overlapping_chunks(
            blocks, front_end.hop, front_end.window, self.context_frames, length
        )
        threads, parts = min(usable_cores(), MAX_THREADS), []
        with ThreadPoolExecutor(threads) as pool:
            for chunk in chunks:
                parts.append(pool.submit(process, *chunk))
                wait(parts[-threads - 1 : -threads])  # decoding must not run ahead and fill memory
        results = [part.result() for part in parts]
        return {name: np.concatenate([each[name] for each in results]) for name in results[0]}


@lru_cache(maxsize=8)
def _load(folder: Path, device: str, _version: object) -> Model:
    settings = read_settings(folder)
    if device == "cpu":
        return Model(settings, OnnxRunner(folder, settings))
    require_extra("torch", "torch", "safetensors")
    from dtmst.networks.torch_runner import cuda_runner

    return Model(settings, cuda_runner(folder, settings))


def check_device(device: str) -> None:
    if device not in DEVICES:
        raise UsageError(f"the device must be one of {', '.join(DEVICES)}, not {device!r}")


def load_model(folder: Path, device: str = "cpu") -> Model:
    """Each model loads once per process, and again only if its files change."""
    check_device(device)
    folder = find_model(folder).absolute()
    return _load(folder, device, tuple(p.stat().st_mtime_ns for p in folder.glob("model.*")))
