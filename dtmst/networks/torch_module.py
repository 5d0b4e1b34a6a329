"""A network with its front end, as one PyTorch module from samples to frames."""

from contextlib import AbstractContextManager, nullcontext
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.functional import pad

from dtmst.audio.conditioning import DC_WINDOW_S
from dtmst.errors import UsageError
from dtmst.features.torch_front_end import TorchFrontEnd
from dtmst.networks.base import Network, precise
from dtmst.networks.model import ModelSettings
from dtmst.networks.pitches import PAPER_PITCHES, melody_pitches
from dtmst.notes import Floats

NEAR = 1.0  # semitones around the likeliest pitch, whose centre of mass is the pitch


def _centre_of_mass(probabilities: Tensor, grid: Floats) -> Tensor:
    """As a MIDI number. Unlike the likeliest bin alone, it has a gradient."""
    probabilities = precise(probabilities)  # 16 bits would round a pitch by a quarter tone
    pitches = probabilities.new_tensor(grid)
    best = pitches[probabilities.argmax(dim=2, keepdim=True)]
    near = probabilities * ((pitches - best).abs() < NEAR + 0.01)
    return (near * pitches).sum(dim=2) / near.sum(dim=2).clamp(min=1e-12)


def _with_plain_curves(outputs: dict[str, Tensor]) -> dict[str, Tensor]:
    """Whatever the network, `onset` and `pitch` have one value for each frame."""
    frames = dict(outputs)
    if "semitones" in frames:  # but one for each line of an ensemble
        return frames
    for name in ("onset", "pitch"):
        if name in frames and frames[name].ndim > 2:
            frames[f"{name}_bins"] = frames.pop(name)
    if "onset" not in frames:
        frames["onset"] = outputs["onset"].amax(dim=2)
    if "pitch" not in frames and "salience" in outputs:
        salience = outputs["salience"]
        frames["pitch"] = _centre_of_mass(salience.exp(), melody_pitches(salience.shape[2]))
    elif "pitch" not in frames:
        semitones = outputs["pitch" if "pitch" in outputs else "frame"]
        frames["pitch"] = _centre_of_mass(semitones, PAPER_PITCHES.astype(float))
    return frames


def _full_precision(device: torch.device) -> AbstractContextManager[Any]:
    """Autocast is too coarse for spectra."""
    can_cast = torch.amp.autocast_mode.is_autocast_available(device.type)
    return torch.autocast(device.type, enabled=False) if can_cast else nullcontext()


class TorchModule(nn.Module):
    """Samples to frames. Frame `n` is centred on sample `n * hop`.

    Attributes:
        sample_rate: Of the samples that it takes, in Hz.
        hop: The samples from one frame to the next.
        frame_rate: The frames in a second.
        front_end: The module from samples to the network's input. It has no parameters.
        network: The trained network.
    """

    def __init__(self, settings: ModelSettings, network: Network) -> None:
        super().__init__()
        grid = settings.features
        self.sample_rate, self.hop, self.frame_rate = grid.sample_rate, grid.hop, grid.frame_rate
        self.front_end, self.network = TorchFrontEnd(grid), network
        self._network_context = tuple(settings.context_frames)

    def _features(self, audio: Tensor, count: int) -> Tensor:
        """`count` frames and the network's context, from the silence that files lie in too."""
        grid, (back, ahead) = self.front_end.settings, self._network_context
        level_back, level_ahead = grid.context_frames
        offset = audio[:, : int(DC_WINDOW_S * self.sample_rate)].mean(dim=1, keepdim=True)
        before = (level_back + back) * self.hop + grid.window // 2
        after = (count - 1 + ahead + level_ahead) * self.hop + grid.window // 2 - audio.shape[1]
        with _full_precision(audio.device):
            features: Tensor = self.front_end(pad(audio - offset, (before, after)))
        return features[:, level_back : level_back + back + count + ahead]

    def forward(self, audio: Tensor) -> dict[str, Tensor]:
        """Each curve by name, as (batch, frames) or (batch, frames, pitches).

        Args:
            audio: Mono samples at `sample_rate`, (batch, samples). They give
                `1 + samples // hop` frames. Without a batch, the frames have none either.
        """
        if not isinstance(audio, Tensor) or not audio.is_floating_point():
            kind = audio.dtype if isinstance(audio, Tensor) else type(audio).__name__
            raise UsageError(f"audio must be a tensor of floating-point samples, not {kind}")
        if audio.ndim not in (1, 2) or not audio.numel():
            raise UsageError(f"audio must be mono, as (batch, samples), not {tuple(audio.shape)}")
        batch = torch.atleast_2d(audio).to(next(self.front_end.buffers()).dtype)
        count, back = 1 + audio.shape[-1] // self.hop, self._network_context[0]
        results = self.network.predict(self._features(batch, count))
        outputs = zip(self.network.outputs, results, strict=True)
        frames = _with_plain_curves({name: each[:, back : back + count] for name, each in outputs})
        return frames if audio.ndim == 2 else {name: each[0] for name, each in frames.items()}
