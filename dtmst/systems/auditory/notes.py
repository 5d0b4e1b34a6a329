"""Where notes begin and end, and the pitch of each. All times are in frames."""

import numpy as np

from dtmst.decoding.segmentation import local_maxima
from dtmst.features.framing import runs, sliding_windows
from dtmst.notes import Floats, Mask, hz_to_midi

# Section 5.2, and two steps of our own: the segments.

# From section 5.2.
WHITE_SPACE_FRAMES = 3  # this many quiet frames in a row begin white space
SOUND_FRAMES = 2  # and this many others end it
# Ours, set by hand.
ATTACK_FRAMES = 14  # how long a note's first rise may take
ATTACK_FOOT = 0.3  # of a note's loudness: what comes before is a consonant or the room
STEP_FRAMES = 12  # how long a pitch must last on each side of a step


def between_white_space(sounding: Mask) -> list[tuple[int, int]]:
    """The start and stop of each stretch of sound."""
    stretches: list[tuple[int, int]] = []
    for start, stop in runs(sounding).tolist():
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
    windows = sliding_windows(np.pad(pitch, STEP_FRAMES, mode="reflect"), STEP_FRAMES)
    mean, median = windows.mean(axis=1), np.median(windows, axis=1)
    wavering = np.abs(windows - median[:, None]).mean(axis=1)
    before, after = slice(None, -STEP_FRAMES), slice(STEP_FRAMES, None)
    height = np.abs(median[after] - median[before]) - wavering[before] - wavering[after]
    # The medians are level for some frames around a step; the means peak at it.
    slope = np.abs(mean[after] - mean[before])
    peaks = local_maxima(slope)
    summits = np.bincount(peaks, slope[peaks], len(slope))
    nearby = sliding_windows(np.pad(summits, STEP_FRAMES), 2 * STEP_FRAMES + 1)
    steps = np.flatnonzero((nearby.argmax(axis=1) == STEP_FRAMES) & (height > semitones))
    # A step near either end is a scoop into the note, or a slide out of it.
    return [step for step in steps.tolist() if STEP_FRAMES <= step <= len(pitch) - STEP_FRAMES]


# Section 5.4: one pitch for a segment, in spite of octave errors.

# The paper has these steps; the numbers were set by hand.
EDGE_FRAMES = 2  # left out at each end
ROUNDS = 20  # two are usually enough
FEWEST = 0.5  # if no larger a share of the frames is near the first mean, the histogram decides


def segmental_pitch(hz: Floats, deviation: float) -> tuple[float, float]:
    """The mean Hz of the central frames that lie near that mean, and their share of them all."""
    centre = hz[EDGE_FRAMES:-EDGE_FRAMES] if len(hz) > 2 * EDGE_FRAMES else hz

    def near(pitch: float) -> Mask:
        return np.asarray(np.abs(centre - pitch) <= deviation * pitch)

    kept = near(centre.mean())
    if kept.mean() <= FEWEST:
        semitones = np.rint(hz_to_midi(centre)).astype(int)
        # Bins of three semitones overlap, so that no edge of one divides a note.
        counts = np.convolve(np.bincount(semitones), np.ones(3), mode="same")
        kept = np.abs(semitones - counts.argmax()) <= 1
    for _ in range(ROUNDS):
        nearer = near(centre[kept].mean())
        if not nearer.any() or np.array_equal(nearer, kept):
            break
        kept = nearer
    return float(centre[kept].mean()), float(kept.mean())
