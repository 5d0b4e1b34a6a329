"""The DTMST system of Schwabe, Murgul and Heizmann (2022): its decoder, whole and streamed."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from dtmst.decoding.segmentation import local_maxima, rising_edges
from dtmst.decoding.streaming import LatestFrames, NotesSoFar
from dtmst.features.flux import complex_domain, flux, spectral_flux, super_flux, widen
from dtmst.features.front_end import SILENCE_DB, Features, stft
from dtmst.networks.pitches import PAPER_PITCHES
from dtmst.notes import Floats, Indices, Note, PitchCurve, midi_to_hz
from dtmst.settings import check_range
from dtmst.systems.following import Follower
from dtmst.systems.neural import FinetuningRecipe, Frames, NeuralSystem

STFT_WINDOW = 2048  # that of the paper's mel spectrogram

# Table 3. The first two are taken from the model's log spectrogram, the others from the STFT.
OnsetFunction = Literal[
    "super_flux", "spectral_flux", "stft_super_flux", "stft_spectral_flux", "complex_domain"
]


@dataclass(frozen=True)
class PaperDecoding:
    """Sections 3.4 and 3.5. `docs/systems/paper.md` says how to switch each step off."""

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


def snap_to_peaks(onset_frames: Indices, strength: Floats) -> Indices:
    """Move each onset to the nearest local maximum of `strength`; of two, to the stronger."""
    peaks = local_maxima(strength)
    following = np.searchsorted(peaks, onset_frames)
    before = peaks[np.maximum(following - 1, 0)]
    after = peaks[np.minimum(following, len(peaks) - 1)]
    lead = np.abs(onset_frames - before) - np.abs(after - onset_frames)
    later = (lead > 0) | ((lead == 0) & (strength[after] > strength[before]))
    return np.unique(np.where(later, after, before))


def prune(onset_frames: Indices, min_gap_frames: float) -> Indices:
    """Drop each onset that comes up to `min_gap_frames` after the last one kept."""
    kept: list[int] = []
    for frame in onset_frames:
        if not kept or frame - kept[-1] > min_gap_frames:
            kept.append(frame)
    return np.array(kept, dtype=np.intp)


def sampling_points(onset_frames: Indices, delay_frames: int, frame_count: int) -> Indices:
    """The frame at which each note's pitch is read."""
    return np.minimum(onset_frames + delay_frames, frame_count - 1)


def hold_to_next(onset_frames: Indices, last_note_frames: float, frame_count: int) -> Floats:
    """Each note ends where the next begins, and the last after a fixed time.

    Unlike in the paper, the last note does not outlast the recording.
    """
    last = np.minimum(onset_frames[-1:] + last_note_frames, frame_count)
    return np.concatenate([onset_frames[1:], last])


def end_at_pitch_change(points: Indices, ends: Floats, pitch: Indices) -> Floats:
    """In place of holding: a note ends once `pitch` leaves what it was at the sampling point."""
    changes = np.append(np.flatnonzero(np.diff(pitch)) + 1, len(pitch))
    return np.asarray(np.minimum(ends, changes[np.searchsorted(changes, points, side="right")]))


class PaperSystem(NeuralSystem[PaperDecoding]):
    settings_type = PaperDecoding
    needs = ("onset", "pitch")
    finetuning = FinetuningRecipe(
        "dtmst.training.objectives.PaperObjective",
        learning_rate=2e-4,
        clip_s=2.0,
        choices={
            "snap": (False, True),
            "shift_frames": (0, 1, 2),
            "threshold": (0.35, 0.5, 0.65),
            "hold": (False, True),
            "last_note_s": (0.5, 1.0, 2.0),
        },
    )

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

    def _onsets(self, probability: Floats, strength: Floats) -> Indices:
        settings = self.settings
        if settings.threshold is None:
            onsets = local_maxima(probability)
        else:
            onsets = rising_edges(probability, settings.threshold) + settings.shift_frames
        onsets = np.unique(np.clip(onsets, 0, len(probability) - 1))
        if settings.snap:
            delayed = np.pad(strength, (settings.flux_delay_frames, 0))[: len(strength)]
            onsets = snap_to_peaks(onsets, delayed)
        return prune(onsets, float(self.front_end.frames(settings.min_gap_s)))

    def decode(self, frames: Frames) -> tuple[list[Note], PitchCurve]:
        settings, seconds = self.settings, self.front_end.seconds
        count = len(frames["onset"])
        pitch = PAPER_PITCHES[frames["pitch"].argmax(axis=1)]
        audible = frames["energy_db"] > SILENCE_DB

        onsets = self._onsets(frames["onset"], frames["flux"])
        onsets = onsets[onsets < count - 1]
        onsets = onsets[audible[sampling_points(onsets, settings.pitch_delay_frames, count)]]
        points = sampling_points(onsets, settings.pitch_delay_frames, count)
        ends = hold_to_next(onsets, float(self.front_end.frames(settings.last_note_s)), count - 1)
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
        return notes, PitchCurve(self.front_end.times(count), hz, voiced & audible)

    def listen(self) -> "PaperFollower":
        return PaperFollower(self)


