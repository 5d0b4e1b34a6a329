"""A cappella singing in four voices: Schramm and Benetos (2017), with voice assignment.

In the paper's order: `plca` finds the pitches that may sound, and `pruning` says which are sung.
`voices` is ours: it gives each pitch to a voice, and cuts the four lines into notes.
"""

from collections.abc import Iterable

import numpy as np

from dtmst.audio import Recording
from dtmst.features.framing import loudest_sustained, overlapping_chunks
from dtmst.notes import Floats, Mask, PitchCurve, midi_to_hz
from dtmst.systems.base import ClassicalSystem
from dtmst.systems.msingers.plca import gather_evidence
from dtmst.systems.msingers.pruning import CONTEXT_FRAMES, Pitches, detect_pitches, load_dictionary
from dtmst.systems.msingers.settings import GRID, SAMPLE_RATE, WINDOW, MsingersSettings
from dtmst.systems.msingers.voices import find_notes, follow_voices
from dtmst.transcription import Transcription

CHUNK_FRAMES = 1000
# These two were set by hand.
SUSTAIN_FRAMES = 11  # longer than the trace that a click leaves
MAX_CREST = 10.0  # how far the highest level may lie above the one that counts as loudest


def _audible(level: Floats, silence_db: float) -> Mask:
    """Against the loudest sound that lasts. Among mere clicks, that could be a filter's echo."""
    sustained = loudest_sustained(np.pad(level, SUSTAIN_FRAMES), SUSTAIN_FRAMES)
    loudest = max(sustained, level.max() / MAX_CREST)
    return np.asarray((level > loudest * 10 ** (silence_db / 20)) & (sustained > 0))


class MsingersSystem(ClassicalSystem[MsingersSettings]):
    source = "choir"
    settings_type = MsingersSettings

    def _audible_pitches(self, blocks: Iterable[Floats]) -> Pitches:
        parts, context = [], (CONTEXT_FRAMES, CONTEXT_FRAMES)
        for samples, own in overlapping_chunks(blocks, GRID.hop, WINDOW, context, CHUNK_FRAMES):
            evidence = gather_evidence(samples, load_dictionary(), self.settings, self.device)
            found = detect_pitches(evidence, self.settings)
            parts.append((found.pitch[own], found.probability[own], evidence.level[own]))
        pitch, probability, level = map(np.concatenate, zip(*parts, strict=True))
        audible = _audible(level, self.settings.silence_db)
        return Pitches(np.where(audible[:, None], pitch, np.nan), probability * audible[:, None])

    def transcribe(self, recording: Recording) -> Transcription:
        lines = follow_voices(self._audible_pitches(recording.blocks(SAMPLE_RATE)), self.settings)
        times, voiced = GRID.times(len(lines.pitch)), np.isfinite(lines.pitch)
        curve = PitchCurve(times, np.where(voiced, midi_to_hz(lines.pitch), 0.0), voiced)
        return Transcription(find_notes(lines, self.settings), curve, source=self.source)
