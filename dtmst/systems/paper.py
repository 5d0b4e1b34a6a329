"""Dual Task Monophonic Singing Transcription: Schwabe, Murgul and Heizmann (2022)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from dtmst.decoding.onsets import local_maxima, prune, rising_edges, snap_to_peaks
from dtmst.decoding.sampling import end_at_pitch_change, hold_to_next, sampling_points
from dtmst.features.flux import complex_domain, flux, spectral_flux, super_flux, widen
from dtmst.features.front_end import SILENCE_DB, Features, stft
from dtmst.notes import Floats, Frames, Note, PitchCurve, midi_to_hz
from dtmst.settings import check_range
from dtmst.systems.base import NeuralSystem

LOWEST_PITCH = 40
STFT_WINDOW = 2048  # that of the paper's mel spectrogram

# Table 3. The first two are taken from the model's log spectrogram, the others from the STFT.
OnsetFunction = Literal[
    "super_flux", "spectral_flux", "stft_super_flux", "stft_spectral_flux", "complex_domain"
]


@dataclass(frozen=True)
class PaperDecoding:
    """Sections 3.4 and 3.5. `docs/paper.md` says how to switch each step off."""

    threshold: float | None = 0.5
    shift_frames: int = 1  # not in the paper: the labels start a frame before their onset
    snap: bool = True
    onset_function: OnsetFunction = "super_flux"  # to whose peaks onsets snap
    flux_delay_frames: int = 1  # not in the paper: a long window meets a note early
    min_gap_s: float = 0.09375  # three quarters of a sixteenth note at 120 bpm
    pitch_delay_frames: int = 3
    hold: bool = True
    last_note_s: float = 2.0

    def __post_init__(self) -> None:
        check_range(self, threshold=(0, 1), shift_frames=(-9, 9), flux_delay_frames=(0, 9))
        check_range(self, min_gap_s=(0, 60), pitch_delay_frames=(0, 99), last_note_s=(0.01, 3600))


class PaperSystem(NeuralSystem[PaperDecoding]):
    settings_type = PaperDecoding
    needs = ("onset", "pitch")

    def _onset_strength(self, features: Features) -> Floats:
        function = self.settings.onset_function
        if function == "super_flux":
            return super_flux(features.decibels, features.level_db)
        if function == "spectral_flux":
            return spectral_flux(features.decibels, features.level_db)
        spectra = stft(features.samples, min(STFT_WINDOW, self.front_end.window), self.front_end)
        if function == "complex_domain":
            return complex_domain(spectra)
        magnitude = np.abs(spectra)
        return flux(magnitude, widen(magnitude) if function == "stft_super_flux" else magnitude)

    def measure(self, features: Features) -> dict[str, Floats]:
        return {"flux": self._onset_strength(features), "energy_db": features.energy_db}

    def _onsets(self, probability: Floats, strength: Floats) -> Frames:
        settings = self.settings
        if settings.threshold is None:
            onsets = local_maxima(probability)
        else:
            onsets = rising_edges(probability, settings.threshold) + settings.shift_frames
        onsets = np.unique(np.clip(onsets, 0, len(probability) - 1))
        if settings.snap:
            delayed = np.pad(strength, (settings.flux_delay_frames, 0))[: len(strength)]
            onsets = snap_to_peaks(onsets, delayed)
        return prune(onsets, settings.min_gap_s / float(self.front_end.seconds(1)))

    def decode(self, frames: Mapping[str, Floats]) -> tuple[list[Note], PitchCurve]:
        settings, seconds = self.settings, self.front_end.seconds
        count = len(frames["onset"])
        pitch = LOWEST_PITCH + frames["pitch"].argmax(axis=1)
        audible = frames["energy_db"] > SILENCE_DB

        onsets = self._onsets(frames["onset"], frames["flux"])
        onsets = onsets[onsets < count - 1]
        onsets = onsets[audible[sampling_points(onsets, settings.pitch_delay_frames, count)]]
        points = sampling_points(onsets, settings.pitch_delay_frames, count)
        ends = hold_to_next(onsets, settings.last_note_s / float(seconds(1)), count - 1)
        if not settings.hold:
            ends = end_at_pitch_change(points, ends, pitch)

        notes, voiced = [], np.zeros(count, dtype=bool)
        for onset, point, end in zip(onsets, points, ends, strict=True):
            sureness = frames["onset"][max(onset - 2, 0) : onset + 3].max()
            confidence = float(sureness * frames["pitch"][point].max())
            start_s, end_s = seconds([onset, end]).tolist()
            notes.append(Note(start_s, end_s, float(pitch[point]), confidence))
            voiced[onset : int(end)] = True
        hz = np.where(audible, midi_to_hz(pitch), 0.0)
        return notes, PitchCurve(seconds(np.arange(count)), hz, voiced & audible)
