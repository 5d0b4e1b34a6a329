"""The steps from syllables and their singing to notes with lyrics."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from dtmst.lyrics.alignment import Alignment, Sung, align
from dtmst.lyrics.evidence import FRAME_S
from dtmst.lyrics.languages import guess_language
from dtmst.lyrics.placing import corrected_at, syllable_starts, unchanged_at
from dtmst.lyrics.repeats import proven
from dtmst.lyrics.singing import Singing
from dtmst.lyrics.syllables import Syllable, syllables_of
from dtmst.lyrics.text import Line
from dtmst.lyrics.translations import with_translation_aside
from dtmst.notes import Mask, Note, PitchCurve

ADAPTATIONS = 3  # at most; they end once the same syllables are found again


class Timing(NamedTuple):
    syllables: Sequence[Syllable]  # all those of the text
    sung: list[Sung]
    places: list[int]  # of the sung ones among all
    singing: Singing  # of which more may have been heard


def _room_of_unsung(syllables: Sequence[Syllable], found: Alignment, singing: Singing) -> Mask:
    """The frames between the neighbours of lines that were left out, which may be spoken there."""
    times = {place: each.start for place, each in zip(found.places, found.sung, strict=True)}
    times |= {-1: -np.inf, len(syllables): np.inf}
    is_room = np.zeros(len(singing.times), dtype=bool)
    for before, after in pairwise(sorted(times)):
        if not all(each.line.is_aside for each in syllables[before + 1 : after]):
            is_room[slice(*singing.times.searchsorted([times[before], times[after]]))] = True
    return is_room


def _in_rows(sung: Sequence[Sung], places: Sequence[int]) -> list[Sung]:
    """A line starts where a row does, whichever of its parts are sung."""
    marked = []
    for n, each in enumerate(sung):
        line, before = each.syllable.line, sung[n - 1].syllable.line
        goes_on = n > 0 and places[n] > places[n - 1] and before.number == line.number
        starts = not goes_on or (each.syllable.starts_line and line.starts_row)
        marked.append(each._replace(syllable=replace(each.syllable, starts_line=starts)))
    return marked


def _language_of(lines: Sequence[Line]) -> str:
    texts = [line.text for line in lines if not line.is_aside] or [line.text for line in lines]
    return guess_language("\n".join(texts))


def time_text(lines: Sequence[Line], language: str | None, singing: Singing) -> Timing:
    """Without a `language`, it is that of the lines that turn out to be sung."""
    if not (syllables := syllables_of(lines, language or _language_of(lines))):
        return Timing([], [], [], singing)
    if (marked := with_translation_aside(lines, syllables, singing)) is not lines:
        lines, syllables = marked, syllables_of(marked, language or _language_of(marked))
    found = align(syllables, singing)
    sung = list(dict.fromkeys(each.syllable.line for each in found.sung))
    if not language and sung and (own := _language_of(sung)) != _language_of(lines):
        found = align(syllables := syllables_of(lines, own), singing)
    singing = singing.hearing(_room_of_unsung(syllables, found, singing))
    found, lesson = proven(found, singing, set())
    for _ in range(ADAPTATIONS):
        earlier = found.places, lesson.unsung
        found, lesson = proven(align(syllables, singing, lesson), singing, lesson.unsung)
        if (found.places, lesson.unsung) == earlier:
            break
    return Timing(syllables, _in_rows(found.sung, found.places), found.places, singing)


def _inside(note: Note, singing: Singing) -> Note:
    """A note that the words have added ends with the excerpt, as the others do."""
    end_s = max([float(singing.times[-1]), *(each.offset for each in singing.notes[-1:])])
    onset, offset = max(note.onset, singing.start_s), min(note.offset, end_s)
    return replace(note, onset=onset, offset=offset) if offset - onset > FRAME_S / 2 else note


def underlay(
    sung: Sequence[Sung], singing: Singing, curve: PitchCurve, *, keep_notes: bool = False
) -> list[Note]:
    starts = syllable_starts(sung, singing.notes)
    if keep_notes and singing.notes:
        notes = unchanged_at(starts, singing.notes)
    else:
        notes = [_inside(note, singing) for note in corrected_at(starts, singing.notes, curve)]
    if sum(bool(note.starts_line) for note in notes) < 2:  # so it is broken at the singer's rests
        return [replace(note, starts_line=None) for note in notes]
    return notes
