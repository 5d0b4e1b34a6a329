"""The scene model: whether two seconds of sound hold a band, a choir, speech or a solo.

It listens along with the network for one voice, and reads each spectrum from the pitch that this
network found, so that whatever lies between that pitch's harmonics stands out. Every recording pays
for it, so it runs in NumPy: starting ONNX Runtime on a second graph would cost more than it does.
`experiment=scene` trains it.
"""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from dtmst.errors import ModelError, one_line
from dtmst.networks.model import ARRAYS, shipped_folder
from dtmst.networks.pitches import BINS_PER_SEMITONE, LOWEST_PITCH, SOLO_BINS
from dtmst.notes import Floats, Indices, midi_to_hz

SCENES = ("band", "choir", "speech", "solo")
WINDOW_FRAMES, STEP_FRAMES = 128, 4
STEPS_JOINED = (1, 2, 4)  # by each layer
MEL_BINS = 64  # of the shipped `default`
BELOW_PITCH, ALIGNED_BINS = 48, 156  # from 16 semitones under the pitch to its eighth harmonic
BASS_BINS, DEPTH = 120, 2.5  # the second is 50 dB, in the features' unit
PEAK_BINS, BAND_BINS = 180, 30  # peaks count up to 1,760 Hz, in bands of ten semitones
TALLEST_PEAK = 0.6


@cache
def _peak_tables() -> tuple[Indices, Indices, Floats]:
    """The bins beside a peak at each bin, and for each pitch the gaps between its harmonics."""
    bins = np.arange(PEAK_BINS)
    hz = midi_to_hz(LOWEST_PITCH + np.arange(SOLO_BINS) / BINS_PER_SEMITONE).astype(np.float32)
    pitch_hz, hz = hz[:, None], hz[bins]
    # A partial is about 28 Hz wide on each side, and a voice's vibrato widens the high ones.
    sides = np.rint(12 * BINS_PER_SEMITONE * np.log2(1 + 28 / hz)).clip(min=2).astype(np.intp)
    misses = np.abs(hz - np.rint(hz / pitch_hz).clip(min=1) * pitch_hz) / np.maximum(16, 0.03 * hz)
    return (bins - sides).clip(min=0), bins + sides, (misses - 0.5).clip(0, 1)


def _lasting(values: Floats, *lags: int) -> Floats:
    """The least of each step's values and of those before. Lags that double need few passes."""
    for lag in lags:
        values = np.concatenate([values[:lag], np.minimum(values[lag:], values[:-lag])])
    return values


def _foreign_peaks(fine: Floats, levels: Floats, pitch_bins: Indices) -> list[Floats]:
    """The spectrum's peaks that the voice does not explain, for each step and band.

    A band holds notes between the voice's harmonics. So does a room, but only on pitches that the
    voice has just sung, and its peaks do not rise.
    """
    lower, higher, gaps = _peak_tables()
    below, above, fine = fine.take(lower, axis=1), fine.take(higher, axis=1), fine[:, :PEAK_BINS]
    sides = 0.5 * np.maximum(below, above) + 0.25 * (below + above)
    peaks = (fine - sides).clip(0, TALLEST_PEAK) * levels[:, :PEAK_BINS]
    brief = _lasting(peaks, 1)
    held, free = _lasting(brief, 2), _lasting(np.minimum(*gaps[pitch_bins.T]), 1)
    long_free = _lasting(free, 2, 4, 8)
    rising = peaks * (fine - np.concatenate([fine[:2], fine[:-2]])).clip(0, 1)
    kinds = held, brief * free, held * free, brief * long_free, held * long_free, rising * free
    return [np.sqrt(np.einsum("sbn->sb", k.reshape(len(k), -1, BAND_BINS))) for k in kinds]


def clues(features: Floats, frames: Mapping[str, Floats]) -> Floats:
    """The model's input, (windows, steps, clues). A last, short window is filled from the first."""
    count = len(features)
    rows = np.arange(count + -count % WINDOW_FRAMES).reshape(-1, STEP_FRAMES) % count
    now, later = features[rows[:, 1]], features[rows[:, 3], :MEL_BINS:4]
    mel, fine = now[:, :MEL_BINS], now[:, MEL_BINS:]
    fine = np.maximum(fine - fine.max(axis=1, keepdims=True), -DEPTH) + DEPTH
    pitch, voicing = frames["pitch"][rows], frames["voicing"][rows]
    pitch_bins = np.rint((pitch[:, 1::2] - LOWEST_PITCH) * BINS_PER_SEMITONE).astype(np.intp)
    padded = np.pad(fine, ((0, 0), (BELOW_PITCH, ALIGNED_BINS)))
    shifted = np.lib.stride_tricks.sliding_window_view(padded, ALIGNED_BINS, axis=1)
    slopes = np.tanh(np.diff(pitch, prepend=frames["pitch"][rows[:, :1] - 1]) * 2) * voicing
    parts = [
        shifted[np.arange(len(rows)), pitch_bins[:, 0]] - 1,
        fine[:, :BASS_BINS:3] - 1,
        mel[:, ::4],
        3 * np.abs(later - mel[:, ::4]),
        *(2 * each for each in (slopes, np.abs(slopes), voicing)),
        *(2 * frames[name][rows[:, 1::2]] for name in ("onset", "active")),
        (pitch[:, :1] - 60) / 12,
        *_foreign_peaks(now[:, MEL_BINS:], fine, pitch_bins),
    ]
    joined = np.concatenate(parts, axis=1, dtype=np.float32)
    return joined.reshape(-1, WINDOW_FRAMES // STEP_FRAMES, joined.shape[1])


def scene_logits(weights: Mapping[str, Any], state: Any) -> Any:
    """(windows, `SCENES` and mere noise), from NumPy's arrays or from PyTorch's tensors.

    A product for each quarter of a window is small enough that BLAS starts no threads.
    """
    windows = len(state)
    for number, steps in enumerate(STEPS_JOINED):
        state = state.reshape(4 * windows, -1, steps * state.shape[2])
        kernel, bias = weights[f"kernel{number}"], weights[f"bias{number}"]
        state = (state @ kernel.reshape(len(bias), -1).T + bias).clip(min=0)
    heard = state.reshape(windows, -1, state.shape[2]).mean(axis=1)
    return heard @ weights["weight"] + weights["bias"]


@cache
def _shipped_weights() -> dict[str, Floats]:
    path = shipped_folder("scene") / ARRAYS
    try:
        with np.load(path) as stored:
            return dict(stored)
    except (OSError, ValueError) as error:
        raise ModelError(f"cannot load {path}: {one_line(error)}") from error


def scene_chances(features: Floats, frames: Mapping[str, Floats]) -> Floats:
    """For each window of these frames of `default`, the probability of each of `SCENES`."""
    logits = scene_logits(_shipped_weights(), clues(features, frames))
    odds = np.exp(logits - logits.max(axis=1, keepdims=True))
    return np.asarray(odds[:, :-1] / odds.sum(axis=1, keepdims=True))
