"""The scene model: whether two seconds of sound hold a band, a choir, speech or one melody.

It listens along with the network for one voice, and reads each spectrum from the pitch that this
network found, so that whatever lies between that pitch's harmonics stands out. Every recording pays
for it, so it runs in NumPy: starting ONNX Runtime on a second graph would cost more than it does.
`data_gen.scenes` trains it.
"""

from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np

from dtmst.errors import ModelError, one_line
from dtmst.networks.model import shipped_folder
from dtmst.networks.pitches import BINS_PER_SEMITONE
from dtmst.notes import Floats

SCENES = ("band", "choir", "speech", "melody")
WEIGHTS = "weights.npz"
WINDOW_FRAMES, STEP_FRAMES = 128, 4
STEPS_JOINED = (1, 2, 4)  # by each layer
MEL_BINS, LOWEST_PITCH = 64, 33  # of the features of `default`
BELOW_PITCH, ALIGNED_BINS = 48, 156  # from 16 semitones under the pitch to its eighth harmonic
BASS_BINS, DEPTH = 120, 2.5  # the second is 50 dB, in the features' unit


def clues(features: Floats, frames: Mapping[str, Floats]) -> Floats:
    """The model's input, (windows, steps, clues). A last, short window is filled from the first."""
    count = len(features)
    rows = np.arange(count + -count % WINDOW_FRAMES).reshape(-1, STEP_FRAMES) % count
    now, later = features[rows[:, 1]], features[rows[:, 3], :MEL_BINS:4]
    mel, fine = now[:, :MEL_BINS], now[:, MEL_BINS:]
    fine = np.maximum(fine - fine.max(axis=1, keepdims=True), -DEPTH) + DEPTH
    pitch, voicing = frames["pitch"][rows], frames["voicing"][rows]
    first = np.rint((pitch[:, 1] - LOWEST_PITCH) * BINS_PER_SEMITONE).astype(np.intp)
    padded = np.pad(fine, ((0, 0), (BELOW_PITCH, ALIGNED_BINS)))
    shifted = np.lib.stride_tricks.sliding_window_view(padded, ALIGNED_BINS, axis=1)
    slopes = np.tanh(np.diff(pitch, prepend=frames["pitch"][rows[:, :1] - 1]) * 2) * voicing
    parts = [
        shifted[np.arange(len(first)), first] - 1,
        fine[:, :BASS_BINS:3] - 1,
        mel[:, ::4],
        3 * np.abs(later - mel[:, ::4]),
        *(2 * each for each in (slopes, np.abs(slopes), voicing)),
        *(2 * frames[name][rows[:, 1::2]] for name in ("onset", "active")),
        (pitch[:, :1] - 60) / 12,
    ]
    joined = np.concatenate(parts, axis=1, dtype=np.float32)
    return joined.reshape(-1, WINDOW_FRAMES // STEP_FRAMES, joined.shape[1])


def scene_logits(weights: Mapping[str, Any], state: Any) -> Any:
    """(windows, `SCENES`), from NumPy's arrays or from PyTorch's tensors.

    A product for each window is small enough that BLAS starts no threads.
    """
    windows = len(state)
    for number, steps in enumerate(STEPS_JOINED):
        state = state.reshape(windows, -1, steps * state.shape[2])
        state = (state @ weights[f"weight{number}"] + weights[f"bias{number}"]).clip(min=0)
    return state.mean(axis=1) @ weights["weight"] + weights["bias"]


@cache
def _shipped_weights() -> dict[str, Floats]:
    path = shipped_folder("scene") / WEIGHTS
    try:
        with np.load(path) as stored:
            return dict(stored)
    except (OSError, ValueError) as error:
        raise ModelError(f"cannot load {path}: {one_line(error)}") from error


def scene_chances(features: Floats, frames: Mapping[str, Floats]) -> Floats:
    """For each window of these frames of `default`, the probability of each of `SCENES`."""
    logits = scene_logits(_shipped_weights(), clues(features, frames))
    return np.asarray(0.5 + 0.5 * np.tanh(logits / 2))
