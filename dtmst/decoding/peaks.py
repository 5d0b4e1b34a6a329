"""The pitches that sound together in each frame, how loud each is, and how many voices sing."""

import numpy as np

from dtmst.decoding.segmentation import Frames
from dtmst.features.front_end import POWER_FLOOR, SILENCE_DB
from dtmst.networks.pitches import (
    BINS_PER_SEMITONE,
    ENSEMBLE_LOWEST,
    LOWEST_PITCH,
    ensemble_pitches,
)
from dtmst.notes import VOICES, Floats, Indices, Mask

PEAKS = 5  # of each frame's salience, among which the voices choose
FLOOR = 1e-4  # no chance counts as smaller
# These were tuned on `quartet` and on the validation songs.
PEAK_REACH = 1.5  # semitones
SURE, COUNTED_DB = 0.5, -12.0  # a softer peak is more likely an echo, or a neighbour's leakage
PARTIALS, SAME_PARTIAL = 6, 0.03  # the second is a share of the frequency
# Of the time with one pitch fewer. A second voice may join only in the chorus.
COUNTED_SHARES = {2: 0.1, 3: 0.23, 4: 0.12}


def _relative_db(pitch: Floats, is_sure: Mask, decibels: Floats) -> Floats:
    """Each peak against the loudest sure one, by those partials that no higher voice explains."""
    partials = pitch[..., None] + 12 * np.log2(np.arange(1, PARTIALS + 1, dtype=np.float32))
    bins = np.rint(BINS_PER_SEMITONE * (partials - LOWEST_PITCH)).astype(np.intp)
    rows = np.arange(len(bins))[:, None, None]
    power = 10 ** (decibels[rows, bins.clip(max=decibels.shape[1] - 1)] / 10)
    # Axes: frame, peak, partial, and the other peak.
    ratios = np.exp2((partials[..., None] - pitch[:, None, None]) / 12)
    is_higher = (pitch[:, None] > pitch[..., None]) & is_sure[:, None]
    is_shared = (np.abs(ratios - ratios.round()) < SAME_PARTIAL * ratios) & is_higher[:, :, None]
    own_db = 10 * np.log10((power * ~is_shared.any(axis=3)).sum(axis=2) + POWER_FLOOR)
    return np.asarray(own_db - own_db.max(axis=1, keepdims=True, where=is_sure, initial=SILENCE_DB))


def find_peaks(outputs: Frames) -> dict[str, Floats]:
    """The network's outputs at each frame's highest peaks, which take a tenth of the memory.

    `outputs` also has a semitone spectrogram, as `decibels`.
    """
    salience = np.pad(outputs["salience"], ((0, 0), (1, 1))) + FLOOR
    middle = salience[:, 1:-1]
    heights = middle * ((middle > salience[:, :-2]) & (middle >= salience[:, 2:]))
    bins = np.argpartition(-heights, PEAKS, axis=1)[:, :PEAKS]
    below, on, above = (np.take_along_axis(salience, bins + step, axis=1) for step in range(3))
    rise, fall = np.log(on / below).clip(FLOOR), np.log(on / above).clip(FLOOR)
    pitch = ensemble_pitches()[bins] + (rise - fall) / (2 * BINS_PER_SEMITONE * (rise + fall))
    pitch, height = pitch.astype(np.float32), np.take_along_axis(heights, bins, axis=1)
    # Each semitone's chances go to the peaks near it.
    semitones = ENSEMBLE_LOWEST + np.arange(outputs["kinds"].shape[1], dtype=np.float32)
    near = (PEAK_REACH - np.abs(semitones[:, None] - pitch[:, None])).clip(0) * height[:, None]
    chances = outputs["semitones"] @ (near / (near.sum(axis=2, keepdims=True) + FLOOR))
    kinds = near.transpose(0, 2, 1) @ outputs["kinds"] / (near.sum(axis=1)[..., None] + FLOOR)
    small = {"heights": height, "chances": chances, "peak_kinds": kinds}
    small |= {"peak_db": _relative_db(pitch, height > SURE, outputs["decibels"])}
    small |= {name: outputs[name] for name in ("onset", "offset", "active", "voicing")}
    return {"peaks": pitch} | {name: each.astype(np.float16) for name, each in small.items()}


def _sounding(frames: Frames) -> Indices:
    return np.asarray(((frames["heights"] > SURE) & (frames["peak_db"] > COUNTED_DB)).sum(axis=1))


def share_in_parts(frames: Frames) -> float:
    """Of the time in which anybody sings: that with two pitches or more."""
    together = _sounding(frames)
    return int(np.sum(together > 1)) / max(int(np.sum(together > 0)), 1)


def count_voices(frames: Frames) -> int:
    """As many as sing different pitches together for a fair share of the time."""
    together = _sounding(frames)
    for count, share in COUNTED_SHARES.items():
        if np.sum(together >= count) <= share * np.sum(together >= count - 1):
            return count - 1
    return len(VOICES)
