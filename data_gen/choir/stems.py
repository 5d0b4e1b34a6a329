"""Single voices with their pitch. That of a real singer is model-labelled, by pYIN."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soxr

from dtmst.audio import Recording, find_recordings
from dtmst.errors import DataError
from dtmst.evaluation.datasets import data_folder
from dtmst.features.framing import FrameGrid, relative_level_db
from dtmst.features.pyin import pyin
from dtmst.notes import VOICES, Floats, hz_to_midi, midi_to_hz
from dtmst.systems.msingers.spectrogram import HOP, SAMPLE_RATE

TRAINING_SINGERS, HELD_OUT_SINGER = (1, 2), 3  # of each section of the Choral Singing Dataset
RANGES = {"soprano": (56, 86), "alto": (51, 79), "tenor": (44, 72), "bass": (36, 65)}
LABEL_HOP = 160
SILENCE_DB = -35.0  # below this, a microphone hears the singer's neighbours


@dataclass(frozen=True, eq=False)
class Stem:
    """`pitch` has a MIDI number every `LABEL_HOP` samples, and NaN where there is none."""

    samples: Floats
    pitch: Floats

    @property
    def frame_pitch(self) -> Floats:
        """The pitch in each frame of the system."""
        return self.pitch[:: HOP // LABEL_HOP]

    def excerpt(self, start_s: float, seconds: float, semitones: float = 0.0) -> "Stem":
        """`seconds` from `start_s` on, played `semitones` higher and so faster, like a tape."""
        speed, count = 2 ** (semitones / 12), round(seconds * SAMPLE_RATE)
        first = round(start_s * SAMPLE_RATE / LABEL_HOP)
        heard = self.samples[first * LABEL_HOP :][: round(count * speed)]
        samples = soxr.resample(heard, SAMPLE_RATE * speed, SAMPLE_RATE)[:count]
        labels = first + np.rint(np.arange(count // LABEL_HOP + 1) * speed).astype(int)
        pitch = np.append(self.pitch, np.nan)[np.minimum(labels, len(self.pitch))]
        return Stem(np.pad(samples, (0, count - len(samples))), pitch + semitones)


def tracked(path: Path, lowest: float, highest: float) -> Stem:
    samples = Recording(path).samples(SAMPLE_RATE)
    min_hz, max_hz = midi_to_hz([lowest, highest])
    track = pyin(samples, SAMPLE_RATE, hop=LABEL_HOP, window=768, min_hz=min_hz, max_hz=max_hz)
    audible = relative_level_db(samples, FrameGrid(SAMPLE_RATE, LABEL_HOP)) > SILENCE_DB
    return Stem(samples, np.where(track.voiced & audible, hz_to_midi(track.hz), np.nan))


def _recordings(name: str, *words: str) -> list[Path]:
    folder = data_folder(name)
    found = [path for path in find_recordings(folder) if all(w in path.stem for w in words)]
    if not found:
        raise DataError(f"{folder} has no recording of {' '.join(words)}: see docs/msingers.md")
    return found


def csd_quartet(number: int) -> list[Stem]:
    """The singer with this number from each section, soprano first."""
    return [tracked(_recordings("csd", voice, str(number))[0], *RANGES[voice]) for voice in VOICES]


def vocobox(word: str = "") -> list[Stem]:
    """The single notes that have `word` in their name."""
    return [tracked(path, 36, 74) for path in _recordings("vocobox", word)]
