"""The steps from a text and a recording to notes with lyrics."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Self

import numpy as np

from dtmst.audio import Recording
from dtmst.lyrics import doubts
from dtmst.lyrics.adaptation import adapted_letters
from dtmst.lyrics.alignment import Alignment, Costs, Timing, align
from dtmst.lyrics.evidence import FRAME_S, Weights, frame_scores
from dtmst.lyrics.fit import Listener
from dtmst.lyrics.placing import Placing, corrected_notes, unchanged_notes
from dtmst.lyrics.syllables import Syllable
from dtmst.lyrics.wav2vec2 import GRID, Heard, hear_letters
from dtmst.notes import Floats, Note, PitchCurve

# These were set by hand.
FEWEST_LEFT_OUT = 10  # syllables; fewer are squeezed in, since they may be spoken softly
NEIGHBOURS = 8  # syllables on either side, which may have spread over the room of others
ROOM_SHARE = 0.5  # notes, or clearly heard letters, for each syllable
LETTERS_IN_SYLLABLE = 3
KEEPING_ALL = Costs(unheard_letter=12.0)  # only a lack of frames then leaves words out


@dataclass(frozen=True, eq=False)
class Singing:
    """All that is known of a take before its words."""

    notes: list[Note]
    heard: Heard
    start_s: float

    @classmethod
    def of(cls, notes: Sequence[Note], recording: Recording) -> Self:
        in_order = sorted(notes, key=lambda note: note.onset)
        bare = [replace(note, lyric=None, starts_line=None) for note in in_order]
        heard = hear_letters(recording.again().blocks(GRID.sample_rate))
        return cls(bare, heard, recording.excerpt.start_s)

    @cached_property
    def listener(self) -> Listener:
        times = self.start_s + FRAME_S * np.arange(len(self.heard.letters))
        return Listener(self.heard.letters, times)

    def align(self, syllables: Sequence[Syllable], costs: Costs, letters: Floats) -> Alignment:
        times = self.listener.times
        return align(syllables, frame_scores(letters, times, self.notes, Weights()), times, costs)


@dataclass(frozen=True, eq=False)
class TimedText:
    syllables: list[Syllable]  # those that are sung
    timings: list[Timing]
    doubts: list[str]


def _has_room(run: slice, timings: Sequence[Timing | None], singing: Singing) -> bool:
    """Whether singing is left over where these syllables belong."""
    before = [each for each in timings[max(run.start - NEIGHBOURS, 0) : run.start] if each]
    after = [each for each in timings[run.stop : run.stop + NEIGHBOURS] if each]
    start_s, end_s = before[0].start if before else 0, after[-1].end if after else np.inf
    notes = sum(start_s <= note.onset < end_s for note in singing.notes)
    letters, taken = singing.listener.clear_letters(start_s, end_s), len(before + after)
    spare = max(notes - taken, letters - LETTERS_IN_SYLLABLE * taken)
    return bool(spare >= ROOM_SHARE * (run.stop - run.start))


def _kept(timings: Sequence[Timing | None], singing: Singing) -> list[bool]:
    """Words that the model cannot hear are still kept, if there is singing for them."""
    is_kept = [each is not None for each in timings]
    for run in doubts.runs([not each for each in is_kept]):
        length = run.stop - run.start
        if length < min(FEWEST_LEFT_OUT, len(timings)) or _has_room(run, timings, singing):
            is_kept[run] = [True] * length
    return is_kept


def time_text(syllables: Sequence[Syllable], singing: Singing) -> TimedText:
    """First, what is not sung is left out. The rest is aligned, and again once adapted."""
    letters = singing.heard.letters
    first = singing.align(syllables, Costs(), letters)
    is_kept = _kept(first.timings, singing)
    kept = list(compress(syllables, is_kept))
    is_same = is_kept == [each is not None for each in first.timings]
    second = first if is_same else singing.align(kept, KEEPING_ALL, letters)
    last = iter(
        singing.align(kept, KEEPING_ALL, adapted_letters(singing.heard, second.columns)).timings
    )
    found = [next(last) if each else None for each in is_kept]

    is_placed = [each is not None for each in found]
    placed, timings = list(compress(syllables, is_placed)), [each for each in found if each]
    is_forced = [each is None for each in compress(first.timings, is_placed)]
    remarks = list(doubts.left_out(syllables, is_placed))
    if placed:
        remarks += doubts.misfits(placed, timings, is_forced, singing.listener)
        remarks += doubts.wordless(placed, timings, singing.notes, singing.listener)
    return TimedText(placed, timings, remarks)


def _with_lines(text: TimedText, notes: list[Note]) -> list[Note]:
    """A note's lyric is its syllables in a row, so counting letters finds each one's note."""

    def size(lyric: str | None) -> int:
        return sum(map(str.isalnum, lyric or ""))

    owners = [number for number, note in enumerate(notes) for _ in range(size(note.lyric))]
    firsts, count = set(), 0
    for syllable in text.syllables:
        if syllable.starts_line and count < len(owners):
            firsts.add(owners[count])
        count += size(syllable.lyric)
    if len(firsts) < 2:  # a text without line breaks is broken at the singer's rests
        return notes
    return [replace(note, starts_line=n in firsts or None) for n, note in enumerate(notes)]


def _inside(note: Note, singing: Singing) -> Note:
    """A note that the words have added ends with the excerpt, as the others do."""
    end_s = max([float(singing.listener.times[-1]), *(each.offset for each in singing.notes[-1:])])
    onset, offset = max(note.onset, singing.start_s), min(note.offset, end_s)
    return replace(note, onset=onset, offset=offset) if offset - onset > FRAME_S / 2 else note


def underlay(
    text: TimedText, singing: Singing, curve: PitchCurve | None, *, keep_notes: bool = False
) -> list[Note]:
    lyrics = [each.lyric for each in text.syllables]
    if keep_notes and singing.notes:
        notes = unchanged_notes(lyrics, text.timings, singing.notes, Placing())
    else:
        notes = corrected_notes(lyrics, text.timings, singing.notes, curve, Placing())
        notes = [_inside(note, singing) for note in notes]
    return _with_lines(text, notes)
