"""An Auditory Model Based Transcriber of Singing Sequences: Clarisse et al. (2002).

In the paper's order: `ear` turns sound into the firing of nerve cells, `hearing` finds loudness
and pitch in that, and `notes` cuts them into notes.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from dtmst.audio import Recording
from dtmst.notes import Floats, Note, PitchCurve, hz_to_midi
from dtmst.settings import check_range
from dtmst.systems.auditory.ear import GRID, SAMPLE_RATE
from dtmst.systems.auditory.hearing import Percept, listen, sustained_maximum
from dtmst.systems.auditory.notes import (
    attack,
    between_white_space,
    deep_minima,
    pitch_steps,
    segmental_pitch,
)
from dtmst.systems.base import ClassicalSystem
from dtmst.transcription import Transcription


@dataclass(frozen=True)
class AuditorySettings:
    """Table 2, then our additions. Loudness is a share of the recording's highest.

    Where a default is not the paper's, it was tuned on SSVD, SingReal's development files and one
    track of vocadito. `docs/systems/auditory.md` explains each, and gives the paper's value.
    """

    loudness_change: float = 0.3
    loudness_bias: float = 0.025
    white_space_loudness: float = 0.06
    note_evidence: float = 0.26
    note_loudness_ratio: float = 3.0
    pitch_deviation: float = 0.1
    voiced_evidence: float = 0.18
    attack_share: float = 0.5
    legato_semitones: float | None = 0.8
    min_duration_s: float = 0.06
    high_pitches: bool = True
    mode: Literal["score", "performed"] = "score"

    def __post_init__(self) -> None:
        check_range(self, loudness_change=(0.01, 1), loudness_bias=(0, 1), note_evidence=(0, 1))
        check_range(self, white_space_loudness=(0, 1), note_loudness_ratio=(1, 100))
        check_range(self, pitch_deviation=(0.01, 1), voiced_evidence=(0, 1), attack_share=(0, 1))
        check_range(self, legato_semitones=(0.1, 24), min_duration_s=(0.01, 60))


class AuditorySystem(ClassicalSystem[AuditorySettings]):
    settings_type = AuditorySettings

    def _syllables(self, heard: Percept) -> Iterator[tuple[int, int]]:
        """Sections 5.2 and 5.3: the segments between minima that are neither breath nor noise."""
        settings, loudness = self.settings, heard.loudness
        quietest = settings.note_loudness_ratio * settings.white_space_loudness
        for first, last in between_white_space(heard.hz > 0):
            minima = deep_minima(
                loudness[first:last], settings.loudness_change, settings.loudness_bias
            )
            for start, stop in pairwise([first, *(first + frame for frame in minima), last]):
                is_voiced = heard.evidence[start:stop].max() >= settings.note_evidence
                if is_voiced and loudness[start:stop].max() >= quietest:
                    yield start + attack(loudness[start:stop], settings.attack_share), stop

    def _notes(self, heard: Percept, start: int, stop: int) -> Iterator[Note]:
        """A syllable's notes: one, unless it is sung legato on several pitches."""
        settings = self.settings
        stop = min(stop, len(heard.hz) - 1)  # the last frame lies at the recording's end
        voiced = start + np.flatnonzero(heard.hz[start:stop])
        if not len(voiced):
            return
        steps = []
        if settings.legato_semitones is not None:
            steps = pitch_steps(hz_to_midi(heard.hz[voiced]), settings.legato_semitones)
        for frames in np.split(voiced, steps):
            first, end = frames[0], frames[-1] + 1
            if GRID.seconds(end - first) >= settings.min_duration_s:
                hz, agreement = segmental_pitch(heard.hz[frames], settings.pitch_deviation)
                pitch = hz_to_midi(hz).round() if settings.mode == "score" else hz_to_midi(hz)
                confidence = agreement * min(float(heard.evidence[frames].mean()), 1.0)
                onset, offset = GRID.seconds([first, end]).tolist()
                yield Note(onset, offset, float(pitch), confidence)

    def decode(self, heard: Percept) -> tuple[list[Note], PitchCurve]:
        settings = self.settings
        periodic = heard.evidence > settings.voiced_evidence
        loudness: Floats = heard.loudness / sustained_maximum(heard.loudness * periodic)
        audible = loudness > settings.white_space_loudness
        sung = Percept(loudness, heard.hz * (periodic & audible), heard.evidence)
        notes = [note for span in self._syllables(sung) for note in self._notes(sung, *span)]
        times = GRID.times(len(loudness))
        return notes, PitchCurve(times, heard.hz * audible, sung.hz > 0)

    def transcribe(self, recording: Recording) -> Transcription:
        blocks = recording.blocks(SAMPLE_RATE)
        return Transcription(*self.decode(listen(blocks, high_pitches=self.settings.high_pitches)))
