"""The pitches among which the networks choose. Their decoders need them without PyTorch."""

import numpy as np

from dtmst.notes import Floats

# Section 3.3 of Schwabe et al. (2022): whole semitones from E2 to E6.
PAPER_PITCHES = np.arange(40, 89)
PITCH_COUNT = len(PAPER_PITCHES)

BINS_PER_SEMITONE = 3
LOWEST_PITCH = 33  # of a semitone spectrogram's first bin, and of a solo network's pitches
SOLO_BINS = 217  # up to MIDI 105, which takes in whistling


def melody_pitches(bins: int) -> Floats:
    """The MIDI number of each bin of a melody network's salience."""
    return 38 + np.arange(bins) / BINS_PER_SEMITONE


# The band network's chords are each root from C on with each of these, and lastly no chord.
CHORD_QUALITIES = (
    *("maj", "7", "maj7", "min", "min7"),
    *("sus4", "sus2", "dim", "hdim7", "dim7", "aug"),
)
CHORD_FRAMES = 4  # it hears the harmony once in so many frames

# The network for several voices follows each voice of a duet, of a trio and of a quartet. These
# lines stand side by side, each ensemble's from the top down.
ENSEMBLE_LINES = {2: slice(0, 2), 3: slice(2, 5), 4: slice(5, 9)}
ENSEMBLE_LOWEST, ENSEMBLE_SEMITONES = 36, 52


def ensemble_pitches() -> Floats:
    """The MIDI number of each bin of its salience: each semitone, and a bin to either side."""
    bins = np.arange(ENSEMBLE_SEMITONES * BINS_PER_SEMITONE)
    return ENSEMBLE_LOWEST + (bins - 1) / BINS_PER_SEMITONE
