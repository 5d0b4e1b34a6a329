"""Onsets and Frames: Hawthorne et al. (2018), a baseline in table 4 of the DTMST paper."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from dtmst.decoding.segmentation import rising_edges
from dtmst.features.front_end import SILENCE_DB, Features
from dtmst.networks.pitches import PAPER_PITCHES
from dtmst.notes import Floats, Note, PitchCurve, midi_to_hz
from dtmst.settings import check_range
from dtmst.systems.neural import Frames, NeuralSystem


@dataclass(frozen=True)
class OnsetsFramesDecoding:
    onset_threshold: float = 0.5
    frame_threshold: float = 0.5
    shift_frames: int = 0  # not in the paper: a wide peak rises before its onset

    def __post_init__(self) -> None:
        check_range(self, onset_threshold=(0.001, 1), frame_threshold=(0.001, 1))
        check_range(self, shift_frames=(0, 9))


class OnsetsFramesSystem(NeuralSystem[OnsetsFramesDecoding]):
    """Each pitch is decoded by itself, as on a piano, so notes of two pitches may overlap."""

    settings_type = OnsetsFramesDecoding
    needs = ("onset", "frame")

    def measure(self, features: Features) -> dict[str, Floats]:
        return {"energy_db": features.energy_db}

    def _spans(self, onset: Floats, frame: Floats) -> Iterator[tuple[int, int]]:
        """A note starts only at an onset, and lasts while its pitch sounds and has no new one."""
        settings = self.settings
        starts = rising_edges(onset, settings.onset_threshold)
        quiet = (onset < settings.onset_threshold) & (frame < settings.frame_threshold)
        stops = np.union1d(np.flatnonzero(quiet), np.append(starts, len(onset)))
        ends = stops[np.searchsorted(stops, starts, side="right")]
        return zip(starts.tolist(), ends.tolist(), strict=True)

    def decode(self, frames: Frames) -> tuple[list[Note], PitchCurve]:
        seconds, audible = self.front_end.seconds, frames["energy_db"] > SILENCE_DB
        # The last frame ends the recording: nothing may start there, or go on past it.
        onset, frame = ((frames[name] * audible[:, None])[:-1] for name in self.needs)
        onset = np.pad(onset, ((self.settings.shift_frames, 0), (0, 0)))[: len(onset)]
        notes, voiced = [], np.zeros(len(audible), dtype=bool)
        for row in range(onset.shape[1]):
            for start, end in self._spans(onset[:, row], frame[:, row]):
                start_s, end_s = seconds([start, end]).tolist()
                confidence = float(onset[start:end, row].max())
                notes.append(Note(start_s, end_s, float(PAPER_PITCHES[row]), confidence))
                voiced[start:end] = True
        notes.sort(key=lambda note: note.onset)
        hz = np.where(audible, midi_to_hz(PAPER_PITCHES[frames["frame"].argmax(axis=1)]), 0.0)
        return notes, PitchCurve(self.front_end.times(len(hz)), hz, voiced & audible)
