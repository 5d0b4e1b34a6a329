"""Where notes begin and end (section 5.2, and two steps of our own). All times are in frames."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dtmst.decoding.onsets import local_maxima
from dtmst.notes import Floats, Mask

WHITE_SPACE_FRAMES = 3  # this many quiet frames in a row begin white space
SOUND_FRAMES = 2  # and this many others end it
ATTACK_FRAMES = 14
ATTACK_FOOT = 0.3  # of a note's loudness: what comes before is a consonant or the room
STEP_FRAMES = 12  # how long a pitch must last on each side of a step


def between_white_space(sounding: Mask) -> list[tuple[int, int]]:
    """The start and stop of each stretch of sound."""
    runs = np.flatnonzero(np.diff(sounding, prepend=False, append=False)).reshape(-1, 2)
    stretches: list[tuple[int, int]] = []
    for start, stop in runs.tolist():
        if stretches and start - stretches[-1][1] < WHITE_SPACE_FRAMES:
            stretches[-1] = (stretches[-1][0], stop)
        elif stop - start >= SOUND_FRAMES:
            stretches.append((start, stop))
    return stretches


def deep_minima(loudness: Floats, change: float, bias: float) -> list[int]:
    """The minima that loudness falls to and rises from by more than `change`, by Weber's law."""
    values = loudness.tolist()
    minima, extreme, rising = [], 0, True
    for frame, value in enumerate(values):
        if value > values[extreme] if rising else value < values[extreme]:
            extreme = frame
        elif abs(value - values[extreme]) > change * (values[extreme] + bias):
            if not rising:
                minima.append(extreme)
            extreme, rising = frame, not rising
    return minima


def attack(loudness: Floats, share: float) -> int:
    """Where a segment's loudness has made `share` of its first rise.

    The paper starts a note at the minimum, which lies in the consonant; listeners hear the vowel.
    """
    foot = int(np.argmax(loudness >= ATTACK_FOOT * loudness.max()))
    rise = loudness[: foot + ATTACK_FRAMES] - loudness[0]
    return int(np.argmax(rise >= share * rise.max()))


def pitch_steps(pitch: Floats, semitones: float) -> list[int]:
    """Where `pitch` moves from one level to another, which the paper does not look for.

    A step must exceed `semitones` plus the wavering on both sides, as vibrato and glides do not.
    """
    windows = sliding_window_view(np.pad(pitch, STEP_FRAMES, mode="reflect"), STEP_FRAMES)
    mean, median = windows.mean(axis=1), np.median(windows, axis=1)
    wavering = np.abs(windows - median[:, None]).mean(axis=1)
    before, after = slice(None, -STEP_FRAMES), slice(STEP_FRAMES, None)
    height = np.abs(median[after] - median[before]) - wavering[before] - wavering[after]
    # The medians are level for some frames around a step; the means peak at it.
    slope = np.abs(mean[after] - mean[before])
    peaks = local_maxima(slope)
    summits = np.bincount(peaks, slope[peaks], len(slope))
    nearby = sliding_window_view(np.pad(summits, STEP_FRAMES), 2 * STEP_FRAMES + 1)
    steps = np.flatnonzero((nearby.argmax(axis=1) == STEP_FRAMES) & (height > semitones))
    # A step near either end is a scoop into the note, or a slide out of it.
    return [step for step in steps.tolist() if STEP_FRAMES <= step <= len(pitch) - STEP_FRAMES]
