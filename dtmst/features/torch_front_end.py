"""The front end in PyTorch: batched, on the device, and with gradients."""

import torch
import torchaudio
from torch import Tensor, nn
from torch.nn.functional import max_pool1d, pad

from dtmst.features.front_end import (
    DB_PER_UNIT,
    DECADE_DB,
    HEADROOM_DB,
    POWER_FLOOR,
    SILENCE_DB,
    FrontEnd,
    Spectrogram,
    cqt_kernels,
    filter_bank,
)


class _BandPower(nn.Module):
    filters: Tensor

    def __init__(self, spectrogram: Spectrogram, front_end: FrontEnd) -> None:
        super().__init__()
        self.margin = (front_end.window - spectrogram.window) // 2
        self.stft = torchaudio.transforms.Spectrogram(
            spectrogram.window,
            hop_length=front_end.hop,
            center=False,
            power=None,
            normalized="frame_length",
        )
        filters = torch.from_numpy(filter_bank(spectrogram, front_end.sample_rate))
        heard = int(filters.any(dim=1).nonzero().max()) + 1  # no band reaches a higher FFT bin
        self.register_buffer("filters", filters[:heard], persistent=False)

    def forward(self, samples: Tensor) -> Tensor:
        spectrum: Tensor = self.stft(samples[:, self.margin : samples.shape[1] - self.margin]).mT
        spectrum = spectrum[..., : len(self.filters)]
        return (spectrum.real.square() + spectrum.imag.square()) @ self.filters


class _ConstantQPower(nn.Module):
    def __init__(self, spectrogram: Spectrogram, front_end: FrontEnd) -> None:
        super().__init__()
        self.window, self.hop = front_end.window, front_end.hop
        margin = (front_end.window - spectrogram.window) // 2
        self.heard = []
        for group, (heard, weights) in enumerate(cqt_kernels(spectrogram, front_end.sample_rate)):
            self.heard.append(slice(margin + heard.start, margin + heard.stop))
            self.register_buffer(f"weights_{group}", torch.from_numpy(weights), persistent=False)

    def forward(self, samples: Tensor) -> Tensor:
        frames = samples.unfold(1, self.window, self.hop)
        groups = zip(self.heard, self.buffers(), strict=True)
        parts = (frames[..., heard].contiguous() @ weights for heard, weights in groups)
        return torch.cat([part.square().unflatten(2, (2, -1)).sum(dim=2) for part in parts], dim=2)


class TorchFrontEnd(nn.Module):
    """Samples (batch, time) to the networks' input (batch, frames, bins)."""

    def __init__(self, front_end: FrontEnd) -> None:
        super().__init__()
        self.settings = front_end
        self.bands = nn.ModuleList(
            (_ConstantQPower if each.scale == "cqt" else _BandPower)(each, front_end)
            for each in front_end.spectrograms
        )

    def forward(self, samples: Tensor) -> Tensor:
        settings = self.settings
        powers = [band(samples) for band in self.bands]
        decibels = 10 * torch.log10(torch.cat(powers, dim=2) + POWER_FLOOR)
        energy_db = 10 * torch.log10(powers[0].mean(dim=2) + POWER_FLOOR)

        padded = pad(energy_db, settings.context_frames, value=SILENCE_DB)
        sustained = -max_pool1d(-padded, settings.sustain_frames, stride=1)
        span = settings.level_past_frames + 1 + settings.level_ahead_frames
        level_db = max_pool1d(sustained, span, stride=1).maximum(energy_db).clamp(min=SILENCE_DB)
        if decade_db := DECADE_DB.get(settings.magnitude):
            return torch.pow(10, (decibels - level_db[..., None]) / decade_db)
        half = settings.range_db / 2
        middle_db = level_db + (HEADROOM_DB - half)
        return (decibels - middle_db[..., None]).clamp(min=-half) / DB_PER_UNIT
