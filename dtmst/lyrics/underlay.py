"""The steps from syllables and their singing to notes with lyrics."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from dtmst.lyrics import doubts
from dtmst.lyrics.adaptation import adapted_letters
from dtmst.lyrics.alignment import KEEPING_ALL, UNHEARD_LETTER, Sung, align
from dtmst.lyrics.evidence import FRAME_S
from dtmst.lyrics.placing import corrected_notes, unchanged_notes
from dtmst.lyrics.singing import Singing
from dtmst.lyrics.syllables import Syllable
from dtmst.notes import Note, PitchCurve

# These were set by hand.
FEWEST_LEFT_OUT = 10  # syllables; fewer are squeezed in, since they may be spoken softly
NEIGHBOURS = 8  # syllables on either side, which may have spread over the room of others
ROOM_SHARE = 0.5  # notes, or clearly heard letters, for each syllable
LETTERS_IN_SYLLABLE = 3


def _has_room(run: slice, sung: Sequence[Sung | None], singing: Singing) -> bool:
    """Whether singing is left over where these syllables belong."""
    before = [each for each in sung[max(run.start - NEIGHBOURS, 0) : run.start] if each]
    after = [each for each in sung[run.stop : run.stop + NEIGHBOURS] if each]
    start_s, end_s = before[0].start if before else 0, after[-1].end if after else np.inf
    notes = sum(start_s <= note.onset < end_s for note in singing.notes)
    letters, taken = singing.clear_letters(start_s, end_s), len(before + after)
    spare = max(notes - taken, letters - LETTERS_IN_SYLLABLE * taken)
    return bool(spare >= ROOM_SHARE * (run.stop - run.start))


def _kept(sung: Sequence[Sung | None], singing: Singing) -> list[bool]:
    """Words that the model cannot hear are still kept, if there is singing for them."""
    is_kept = [each is not None for each in sung]
    for run in doubts.runs([not each for each in is_kept]):
        length = run.stop - run.start
        if length < min(FEWEST_LEFT_OUT, len(sung)) or _has_room(run, sung, singing):
            is_kept[run] = [True] * length
    return is_kept


def time_text(syllables: Sequence[Syllable], singing: Singing) -> tuple[list[Sung], list[str]]:
    """The syllables that are sung, and the doubts about them.

    First, what is not sung is left out. The rest is aligned, and again once adapted.
    """
    first, columns = align(syllables, singing, singing.letters, UNHEARD_LETTER)
    is_kept = _kept(first, singing)
    kept = list(compress(syllables, is_kept))
    if is_kept != [each is not None for each in first]:
        _, columns = align(kept, singing, singing.letters, KEEPING_ALL)
    last = iter(align(kept, singing, adapted_letters(singing, columns), KEEPING_ALL)[0])
    found = [next(last) if each else None for each in is_kept]

    remarks = list(doubts.left_out(syllables, found))
    if sung := [each for each in found if each]:
        is_forced = [each is None for each in compress(first, found)]
        remarks += [*doubts.misfits(sung, is_forced, singing), *doubts.wordless(sung, singing)]
    return sung, remarks


def _inside(note: Note, singing: Singing) -> Note:
    """A note that the words have added ends with the excerpt, as the others do."""
    end_s = max([float(singing.times[-1]), *(each.offset for each in singing.notes[-1:])])
    onset, offset = max(note.onset, singing.start_s), min(note.offset, end_s)
    return replace(note, onset=onset, offset=offset) if offset - onset > FRAME_S / 2 else note


def underlay(
    sung: Sequence[Sung], singing: Singing, curve: PitchCurve, *, keep_notes: bool = False
) -> list[Note]:
    if keep_notes and singing.notes:
        notes = unchanged_notes(sung, singing.notes)
    else:
        notes = [_inside(note, singing) for note in corrected_notes(sung, singing.notes, curve)]
    if sum(bool(note.starts_line) for note in notes) < 2:  # so it is broken at the singer's rests
        return [replace(note, starts_line=None) for note in notes]
    return notes
