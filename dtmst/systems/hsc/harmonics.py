"""From samples and their pitch to harmonic structure coefficients (section 2.2)."""

import torch
from torch import Tensor
from torch.nn.functional import normalize, pad

from dtmst.systems.hsc.settings import HOP, SAMPLE_RATE, WINDOW
from dtmst.systems.hsc.sphere import rotation
from dtmst.systems.hsc.voice import Voice

FFT_SIZE = 1024
BLOCK_FRAMES = 256  # transformed at a time, which bounds the memory
REFERENCE_RMS = 0.05  # equation 1 depends on gain: it sees the singing at this level


def filter_bank(spectra: Tensor, hz: Tensor, partials: int) -> Tensor:
    """Each spectrum through triangles of height 1 that peak at the multiples of its pitch.

    Neighbouring triangles sum to 1, so each bin is simply shared between two partials.
    """
    bin_hz = torch.linspace(0, SAMPLE_RATE / 2, spectra.shape[1], device=spectra.device)
    position = (bin_hz / hz[:, None]).clamp_(max=partials + 1)
    below, upper_share = position.long(), spectra * position.frac()
    sums = spectra.new_zeros(len(spectra), partials + 3)
    sums.scatter_add_(1, below, spectra - upper_share)
    sums[:, 1:].scatter_add_(1, below, upper_share)
    return sums[:, 1 : partials + 1]


def log_partials(voice: Voice, streams: list[slice], partials: int, device: str) -> list[Tensor]:
    """Equation 1: (frames, partials) for each stream."""
    samples = torch.as_tensor(voice.samples, device=device)
    hz = torch.as_tensor(voice.track.hz, dtype=samples.dtype, device=device)
    gain = torch.as_tensor(REFERENCE_RMS / voice.level, device=device)
    segments = pad(samples, (WINDOW // 2, WINDOW // 2)).unfold(0, WINDOW, HOP)
    window = torch.blackman_window(WINDOW, dtype=samples.dtype, device=device)
    frames = [torch.arange(stream.start, stream.stop, device=device) for stream in streams]
    blocks = []
    for block in torch.cat(frames).split(BLOCK_FRAMES):
        spectra = torch.fft.rfft(segments[block] * window, FFT_SIZE).abs()
        blocks.append(filter_bank(spectra, hz[block], partials) * gain[block, None])
    return list((torch.cat(blocks) + 1).log10().split([len(each) for each in frames]))


def coefficients(log_magnitudes: Tensor, present: Tensor) -> Tensor:
    """Equations 3 and 4, for (streams, frames, partials) of which `present` are not padding."""
    weight = present[..., None].to(log_magnitudes.dtype)
    mean = (log_magnitudes * weight).sum(1, keepdim=True) / weight.sum(1, keepdim=True)
    centred = (log_magnitudes - mean) * weight
    least = torch.linalg.eigh(centred.mT @ centred).eigenvectors[..., 0]
    # The paper leaves the eigenvector's sign open. We take the one that needs the smaller turn.
    least = torch.where((least * mean[:, 0]).sum(1, keepdim=True) < 0, -least, least)
    return normalize(centred @ rotation(least, mean[:, 0]).mT + mean, dim=2)
