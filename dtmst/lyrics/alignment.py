"""When each syllable is sung: forced alignment of its letters, as for CTC (Graves et al., 2006).

Unlike plain CTC, a syllable has a least length, gains by starting with a note, and may be left out.
"""

import re
from collections import Counter
from collections.abc import Sequence
from string import ascii_lowercase
from typing import NamedTuple

import numpy as np

from dtmst.lyrics import evidence
from dtmst.lyrics.evidence import AFTER_WORD, FRAME_S, IN_WORD, PLAIN, REST
from dtmst.lyrics.singing import Singing
from dtmst.lyrics.syllables import Syllable
from dtmst.lyrics.trellis import State, best_path
from dtmst.notes import Floats, Indices

_VOWEL = re.compile("[aeiou]|y(?![aeiou])")
LONGEST_LINE = 30  # syllables; a longer one is a text without line breaks
TAIL_FRAMES = 2  # after a syllable's last letter
# Costs in nats. They were tuned with the weights of the evidence.
UNHEARD_LETTER = 2.5  # for each that is left out
KEEPING_ALL = 12.0  # in its place; only a lack of frames then leaves words out
LEAP, LEAP_IN_LINE = 20.0, 35.0  # for each end of what is left out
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
    entries = {0: evidence.CONSONANT_ONSET, vowel: evidence.VOWEL_ONSET}
    for place, letter in enumerate(syllable.letters):
        entry = entries.get(place, PLAIN) if place or vowel else evidence.BARE_ONSET
        states.append(State(ascii_lowercase.index(letter), entry))
        states.append(State(IN_WORD, is_optional=place != vowel))
    states[-1:] = [State(AFTER_WORD if ends_word else IN_WORD)] * TAIL_FRAMES
    return states, 2 * vowel


def _states(syllables: Sequence[Syllable], start_s: float) -> tuple[list[State], Indices]:
    """The chain, and for each syllable its first state, its vowel's, and the one after its last."""
    lengths = Counter(each.line.number for each in syllables)
    states, marks = [State(REST, leap_cost=LEAP)], []
    for syllable, following in zip(syllables, [*syllables[1:], None], strict=False):
        own, vowel = _syllable_states(syllable, following is None or following.starts_word)
        if syllable.starts_line and syllable.line.time_s is not None:
            own[0] = own[0]._replace(due_frame=(syllable.line.time_s - start_s) / FRAME_S)
        marks.append((len(states), len(states) + vowel, len(states) + len(own)))
        states += own
        if following is None or following.starts_line:
            states.append(State(REST, is_optional=following is not None, leap_cost=LEAP))
        elif following.starts_word:
            is_unbroken = lengths[syllable.line.number] > LONGEST_LINE
            entry = REST_IN_LINE / (2 if is_unbroken else 1)
            leap = LEAP if is_unbroken else LEAP_IN_LINE
            states.append(State(REST, PLAIN, True, entry, leap))
    return states, np.reshape(marks, (-1, 3))


def align(
    syllables: Sequence[Syllable], singing: Singing, letters: Floats, unheard_letter: float
) -> tuple[list[Sung | None], Indices]:
    """The times of each syllable unless it is left out, and the column of each frame's state."""
    states, marks = _states(syllables, singing.start_s)
    scores = evidence.frame_scores(letters, singing.times, singing.notes)
    path = best_path(states, scores, unheard_letter)
    columns = np.array([state.column for state in states])
    seconds = (singing.start_s + FRAME_S * path.searchsorted(marks)).tolist()
    sung = [Sung(each, *times) for each, times in zip(syllables, seconds, strict=True)]
    return [each if each.start < each.end else None for each in sung], columns[path]
