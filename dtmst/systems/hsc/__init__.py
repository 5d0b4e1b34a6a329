"""Singing transcription by local homogeneity in the harmonic structure: Heo and Lee (2017)."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from dtmst.audio import Recording
from dtmst.notes import Floats, Note, PitchCurve, hz_to_midi
from dtmst.systems.base import ClassicalSystem
from dtmst.systems.hsc.harmonics import log_partials
from dtmst.systems.hsc.pitch import TOLERANCE, note_pitch, pitch_steps
from dtmst.systems.hsc.selection import select_onsets
from dtmst.systems.hsc.settings import FRAME_S, SAMPLE_RATE, HscSettings
from dtmst.systems.hsc.transitions import find_transitions
from dtmst.systems.hsc.voice import Voice, track_voice


class HscSystem(ClassicalSystem[HscSettings]):
    settings_type = HscSettings
    runs_on_cuda = True

    def _split_at_steps(self, pitch: Floats, onsets: list[int]) -> Iterator[int]:
        cost, min_frames = self.settings.pitch_step_cost, self.settings.min_frames
        for start, stop in pairwise([*onsets, len(pitch)]):
            steps = pitch_steps(pitch[start:stop], cost / FRAME_S, min_frames) if cost else []
            yield from (start + step for step in [0, *steps])

    def _stream_notes(self, voice: Voice, stream: slice, onsets: list[int]) -> Iterator[Note]:
        pitch = hz_to_midi(voice.track.hz[stream])
        voicing = voice.track.voiced_probability[stream]
        start_s = stream.start * FRAME_S + self.settings.delay_s
        end_s = min(stream.stop * FRAME_S, len(voice.samples) / SAMPLE_RATE)
        for start, stop in pairwise([*self._split_at_steps(pitch, onsets), len(pitch)]):
            chosen = note_pitch(pitch[start:stop])
            agrees = np.abs(pitch[start:stop] - chosen) < TOLERANCE
            confidence = float(np.mean(agrees * voicing[start:stop]))
            if (onset := start_s + start * FRAME_S) < end_s:
                yield Note(onset, min(start_s + stop * FRAME_S, end_s), chosen, confidence)

    def find_notes(self, voice: Voice) -> list[Note]:
        """All that follows pitch tracking, so that sweeps can share one `voice`."""
        settings = self.settings
        if not (streams := voice.streams(settings.min_last_frames)):
            return []
        magnitudes = log_partials(voice, streams, settings.partials, self.device)
        transitions = find_transitions(magnitudes, settings)
        notes: list[Note] = []
        for stream, partials, candidates in zip(streams, magnitudes, transitions, strict=True):
            onsets = select_onsets(partials.cpu().numpy(), candidates, settings)
            notes += self._stream_notes(voice, stream, onsets)
        return notes

    def transcribe(self, recording: Recording) -> tuple[list[Note], PitchCurve]:
        voice = track_voice(recording, self.settings)
        return self.find_notes(voice), voice.curve
