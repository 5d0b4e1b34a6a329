"""The auditory model as a whole: sound in; loudness, pitch and voicing for every 10 ms out."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dtmst.features.framing import FrameGrid, loudest_sustained, overlapping_chunks
from dtmst.notes import Floats
from dtmst.systems.auditory import ampex, ear, spectral

HOP = ear.SAMPLE_RATE // ear.FRAME_RATE
GRID = FrameGrid(ear.SAMPLE_RATE, HOP)
WINDOW = 2 * HOP  # so that a chunk begins one hop before its first frame
CONTEXT_FRAMES = (47, 16)  # for the hair cells to settle, and for the filters to look ahead
CHUNK_FRAMES = 448  # 512 hops with the context and the window
QUICK_FFT_SAMPLES = 64 * HOP  # the last chunk is padded to a multiple of this
SUSTAIN_FRAMES = 10
EVIDENCE_BIAS = 0.02  # the paper's epsilon times M, as a share of the highest sustained R(0)
# The spectral extractor's evidence must pass this much, and this many times that of AMPEX.
SPECTRAL_EVIDENCE, SPECTRAL_LEAD = 0.3, 1.75


class Heard(NamedTuple):
    """A value for each frame."""

    loudness: Floats  # in no fixed unit
    hz: Floats  # the best guess, or 0
    evidence: Floats  # of voicing: about 0.1 in noise, and 0.4 to 1 in a vowel


def sustained_maximum(values: Floats) -> float:
    """The most that lasts for a tenth of a second, which a click does not. Never quite zero."""
    return max(float(loudest_sustained(values, SUSTAIN_FRAMES)), 1e-12)


def _analyse(samples: Floats, frames: slice) -> tuple[Floats, ...]:
    """Loudness, R(0), and the candidates of both extractors."""
    hops = slice(frames.start + 1, frames.stop + 1)
    channels = ear.cochlea(np.pad(samples, (0, -len(samples) % QUICK_FFT_SAMPLES)))
    firing = ear.hair_cells(channels)
    spectrum = firing.spectrum[:, hops]
    correlation = ampex.pseudo_autocorrelation(firing.ripple)[hops]
    return (
        spectrum.sum(axis=0),
        correlation[:, 0].astype(np.float32),
        *ampex.peaks(correlation),
        *spectral.harmonic_sieve(spectrum, spectral.channel_frequencies(channels)[:, hops]),
    )


def listen(blocks: Iterable[Floats], *, high_pitches: bool = True) -> Heard:
    """`blocks` are at `ear.SAMPLE_RATE`. Without `high_pitches`, AMPEX alone finds the pitch."""
    chunks = overlapping_chunks(blocks, HOP, WINDOW, CONTEXT_FRAMES, CHUNK_FRAMES)
    columns = zip(*(_analyse(*chunk) for chunk in chunks), strict=True)
    loudness, total, period_ms, peak, *sieved = map(np.concatenate, columns)

    # The paper's first improvement: evidence hardly depends on the level.
    share = peak / (total[:, None] + EVIDENCE_BIAS * sustained_maximum(total))
    hz, evidence = ampex.continuity(ampex.Candidates(period_ms, share), favour_long=True)
    if high_pitches:
        high_hz, high_evidence = ampex.continuity(ampex.Candidates(*sieved), favour_long=False)
        high = high_evidence > np.maximum(SPECTRAL_EVIDENCE, SPECTRAL_LEAD * evidence)
        hz, evidence = np.where(high, high_hz, hz), np.where(high, high_evidence, evidence)
    return Heard(loudness.astype(float), hz.astype(float), evidence.astype(float))