# These two were set by hand.
SNAP_REACH_S = 2.0  # offline it has no limit, but singing has a flux peak every few frames
SURE_PITCH = 0.35  # PitchNN knows no voicing: a pitch sounds where it is at least this likely


class PaperFollower(Follower):
    """Each note is held to the next onset, and so is final once that one is."""

    refresh_s = 0.256
    pitch_frames = 3

    def __init__(self, system: PaperSystem) -> None:
        super().__init__(system, system.measure)
        self._system, self._settings, self._grid = system, system.settings, system.front_end
        self._snap_reach = math.ceil(self._grid.frames(SNAP_REACH_S))
        self._done = 0  # the onsets before this frame have been dealt with
        self._held: Note | None = None  # the last of those
        self._change_s = math.inf  # when the pitch left the held note's

    def _decided(self, latest: LatestFrames) -> int:
        """Before this frame, no onset can appear, vanish or change its pitch."""
        settings = self._settings
        known = latest.settled - max(settings.pitch_delay_frames, 2 + abs(settings.shift_frames))
        if not settings.snap:
            return known
        # A later onset may snap back to the last peak, and no further.
        peaks = latest.first + local_maxima(latest.frames["flux"]) + settings.flux_delay_frames
        return int(peaks[peaks < known].max(initial=known - self._snap_reach))

    def _watch_pitch(self, held: Note, latest: LatestFrames) -> None:
        start = max(
            self._grid.whole_frames(held.onset) + self._settings.pitch_delay_frames, latest.first
        )
        settled = latest.frames["pitch"][start - latest.first : latest.settled - latest.first]
        for change in np.flatnonzero(PAPER_PITCHES[settled.argmax(axis=1)] != held.pitch)[:1]:
            self._change_s = min(self._change_s, float(self._grid.seconds(start + change)))

    def _notes(self, latest: LatestFrames) -> list[Note]:
        """The held note and those that follow it, were the take to end with this latest."""
        found, curve = self._system.decode(latest.frames)
        start_s = float(self._grid.seconds(latest.first))
        notes = [replace(n, onset=n.onset + start_s, offset=n.offset + start_s) for n in found]
        notes = [note for note in notes if self._grid.whole_frames(note.onset) >= self._done]
        if not (held := self._held):
            return notes
        if not self._settings.hold:
            self._watch_pitch(held, latest)
        last_s = min(held.onset + self._settings.last_note_s, start_s + float(curve.times[-1]))
        offset_s = min(notes[0].onset if notes else last_s, self._change_s)
        return [replace(held, offset=offset_s), *notes]

    def follow(self, latest: LatestFrames) -> NotesSoFar:
        notes = self._notes(latest)
        if latest.is_last:
            return NotesSoFar(notes)
        self._done = max(self._done, self._decided(latest))
        begun = [note for note in notes if self._grid.whole_frames(note.onset) < self._done]
        final = begun[:-1]
        if final:
            self._change_s = math.inf
        self._held = begun[-1] if begun else None
        # Pruning counts from the last onset that was kept, so the window must show that one.
        past = self._snap_reach + 2 * self._grid.whole_frames(self._settings.min_gap_s)
        is_sounding = bool(notes) and self.newest_pitch(latest.frames) is not None
        return NotesSoFar(final, notes[len(final) :], is_sounding, self._done - past)

    def newest_pitch(self, frames: Frames) -> float | None:
        chances = frames["pitch"][-1]
        if chances.max() < SURE_PITCH or frames["energy_db"][-1] <= SILENCE_DB:
            return None
        return float(PAPER_PITCHES[chances.argmax()])
