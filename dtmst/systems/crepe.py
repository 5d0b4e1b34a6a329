"""CREPE's pitch, cut into notes: a baseline in table 4 of Schwabe et al. (2022).

CREPE is by Kim, Salamon, Li and Bello (2018); the network and its weights are torchcrepe's.
We run the layers ourselves: their kernels are so long that FFTs give the same result several
times as fast. We decode too, because torchcrepe adds random noise to each pitch.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from itertools import tee
from pathlib import Path
from typing import Literal

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import batch_norm, linear, pad

from dtmst.audio import Recording
from dtmst.decoding.curve_notes import semitone_notes
from dtmst.errors import missing_extra
from dtmst.features.framing import FrameGrid, overlapping_chunks, relative_level_db, sliding_windows
from dtmst.notes import Floats
from dtmst.settings import check_range
from dtmst.systems.base import ClassicalSystem
from dtmst.systems.baselines import BaselineSettings, audible_curve
from dtmst.transcription import Transcription

SAMPLE_RATE = 16_000
WINDOW = 1024
# The network's 360 pitches, 20 cents apart, as torchcrepe defines them.
BIN_HZ = 10 * 2 ** ((1997.3794084376191 + 20 * np.arange(360)) / 1200)
AVERAGED_BINS = 4  # on either side of the strongest
BATCH_FRAMES = 32
CACHED_FRAMES = 4  # the first layer gives a megabyte for each: so many stay in a CPU's cache
BATCH_NORM_EPSILON = 1e-3  # as the network was trained
TAPS = 64
# For layers 2 to 6. Half a kernel more than the input is enough: its ends share their padding.
FFT_SIZES = {2: 160, 3: 96, 4: 64, 5: 64, 6: 64}


@dataclass(frozen=True)
class CrepeSettings(BaselineSettings):
    capacity: Literal["full", "tiny"] = "full"
    hop_s: float = 0.02  # twice the paper's, for half the time
    min_confidence: float = 0.7  # tuned on `singreal-dev`

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range(self, hop_s=(0.001, 0.064), min_confidence=(0, 1))


# Importing torchcrepe would load torchaudio, which fails beside some builds of torch.
if not (_package := find_spec("torchcrepe")):
    raise missing_extra("crepe", "torchcrepe")
WEIGHTS_FOLDER = Path(str(_package.origin)).with_name("assets")


class Crepe:
    """The network, `full` or `tiny`. Between layers the axes are frame, time and channel."""

    def __init__(self, capacity: str, device: str) -> None:
        self.device = device
        self.weights = torch.load(WEIGHTS_FOLDER / f"{capacity}.pth", device, weights_only=True)
        # A stride of four over one channel equals a stride of one over four, which is faster.
        self.first_kernels = self.weights["conv1.weight"].reshape(-1, 128, 1, 4).permute(0, 3, 1, 2)
        self.spectra = {}
        for layer, size in FFT_SIZES.items():
            taps = self.weights[f"conv{layer}.weight"][..., 0].flip(2)
            centred = pad(taps, (0, size - TAPS)).roll(-TAPS // 2, 2)
            self.spectra[layer] = torch.fft.rfft(centred).permute(2, 1, 0).contiguous()

    def _activate(self, x: Tensor, layer: int) -> Tensor:
        x = x.add_(self.weights[f"conv{layer}.bias"]).relu_()
        names = ("running_mean", "running_var", "weight", "bias")
        mean, variance, gain, bias = (self.weights[f"conv{layer}_BN.{name}"] for name in names)
        columns = x.reshape(-1, x.shape[2], 1, 1)
        x = batch_norm(columns, mean, variance, gain, bias, eps=BATCH_NORM_EPSILON).view_as(x)
        return torch.maximum(x[:, ::2], x[:, 1::2])

    def _first_layer(self, frames: Tensor) -> Tensor:
        phases = pad(frames, (254, 254)).view(len(frames), -1, 1, 4).permute(0, 3, 1, 2)
        return self._activate(torch.conv2d(phases, self.first_kernels)[..., 0].mT, 1)

    @torch.inference_mode()
    def salience(self, frames: Floats) -> Floats:
        """From 0 to 1, for each frame of `WINDOW` samples and each of `BIN_HZ`."""
        x = torch.tensor(frames, device=self.device)
        x = (x - x.mean(1, keepdim=True)) / x.std(1, keepdim=True).clamp(min=1e-10)
        parts = x.split(CACHED_FRAMES if self.device == "cpu" else len(x))
        x = torch.cat([self._first_layer(part) for part in parts])
        for layer, size in FFT_SIZES.items():
            spectrum = torch.fft.rfft(x.transpose(0, 1), size, dim=0).contiguous()
            convolved = torch.fft.irfft(spectrum @ self.spectra[layer], size, dim=0)
            x = self._activate(convolved[: x.shape[1]].transpose(0, 1), layer)
        weight, bias = self.weights["classifier.weight"], self.weights["classifier.bias"]
        return np.asarray(linear(x.flatten(1), weight, bias).sigmoid().cpu())

    def track(
        self, blocks: Iterable[Floats], *, hop: int, min_hz: float, max_hz: float
    ) -> tuple[Floats, Floats]:
        """Each frame's Hz and confidence. `blocks` are read as needed, so that progress shows."""
        chunks = overlapping_chunks(blocks, hop, WINDOW, (0, 0), BATCH_FRAMES)
        frames = (sliding_windows(samples, WINDOW, hop) for samples, _ in chunks)
        batches = [local_average(self.salience(each), min_hz, max_hz) for each in frames]
        hz, confidence = map(np.concatenate, zip(*batches, strict=True))
        return hz, confidence


load_crepe = cache(Crepe)


def local_average(salience: Floats, min_hz: float, max_hz: float) -> tuple[Floats, Floats]:
    """The mean pitch around each frame's strongest bin within the range, and that bin's height."""
    low, high = np.searchsorted(BIN_HZ, [min_hz, max_hz])
    peaks = low + salience[:, low : high + 1].argmax(axis=1, keepdims=True)
    weights = (salience + 1e-12) * (np.abs(np.arange(len(BIN_HZ)) - peaks) <= AVERAGED_BINS)
    hz = np.exp(weights @ np.log(BIN_HZ) / weights.sum(axis=1, dtype=float))
    return hz.clip(min_hz, max_hz), np.take_along_axis(salience, peaks, axis=1)[:, 0]


class CrepeSystem(ClassicalSystem[CrepeSettings]):
    settings_type = CrepeSettings

    def transcribe(self, recording: Recording) -> Transcription:
        settings = self.settings
        grid = FrameGrid(SAMPLE_RATE, hop=round(settings.hop_s * SAMPLE_RATE))
        blocks, heard = tee(recording.blocks(SAMPLE_RATE))
        hz, confidence = load_crepe(settings.capacity, self.device).track(
            blocks, hop=grid.hop, min_hz=settings.min_hz, max_hz=settings.max_hz
        )
        level_db = relative_level_db(np.concatenate(list(heard)), grid)
        audible = level_db > settings.silence_db
        curve = audible_curve(hz, confidence > settings.min_confidence, audible, grid)
        return Transcription(semitone_notes(curve, confidence, settings.min_duration_s), curve)
