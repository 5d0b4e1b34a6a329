"""What was sung, as the alignment needs it: frames, notes, and where any note might start."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from dtmst.decoding.curve_notes import note_pitches
from dtmst.decoding.segmentation import REACH_S, SLACK_S, highest, surroundings, to_centres
from dtmst.notes import Floats, Indices, Note, PitchCurve, hz_to_midi, median, midi_to_hz

# These were set by hand, and tried with the route's costs.
FRAME_S = 0.016  # of the curve that stands in for a note file's
SCOOP_S = 0.2  # the beginning of a note counts less in its pitch
# The probabilities of an onset: the least that counts, and the range for one that was decoded.
FAINTEST, DECODED = 0.005, (0.35, 0.98)
STEP_S, SMALLEST_STEP = 0.08, 0.6  # a change of pitch between two such spans, in semitones
MOST_GUESSES = 6  # within one decoded note


def _curve_of(notes: Sequence[Note]) -> PitchCurve:
    """Someone who sings these notes exactly."""
    onsets, offsets, pitches = np.transpose([(n.onset, n.offset, n.pitch) for n in notes])
    times = np.arange(onsets[0], offsets[-1] + 2 * FRAME_S, FRAME_S)
    latest = onsets.searchsorted(times, side="right") - 1
    return PitchCurve(times, midi_to_hz(pitches[latest]), times < offsets[latest])


@dataclass(frozen=True, eq=False)
class Singing:
    """One voice. Its notes have the pitch that the curve shows, whatever the decoder wrote."""

    notes: list[Note]
    curve: PitchCurve
    shift: float  # the semitones by which MIDI numbers lie above the curve, through the tuning

    @classmethod
    def of(cls, notes: Sequence[Note], curve: PitchCurve, shift: float = 0.0) -> "Singing":
        if notes and len(curve.times) < 2:
            curve, shift = _curve_of(notes), 0.0
        frames = cls([], curve, shift)
        pitches = frames.pitches(notes).tolist()
        sung = (replace(n, pitch=p) for n, p in zip(notes, pitches, strict=True) if not np.isnan(p))
        return cls(list(sung), curve, shift)

    @cached_property
    def frame_s(self) -> float:
        return float(median(np.diff(self.curve.times[:100])))

    @cached_property
    def pitch(self) -> Floats:
        return hz_to_midi(np.maximum(self.curve.hz, 1)) + self.shift

    @cached_property
    def onsets(self) -> Floats:
        return np.array([note.onset for note in self.notes])

    def span(self, seconds: float) -> int:
        return max(round(seconds / self.frame_s), 1)

    def pitches(self, notes: Sequence[Note]) -> Floats:
        """Where the voice dwells during each of these notes, or NaN if it is silent."""
        found, voiced = np.full(len(notes), np.nan), self.curve.voiced
        edges = self.curve.times.searchsorted([(note.onset, note.offset) for note in notes])
        spans = {n: slice(*each) for n, each in enumerate(edges) if voiced[slice(*each)].any()}
        if spans:
            held = note_pitches(self.pitch, 1.0 * voiced, [*spans.values()], self.span(SCOOP_S))
            found[[*spans]] = [each.centre for each in held]
        return found

    def _peaks(self, curve: Floats, least: float) -> Indices:
        reach = self.span(SLACK_S)
        return np.flatnonzero(
            (curve >= least) & (curve >= highest(surroundings(curve, reach, reach)))
        )

    def _pitch_steps(self, count: int) -> Floats:
        """For each frame, by how many semitones the pitch after it differs from that before."""
        weights = np.r_[-np.ones(count), np.ones(count)] / count
        steps = np.abs(surroundings(self.pitch, count, count - 1) @ weights)
        return np.asarray(
            steps * (1 - highest(surroundings(1.0 - self.curve.voiced, count, count - 1)))
        )

    def starts(self) -> tuple[Floats, Floats]:
        """The times at which a note might start, in order, and the probability of each.

        Beside the decoder's onsets, these are the network's fainter ones and any change of pitch.
        """
        times, count, reach = self.curve.times, self.span(STEP_S), self.span(SLACK_S)
        onset = np.zeros(len(times)) if self.curve.onset is None else self.curve.onset
        chance = highest(surroundings(onset, reach, reach)).clip(FAINTEST, DECODED[1])
        decoded = chance[times.searchsorted(self.onsets).clip(max=len(times) - 1)]
        if self.curve.onset is None:
            decoded = np.array([note.confidence for note in self.notes])
        found, chances = self.onsets, decoded.clip(*DECODED)

        is_sung = surroundings(1.0 * self.curve.voiced, 0, count).mean(axis=1) > 0.5
        faint, steps = self._peaks(onset, FAINTEST), self._pitch_steps(count)
        steep = self._peaks(steps, SMALLEST_STEP)
        for frames, moves, heights in (
            (faint, to_centres(onset, faint, reach), onset[faint]),
            (steep, np.zeros(len(steep)), steps[steep]),
        ):
            guesses = times[frames] + moves * self.frame_s
            near = np.sort(found).searchsorted([guesses - REACH_S, guesses + REACH_S])
            new = np.flatnonzero((near[0] == near[1]) & is_sung[frames])
            notes = self.onsets.searchsorted(guesses[new])
            new = new[np.lexsort((-heights[new], notes))]
            new = new[np.arange(len(new)) - notes.searchsorted(notes) < MOST_GUESSES]
            found, chances = np.r_[found, guesses[new]], np.r_[chances, chance[frames[new]]]
        order = found.argsort()
        return found[order], chances[order]
