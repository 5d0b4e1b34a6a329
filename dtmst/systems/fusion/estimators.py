"""The two pitch estimators (sections 3.1 and 3.2), and one pass over a recording that runs them.

Each gives a `Track`: a pitch and a reliability for every frame.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple, TypeAlias

import numpy as np

from dtmst.decoding.curve_notes import mean_tuning, tuning_votes
from dtmst.features.framing import Complexes, loudest_sustained, padded_chunks, sliding_windows
from dtmst.features.peaks import is_peak, vertex
from dtmst.notes import Floats, Indices, Mask
from dtmst.systems.fusion.settings import GRID, NEAR_CENTS, SAMPLE_RATE, FusionSettings

WINDOW_S = 0.05  # section 3.2.1


class Track(NamedTuple):
    """For every 10 ms: a pitch, or 0 for none, and its reliability from 0 to 1."""

    hz: Floats
    reliability: Floats


def cents(hz: Floats) -> Floats:
    """Above 1 Hz, so that no pitch is near the 0 that stands for none."""
    return np.asarray(1200 * np.log2(np.maximum(hz, 1)))


def power_spectra(signal: Floats, rate: int, size: int) -> Floats:
    """Of each frame less its mean, under a Hann window. `signal` wraps around, as an FFT's does."""
    hop, window = GRID.hop * rate // SAMPLE_RATE, round(WINDOW_S * rate)
    frames = sliding_windows(np.pad(signal, window // 2, mode="wrap")[:-1], window, hop)
    padded = np.zeros((len(frames), size), np.float32)  # NumPy's own padding is much slower
    padded[:, :window] = frames - frames.mean(axis=1, keepdims=True)
    padded[:, :window] *= np.hanning(window + 1)[:-1].astype(np.float32)
    spectra = np.fft.rfft(padded, norm="ortho")  # several times faster than the default in float32
    return np.asarray(spectra.real**2 + spectra.imag**2)


# Section 3.1.1: take out what lies on the semitones, which a band does and a voice does not.

# Ours, set by hand.
BAND_RATE = 8000
TUNING_WINDOW = 2048  # a quarter of a second, over which only steady partials make sharp peaks
TUNING_PEAKS = 20
EMPHASIS = 0.8  # the gain rises with this power of frequency, against the band's low notes


def strongest_peaks(power: Floats, count: int) -> tuple[Floats, Floats]:
    """Frequencies and amplitudes in each row of spectra at `BAND_RATE`, the strongest first."""
    heights = np.where(is_peak(power), power[:, 1:-1], 0)
    bins = np.argpartition(-heights, range(count), axis=1)[:, :count]
    shift = vertex(*(np.log(np.take_along_axis(power, bins + n, 1) + 1e-20) for n in range(3)))
    hz = (bins + 1 + shift.clip(-0.5, 0.5)) * BAND_RATE / (2 * (power.shape[1] - 1))
    return hz.astype(np.float32), np.sqrt(np.take_along_axis(heights, bins, 1))


def find_tuning_hz(band: Floats) -> float:
    """The A4 within a quarter tone of 440 Hz on whose semitones the spectral peaks gather."""
    frames = sliding_windows(band, TUNING_WINDOW, TUNING_WINDOW // 2)
    power = np.abs(np.fft.rfft(frames * np.hanning(TUNING_WINDOW))) ** 2
    hz, amplitudes = strongest_peaks(power, TUNING_PEAKS)
    votes = tuning_votes(np.log2(hz / 440).ravel(), np.sqrt(amplitudes).ravel(), unit=12)
    return float(440 * 2 ** mean_tuning(votes, unit=12))


def voice_band(samples: Floats, settings: FusionSettings) -> Floats:
    """The band of the voice's lower partials, at `BAND_RATE`."""
    hz = np.fft.rfftfreq(len(samples) * BAND_RATE // SAMPLE_RATE, 1 / BAND_RATE)
    gain = ((hz >= settings.band_low_hz) & (hz <= settings.band_high_hz)) * (hz / 1000) ** EMPHASIS
    return np.fft.irfft(np.fft.rfft(samples)[: len(hz)] * gain.astype(np.float32))


def cancel_semitones(band: Floats, settings: FusionSettings) -> Floats:
    """`band` with a notch on each semitone of its tuning."""
    spectrum, hz = np.fft.rfft(band), np.fft.rfftfreq(len(band), 1 / BAND_RATE).clip(min=1)
    tuning_hz = settings.tuning_hz or find_tuning_hz(band)
    off_cents = np.abs((1200 * np.log2(hz / tuning_hz) + 50) % 100 - 50)
    spectrum[off_cents < settings.cancel_cents] *= settings.cancel_gain
    return np.fft.irfft(spectrum)


# Sections 3.1.2 and 3.1.3: the two-way mismatch of Maher and Beauchamp (1994).

# Ours, set by hand.
BAND_FFT_SIZE = 1024
PEAKS, WEAKEST_PEAK = 12, 0.03
LEADING_PEAKS, DIVISORS = 3, 8  # a candidate is one of the strongest peaks over a whole number
HARMONICS = 20
WORST_ERROR, BEST_ERROR = 4.0, -6.0  # a fit of 0 and of 1
PROMINENCE_RANGE_DB = 30.0
LOUD_PERCENTILE = 90
# Maher and Beauchamp's p, q, r and rho, tuned on `mirex05`. Theirs, for one instrument, are 0.5,
# 1.4, 0.5 and 0.33.
P, Q, R, RHO = 0.5, 3.0, 8.0, 0.6


def _penalty(distance_hz: Floats, hz: Floats, amplitude: Floats) -> Floats:
    distance = distance_hz * hz**-P
    return np.asarray(distance + amplitude * (Q * distance - R))


def mismatch_errors(candidates: Floats, hz: Floats, amplitudes: Floats, lowest_hz: float) -> Floats:
    """For each frame's candidates, given its peaks, whose amplitudes are shares of the first's."""
    heard = amplitudes >= WEAKEST_PEAK
    f0, peaks = candidates[:, :, None], hz[:, None, :]

    harmonics = f0 * (np.ceil(lowest_hz / f0) + np.arange(HARMONICS, dtype=np.float32))
    expected = harmonics < (hz * heard).max(axis=1)[:, None, None] + f0 / 2
    expected[:, :, 0] = True
    distance, amplitude = np.full_like(harmonics, np.inf), np.zeros_like(harmonics)
    for peak, height in zip(np.where(heard, hz, np.inf).T, amplitudes.T, strict=True):
        to_peak = np.abs(harmonics - peak[:, None, None])
        amplitude = np.where(to_peak < distance, height[:, None, None], amplitude)
        distance = np.minimum(to_peak, distance)
    predicted_to_measured = _penalty(distance, harmonics, amplitude).mean(axis=2, where=expected)

    distance = np.abs(peaks - f0 * np.rint(peaks / f0).clip(min=1))
    penalties = _penalty(distance, peaks, amplitudes[:, None, :])
    return np.asarray(predicted_to_measured + RHO * penalties.mean(axis=2, where=heard[:, None, :]))


def prominence(band_power: Floats, remaining_power: Floats) -> Floats:
    """From 0 to 1: how loud what survives the cancellation is, and how much of the frame it is."""
    band_db, remaining_db = 10 * np.log10(np.array([band_power, remaining_power]) + 1e-12)
    level_db = remaining_db - np.percentile(band_db, LOUD_PERCENTILE)
    survival_db = np.minimum(remaining_db - band_db, 0)
    return np.asarray(np.clip(1 + (level_db + survival_db) / PROMINENCE_RANGE_DB, 0, 1))


def mismatch(samples: Floats, settings: FusionSettings) -> Track:
    """The first estimator: the pitch whose harmonics best fit what survives the cancellation."""
    band = voice_band(samples, settings)
    power = power_spectra(cancel_semitones(band, settings), BAND_RATE, BAND_FFT_SIZE)
    hz, amplitudes = strongest_peaks(power, PEAKS)
    amplitudes[amplitudes[:, 0] == 0, 0] = 1  # a frame of silence has no peak
    amplitudes /= amplitudes[:, :1]
    divisors = np.arange(1, DIVISORS + 1, dtype=np.float32)
    candidates = (hz[:, :LEADING_PEAKS, None] / divisors).reshape(len(hz), -1)
    errors = mismatch_errors(candidates, hz, amplitudes, settings.band_low_hz)
    errors[(candidates < settings.min_hz) | (candidates > settings.max_hz)] = np.inf
    best, error = candidates[np.arange(len(hz)), errors.argmin(axis=1)], errors.min(axis=1)
    fit = np.clip((WORST_ERROR - error) / (WORST_ERROR - BEST_ERROR), 0, 1)
    # The paper has the fit alone, but what the notches leave of an instrument fits as well.
    prominent = prominence(
        power_spectra(band, BAND_RATE, BAND_FFT_SIZE).sum(axis=1), power.sum(axis=1)
    )
    reliability = fit + settings.prominence_weight * (prominent - fit)
    return Track(np.where(np.isfinite(error), best, 0), reliability)


# Section 3.2: the high-frequency correlogram.

# From section 3.2.1.
CHANNELS, LOWEST_CENTRE_HZ, TOP_HZ = 50, 100, 22_050
MULTIPLES = (1, 2, 3)  # of a period, at which the autocorrelation is summed
# Glasberg and Moore: a channel's bandwidth is (centre + CORNER_HZ) / EAR_Q.
EAR_Q, CORNER_HZ = 9.26449, 228.83
GAMMATONE_ERBS = 1.019  # a fourth-order gammatone filter is so many of those wide
_SPACED = np.geomspace(LOWEST_CENTRE_HZ + CORNER_HZ, TOP_HZ + CORNER_HZ, CHANNELS, endpoint=False)
CENTRES_HZ = _SPACED - CORNER_HZ
BANDWIDTHS_HZ = GAMMATONE_ERBS * (CENTRES_HZ + CORNER_HZ) / EAR_Q
# Ours, set by hand.
LAST_BAND_RATIO = 1.05  # the highest channel's power is measured up to this times its centre
EMPTY_DB = -55.0  # below the typical power of the channels under `ALWAYS_THERE_HZ`
ALWAYS_THERE_HZ = 3400.0
ENVELOPE_RATE = 4000
ENVELOPE_FFT_SIZE = 400  # twice a frame, so that no lag wraps around
RHYTHM_HZ = 300.0  # slower changes of an envelope count less: they are mostly drums and beats
LAG_STEP_CENTS = 20.0


def choose_channels(spectrum: Complexes, settings: FusionSettings) -> Indices:
    """The numbers of the channels to use. For each that is empty, a lower one stands in."""
    hz = np.linspace(0, SAMPLE_RATE / 2, len(spectrum))
    wanted = (settings.channel_low_hz <= CENTRES_HZ) & (settings.channel_high_hz >= CENTRES_HZ)
    centres = CENTRES_HZ[settings.channel_high_hz >= CENTRES_HZ]
    edges = np.searchsorted(hz, [*centres, LAST_BAND_RATIO * centres[-1]])
    bands = np.split(np.abs(spectrum) ** 2, edges)
    power = np.array([band.mean() for band in bands[1:-1]])
    floor = np.median(power[centres < ALWAYS_THERE_HZ]) * 10 ** (EMPTY_DB / 10)
    highest = np.flatnonzero(power >= floor)[-1]
    return np.arange(highest + 1)[-wanted.sum() :]


def channel_envelope(spectrum: Complexes, channel: int) -> Floats:
    """The envelope of a fourth-order gammatone filter's output, from its part of the spectrum."""
    samples = 2 * (len(spectrum) - 1)
    size, bin_hz = samples * ENVELOPE_RATE // SAMPLE_RATE, SAMPLE_RATE / samples
    first = np.clip(round(CENTRES_HZ[channel] / bin_hz) - size // 2, 0, len(spectrum) - size)
    off_centre_hz = bin_hz * np.arange(first, first + size) - CENTRES_HZ[channel]
    distance = off_centre_hz / BANDWIDTHS_HZ[channel]
    gain = (1 / (1 + distance**2) ** 2).astype(np.float32)
    return np.abs(np.fft.ifft(spectrum[first : first + size] * gain))


def lag_sums(candidates_hz: Floats) -> Floats:
    """From a power spectrum to the autocorrelation, summed over multiples of each period.

    The periods need not be whole samples, which at the envelopes' rate would be far too coarse.
    """
    hz = np.fft.rfftfreq(ENVELOPE_FFT_SIZE, 1 / ENVELOPE_RATE)[:, None]
    sums = np.sum([np.cos(2 * np.pi * hz * n / candidates_hz) for n in MULTIPLES], axis=0)
    return np.asarray(sums * hz**2 / (hz**2 + RHYTHM_HZ**2), dtype=np.float32)


def largest_cluster(hz: Floats) -> Track:
    """Sections 3.2.2 and 3.2.3, from each channel's pitch as (frames, channels)."""
    pitch = cents(hz)
    near = np.abs(pitch[:, :, None] - pitch[:, None, :]) <= NEAR_CENTS
    members = near[np.arange(len(hz)), near.sum(axis=2).argmax(axis=1)]
    return Track(hz.mean(axis=1, where=members), members.mean(axis=1))


def correlogram(samples: Floats, settings: FusionSettings) -> Track:
    """The second estimator: the period on which most of the high channels agree."""
    spectrum = np.fft.rfft(samples)
    steps = np.arange(0, 1200 * np.log2(settings.max_hz / settings.min_hz), LAG_STEP_CENTS)
    candidates_hz = settings.min_hz * 2 ** (steps / 1200)
    sums = lag_sums(candidates_hz)
    envelopes = (channel_envelope(spectrum, n) for n in choose_channels(spectrum, settings))
    powers = (power_spectra(each, ENVELOPE_RATE, ENVELOPE_FFT_SIZE) for each in envelopes)
    best = [(power @ sums).argmax(axis=1) for power in powers]
    return largest_cluster(candidates_hz[np.column_stack(best)])


# The estimators by name, run chunk by chunk.

# From some seconds at `SAMPLE_RATE` with a peak of 1, to a value for each frame of `GRID`.
Estimator: TypeAlias = Callable[[Floats, FusionSettings], Track]
ESTIMATORS: dict[str, Estimator] = {"correlogram": correlogram, "mismatch": mismatch}
CONTEXT_FRAMES = (31, 32)  # the narrow notches ring for long
CHUNK_FRAMES = 960  # 1024 hops with the context and the window
SUSTAIN_FRAMES = 10  # longer than a click; set by hand


def _audible(power: Floats, silence_db: float) -> Mask:
    """The measure is the most that the recording sustains, which no click can raise."""
    loudest = loudest_sustained(np.pad(power, SUSTAIN_FRAMES), SUSTAIN_FRAMES)
    return np.asarray((power > loudest * 10 ** (silence_db / 10)) & (loudest > 0))


def run_estimators(blocks: Iterable[Floats], settings: FusionSettings) -> dict[str, Track]:
    """A track from each estimator that `settings` names, without a pitch where all is silent."""
    parts: dict[str, list[Floats]] = {name: [] for name in settings.estimators}
    powers = []
    for chunk, hops in padded_chunks(blocks, GRID.hop, CONTEXT_FRAMES, CHUNK_FRAMES):
        hop_power = chunk.reshape(-1, GRID.hop).var(axis=1, dtype=float)
        powers.append((np.roll(hop_power, 1) + hop_power)[hops])
        samples = chunk / (np.abs(chunk).max() or 1)
        for name, found in parts.items():
            found.append(np.array(ESTIMATORS[name](samples, settings))[:, hops])
    audible = _audible(np.concatenate(powers), settings.silence_db)
    return {name: Track(*np.hstack(found) * audible) for name, found in parts.items()}
