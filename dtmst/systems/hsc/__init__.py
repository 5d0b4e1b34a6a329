"""Singing transcription by local homogeneity in the harmonic structure: Heo and Lee (2017).

In the paper's order: `harmonics` describes each frame's partials, `mixture` clusters the frames,
and `notes` finds where the cluster changes.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from dtmst.audio import Recording
from dtmst.notes import Note, hz_to_midi
from dtmst.systems.base import ClassicalSystem
from dtmst.systems.hsc.harmonics import TrackedSinging, coefficients, log_partials, track_singing
from dtmst.systems.hsc.notes import find_transitions, held_pitch, pitch_steps, select_onsets
from dtmst.systems.hsc.settings import GRID, SAMPLE_RATE, HscSettings
from dtmst.transcription import Transcription


class HscSystem(ClassicalSystem[HscSettings]):
    settings_type = HscSettings

    def _stream_notes(
        self, singing: TrackedSinging, stream: slice, onsets: list[int]
    ) -> Iterator[Note]:
        settings, pitch = self.settings, hz_to_midi(singing.track.hz[stream])
        voicing = singing.track.voiced_probability[stream]
        start_s = GRID.seconds(stream.start) + settings.delay_s
        end_s = min(float(GRID.seconds(stream.stop)), len(singing.samples) / SAMPLE_RATE)
        steps = [
            start + step
            for start, stop in pairwise([*onsets, len(pitch)])
            for step in pitch_steps(pitch[start:stop], settings)
        ]
        for start, stop in pairwise(sorted([*onsets, *steps, len(pitch)])):
            chosen, agrees = held_pitch(pitch[start:stop])
            confidence = float(np.mean(agrees * voicing[start:stop]))
            onset, offset = (start_s + GRID.seconds([start, stop])).tolist()
            if onset < end_s:
                yield Note(onset, min(offset, end_s), chosen, confidence)

    def find_notes(self, singing: TrackedSinging) -> list[Note]:
        """All that follows pitch tracking, so that sweeps can share one `singing`."""
        settings = self.settings
        if not (streams := singing.streams(settings.min_last_frames)):
            return []
        magnitudes = log_partials(singing, streams, settings.partials, self.device)
        transitions = find_transitions([coefficients(each) for each in magnitudes], settings)
        notes: list[Note] = []
        for stream, partials, candidates in zip(streams, magnitudes, transitions, strict=True):
            onsets = select_onsets(partials.cpu().numpy(), candidates, settings)
            notes += self._stream_notes(singing, stream, onsets)
        return notes

    def transcribe(self, recording: Recording) -> Transcription:
        singing = track_singing(recording, self.settings)
        return Transcription(self.find_notes(singing), singing.curve)
