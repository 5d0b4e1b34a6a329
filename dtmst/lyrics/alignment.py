"""Which syllables are sung, and when: their letters are aligned as for CTC (Graves et al., 2006).

Unlike in plain CTC, a syllable has a least length and gains by starting with a note. The text is
a graph: from the end of any line, the singer may go on with any other.
"""

import re
from collections.abc import Mapping, Sequence, Set
from itertools import groupby, zip_longest
from string import ascii_lowercase
from typing import NamedTuple

import numpy as np

from dtmst.lyrics import evidence
from dtmst.lyrics.adaptation import adapted_letters
from dtmst.lyrics.evidence import AFTER_WORD, FRAME_S, IN_WORD, PAUSE, PLAIN, REST
from dtmst.lyrics.likeness import likeness_scores
from dtmst.lyrics.singing import Singing
from dtmst.lyrics.syllables import Syllable
from dtmst.lyrics.trellis import State, best_path
from dtmst.notes import Indices

_VOWEL = re.compile("[aeiou]|y(?![aeiou])")
LONGEST_LINE = 30  # syllables; a longer one is a text without line breaks
TAIL_FRAMES = 2  # after a syllable's last letter
# Costs in nats. They were tuned with the weights of the evidence.
LETTER_GAIN = 2.5  # for each that is sung, or else a path would sing as little as it can
ASIDE, ASIDE_GAIN = 10.0, 1.7  # for singing an aside at all, and what its letters gain
PASSED_LETTER = 0.8  # for each that is left out, up to the cost of a jump
JUMP = 17.0
# For leaving the written order, and again for joining it.
PARAGRAPH_EDGE, ASIDE_EDGE, LINE_EDGE = 0.0, 1.0, 6.0
WORD_EDGE, UNBROKEN_EDGE = 35.0, 10.0
REST_IN_LINE = 7.0


class Sung(NamedTuple):
    """A syllable with its times in seconds."""

    syllable: Syllable
    start: float
    vowel: float
    end: float


def _syllable_states(syllable: Syllable, ends_word: bool) -> tuple[list[State], int]:
    """Each letter with a blank after it, and which of these is the vowel."""
    found, states = _VOWEL.search(syllable.letters), []
    vowel = found.start() if found else 0
    gain, passing = (ASIDE_GAIN, 0.0) if syllable.line.is_aside else (LETTER_GAIN, PASSED_LETTER)
    entries = {0: evidence.CONSONANT_ONSET, vowel: evidence.VOWEL_ONSET}
    for place, letter in enumerate(syllable.letters):
        entry = entries.get(place, PLAIN) if place or vowel else evidence.BARE_ONSET
        states.append(State(ascii_lowercase.index(letter), entry, False, -gain, np.inf, passing))
        states.append(State(IN_WORD, is_optional=place != vowel))
    states[-1:] = [State(AFTER_WORD if ends_word else IN_WORD)] * TAIL_FRAMES
    return states, 2 * vowel


def _rest_before(syllable: Syllable, before: Syllable, is_unbroken: bool) -> list[State]:
    if syllable.starts_line:
        is_new = syllable.line.paragraph != before.line.paragraph
        edge = ASIDE_EDGE if syllable.line.is_aside or before.line.is_aside else LINE_EDGE
        return [State(REST, PLAIN, True, 0, PARAGRAPH_EDGE if is_new else edge)]
    if not syllable.starts_word:
        return []
    if is_unbroken:
        return [State(REST, PLAIN, True, REST_IN_LINE / 2, UNBROKEN_EDGE)]
    return [State(PAUSE, PLAIN, True, REST_IN_LINE, WORD_EDGE)]


def _states(syllables: Sequence[Syllable], start_s: float) -> tuple[list[State], Indices]:
    """The chain, and for each syllable its first state, its vowel's, and the one after its last."""
    lengths = np.diff(np.flatnonzero([*(each.starts_line for each in syllables), True]))
    is_unbroken = np.repeat(lengths > LONGEST_LINE, lengths)
    states, marks = [State(REST, edge_cost=0)], []
    for number, (syllable, following) in enumerate(zip_longest(syllables, syllables[1:])):
        own, vowel = _syllable_states(syllable, following is None or following.starts_word)
        if syllable.starts_line and syllable.line.time_s is not None:
            own[0] = own[0]._replace(due_frame=(syllable.line.time_s - start_s) / FRAME_S)
        if syllable.starts_line and syllable.line.is_aside:
            own[0] = own[0]._replace(entry_cost=own[0].entry_cost + ASIDE)
        marks.append((len(states), len(states) + vowel, len(states) + len(own)))
        states += own
        states += _rest_before(following, syllable, is_unbroken[number]) if following else []
    return [*states, State(REST, edge_cost=0)], np.reshape(marks, (-1, 3))


class Alignment(NamedTuple):
    sung: list[Sung]  # in order of time
    places: list[int]  # of their syllables in the text
    columns: Indices  # of each frame's state


class Lesson(NamedTuple):
    """What an alignment teaches the next about this singer. Syllables go by their places."""

    columns: Indices
    vowel_frames: Mapping[int, int]  # where each is surely sung
    unsung: Set[int]


def align(
    syllables: Sequence[Syllable], singing: Singing, lesson: Lesson | None = None
) -> Alignment:
    states, marks = _states(syllables, singing.start_s)
    letters = adapted_letters(singing, lesson.columns if lesson else None)
    scores = evidence.frame_scores(letters, singing.times, singing.notes)
    if lesson:
        for first in marks[list(lesson.unsung), 0]:
            states[first] = states[first]._replace(entry_cost=np.inf)
        likeness, columns = likeness_scores(syllables, lesson.vowel_frames, singing)
        for place, column in columns.items():
            held = marks[place, 1] + 1
            states[held] = states[held]._replace(entry_column=scores.shape[1] + column)
        scores = np.hstack([scores, likeness], dtype=np.float32)
    path = best_path(states, scores, JUMP)
    owners = marks[:, 0].searchsorted(path, "right") - 1
    owners[path >= marks[owners, 2]] = -1
    sung, places, frame = [], [], 0
    for place, run in groupby(owners.tolist()):
        end = frame + len(list(run))
        if place >= 0:
            frames = frame + path[frame:end].searchsorted(marks[place])
            sung.append(Sung(syllables[place], *(singing.start_s + FRAME_S * frames).tolist()))
            places.append(place)
        frame = end
    return Alignment(sung, places, np.array([state.column for state in states])[path])
