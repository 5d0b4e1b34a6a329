"""Tony: pYIN's pitch, cut into notes by a hidden Markov model. Mauch et al. (2015).

In the model, each third of a semitone has an attack, a stable and a silent state, which follow in
that order. Only a silent state leads to another pitch.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil

import numpy as np

from dtmst.audio import Recording
from dtmst.decoding.curve_notes import run_notes
from dtmst.features.framing import FrameGrid, relative_level_db
from dtmst.features.pyin import pyin
from dtmst.features.yin import check_window
from dtmst.notes import Floats, Indices, Mask, hz_to_midi
from dtmst.settings import check_range
from dtmst.systems.base import ClassicalSystem
from dtmst.systems.baselines import BaselineSettings, audible_curve
from dtmst.transcription import Transcription

SAMPLE_RATE = 22_050
GRID = FrameGrid(SAMPLE_RATE, hop=128)  # Tony's 5.8 ms, for which its note model is made

ATTACK, STABLE, SILENT = range(3)
# Tony's values.
STAY = np.array([[0.9], [0.99], [0.9999]])
STEPS_PER_SEMITONE = 3
JUMP_SPREAD, MIN_JUMP = 0.7, 0.5  # semitones
ATTACK_SPREAD = 5.0  # semitones
# Set by hand.
SOUNDING_IF_VOICED, SOUNDING_IF_UNVOICED = 0.8, 0.35
WIDE_JUMP = 5.0  # no wider one is less likely: in Tony it is, and a short note after it is lost
BLOCK_FRAMES = 512  # scored at a time, which bounds the memory


@dataclass(frozen=True)
class PyinSettings(BaselineSettings):
    """These four default to Tony's values."""

    window_s: float = 0.0464
    mean_threshold: float = 0.15
    stable_spread_semitones: float = 0.8
    onset_sensitivity: float = 0.7

    def __post_init__(self) -> None:
        super().__post_init__()
        check_range(self, window_s=(0.005, 0.25), mean_threshold=(0.01, 0.5))
        check_range(self, stable_spread_semitones=(0.1, 5), onset_sensitivity=(0, 1))
        check_window(self.window_s, self.min_hz)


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


def note_states(pitch: Floats, voiced: Mask, grid: Floats, stable_spread: float) -> Indices:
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


def swells(level_db: Floats, sensitivity: float) -> Mask:
    """Frames with less than `sensitivity` times the amplitude of the next but one."""
    ahead = np.pad(level_db, (0, 2), mode="edge")[2:]
    return 10 ** ((level_db - ahead) / 20) < sensitivity


class PyinSystem(ClassicalSystem[PyinSettings]):
    settings_type = PyinSettings

    def transcribe(self, recording: Recording) -> Transcription:
        settings = self.settings
        samples = recording.samples(SAMPLE_RATE)
        window, hz_range = ceil(settings.window_s * SAMPLE_RATE), (settings.min_hz, settings.max_hz)
        track = pyin(samples, GRID, window, *hz_range, settings.mean_threshold)
        level_db = relative_level_db(samples, GRID)
        audible = level_db > settings.silence_db
        curve = audible_curve(track.hz, track.voiced, audible, GRID)

        pitch, grid = hz_to_midi(track.hz), pitch_grid(*hz_range)
        states = note_states(pitch, curve.voiced, grid, settings.stable_spread_semitones)
        # The model hears only pitch. A sudden rise in level is what parts two notes of the same.
        sounding = curve.voiced & (states != SILENT) & ~swells(level_db, settings.onset_sensitivity)
        confidence = track.voiced_probability
        notes = run_notes(sounding, curve.times, pitch, confidence, settings.min_duration_s)
        return Transcription(notes, curve)
