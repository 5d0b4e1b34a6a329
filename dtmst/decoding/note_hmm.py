"""The note model of Tony: Mauch et al. (2015).

Each third of a semitone has an attack, a stable and a silent state, which follow in that order.
Only a silent state leads to another pitch. The probabilities are for frames of 5.8 ms.
"""

from collections.abc import Iterator

import numpy as np

from dtmst.notes import Floats, Frames, Mask, hz_to_midi

ATTACK, STABLE, SILENT = range(3)
STAY = np.array([[0.9], [0.99], [0.9999]])
STEPS_PER_SEMITONE = 3
JUMP_SPREAD, MIN_JUMP = 0.7, 0.5  # semitones
WIDE_JUMP = 5.0  # no wider one is less likely: in Tony it is, and a short note after it is lost
ATTACK_SPREAD = 5.0
SOUNDING_IF_VOICED, SOUNDING_IF_UNVOICED = 0.8, 0.35
BLOCK_FRAMES = 512


def pitch_grid(min_hz: float, max_hz: float) -> Floats:
    """The model's pitches, as MIDI numbers."""
    low, high = np.rint(STEPS_PER_SEMITONE * hz_to_midi([min_hz, max_hz]))
    return np.arange(low, high + 1) / STEPS_PER_SEMITONE


def log_jumps(grid: Floats) -> Floats:
    """From the note in each column to that in each row: the same pitch, or a clear step away."""
    distance = np.abs(grid[:, None] - grid)
    allowed = (distance == 0) | (distance > MIN_JUMP)
    weight = np.where(allowed, -0.5 * (distance.clip(max=WIDE_JUMP) / JUMP_SPREAD) ** 2, -np.inf)
    return np.asarray(weight - np.log(np.exp(weight).sum(axis=0)))


def log_observations(
    pitch: Floats, voiced: Mask, grid: Floats, stable_spread: float
) -> Iterator[Floats]:
    """For each frame, a row for each kind of state and a column for each pitch of `grid`."""
    spread = np.array([[ATTACK_SPREAD], [stable_spread]])
    for start in range(0, len(pitch), BLOCK_FRAMES):
        sung, heard = (part[start : start + BLOCK_FRAMES, None, None] for part in (pitch, voiced))
        fit = np.where(heard, -0.5 * ((sung - grid) / spread) ** 2 - np.log(spread), 0)
        sounding = np.where(heard, SOUNDING_IF_VOICED, SOUNDING_IF_UNVOICED)
        fit += np.log(sounding / np.exp(fit).sum(axis=(1, 2), keepdims=True))
        silent = np.log((1 - sounding) / len(grid)).repeat(len(grid), axis=2)
        yield from np.concatenate([fit, silent], axis=1)


def note_states(pitch: Floats, voiced: Mask, grid: Floats, stable_spread: float) -> Frames:
    """`ATTACK`, `STABLE` or `SILENT` for each frame, by Viterbi. `grid` has up to 255 pitches."""
    stay, leave, jumps = np.log(STAY), np.log(1 - STAY), log_jumps(grid)
    columns = np.arange(len(grid))
    origins = np.tile(columns + 1, (3, 1))
    # 0 where a state follows itself; otherwise one more than the column of the state before it.
    pointers = np.zeros((len(pitch), 3, len(grid)), dtype=np.uint8)
    scores = np.full((3, len(grid)), -np.inf)
    scores[SILENT] = 0
    for frame, observed in enumerate(log_observations(pitch, voiced, grid, stable_spread)):
        staying, entering = scores + stay, (scores + leave)[[SILENT, ATTACK, STABLE]]
        options = entering[ATTACK] + jumps
        best = options.argmax(axis=1)
        entering[ATTACK], origins[ATTACK] = options[columns, best], best + 1
        pointers[frame] = origins * (entering > staying)
        scores = np.maximum(entering, staying) + observed

    states = np.empty(len(pitch), dtype=np.intp)
    state, column = divmod(int(scores.argmax()), len(grid))
    for frame in reversed(range(len(pitch))):
        states[frame] = state
        if pointer := pointers.item(frame, state, column):
            state, column = (state - 1) % 3, pointer - 1
    return states
