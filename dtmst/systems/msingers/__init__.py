"""A cappella singing in four voices: Schramm and Benetos (2017), with voice assignment."""

from collections.abc import Iterable

import numpy as np

from dtmst.audio import Recording
from dtmst.features.framing import loudest_sustained, overlapping_chunks
from dtmst.notes import Floats, Mask, Note, PitchCurve, midi_to_hz
from dtmst.systems.base import ClassicalSystem
from dtmst.systems.msingers.candidates import Pitches, gather_evidence
from dtmst.systems.msingers.features import CONTEXT_FRAMES
from dtmst.systems.msingers.learnt import load_learnt
from dtmst.systems.msingers.notes import find_notes
from dtmst.systems.msingers.settings import MsingersSettings
from dtmst.systems.msingers.spectrogram import FRAME_S, HOP, SAMPLE_RATE, WINDOW
from dtmst.systems.msingers.variants import detect_pitches, follow_voices

CHUNK_FRAMES = 1000
SUSTAIN_FRAMES = 11  # longer than the trace that a click leaves
MAX_CREST = 10.0


def _audible(level: Floats, silence_db: float) -> Mask:
    """Against the loudest sound that lasts. Among mere clicks, that could be a filter's echo."""
    sustained = loudest_sustained(np.pad(level, SUSTAIN_FRAMES), SUSTAIN_FRAMES)
    loudest = max(sustained, level.max() / MAX_CREST)
    return np.asarray((level > loudest * 10 ** (silence_db / 20)) & (sustained > 0))


class MsingersSystem(ClassicalSystem[MsingersSettings]):
    settings_type = MsingersSettings
    runs_on_cuda = True

    def _audible_pitches(self, blocks: Iterable[Floats]) -> Pitches:
        learnt, parts = load_learnt(), []
        context = (CONTEXT_FRAMES, CONTEXT_FRAMES)
        for samples, own in overlapping_chunks(blocks, HOP, WINDOW, context, CHUNK_FRAMES):
            evidence = gather_evidence(samples, learnt.dictionary, self.settings, self.device)
            found = detect_pitches(evidence, learnt, self.settings)
            parts.append((found.pitch[own], found.probability[own], evidence.level[own]))
        pitch, probability, level = map(np.concatenate, zip(*parts, strict=True))
        audible = _audible(level, self.settings.silence_db)
        return Pitches(np.where(audible[:, None], pitch, np.nan), probability * audible[:, None])

    def transcribe(self, recording: Recording) -> tuple[list[Note], PitchCurve]:
        lines = follow_voices(self._audible_pitches(recording.blocks(SAMPLE_RATE)), self.settings)
        times, voiced = FRAME_S * np.arange(len(lines.pitch)), np.isfinite(lines.pitch)
        curve = PitchCurve(times, np.where(voiced, midi_to_hz(lines.pitch), 0.0), voiced)
        return find_notes(lines, self.settings), curve
