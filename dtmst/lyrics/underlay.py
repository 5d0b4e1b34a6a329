"""The steps from a text and a recording to notes with lyrics."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from dtmst.audio import Recording
from dtmst.errors import UsageError
from dtmst.lyrics.alignment import FRAME_S, Aligning, align, frame_scores
from dtmst.lyrics.languages import check_language, guess_language
from dtmst.lyrics.placing import Placing, corrected_notes, unchanged_notes
from dtmst.lyrics.syllables import syllables_of
from dtmst.lyrics.text import sung_lines
from dtmst.lyrics.wav2vec2 import GRID, hear_letters
from dtmst.notes import Note, PitchCurve


def underlay(
    notes: Sequence[Note],
    recording: Recording,
    text: str,
    language: str | None,
    curve: PitchCurve | None,
    keep_notes: bool,
) -> tuple[list[Note], tuple[float, ...]]:
    if not (lines := sung_lines(text)):
        raise UsageError("the lyrics hold no words")
    syllables = syllables_of(lines, check_language(language) if language else guess_language(text))
    notes = sorted((replace(note, lyric=None) for note in notes), key=lambda note: note.onset)
    heard = hear_letters(recording.blocks(GRID.sample_rate))
    times = recording.excerpt.start_s + FRAME_S * np.arange(len(heard))
    found = align(syllables, frame_scores(heard, times, notes, Aligning()), times, Aligning())
    lyrics = [each.lyric for each, timing in zip(syllables, found, strict=True) if timing]
    timings = [timing for timing in found if timing]
    if keep_notes and notes:
        return unchanged_notes(lyrics, timings, notes, Placing()), ()
    return corrected_notes(lyrics, timings, notes, curve, Placing()), ()
