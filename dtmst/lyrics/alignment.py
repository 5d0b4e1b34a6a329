"""When each syllable is sung: forced alignment of its letters, as for CTC (Graves et al., 2006).

Unlike plain CTC, a syllable has a least length, gains by starting with a note, and may be left out.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from string import ascii_lowercase
from typing import NamedTuple

import numpy as np

from dtmst.lyrics import evidence
from dtmst.lyrics.evidence import AFTER_WORD, FRAME_S, IN_WORD, LETTERS, PLAIN, REST
from dtmst.lyrics.syllables import Syllable
from dtmst.lyrics.trellis import Chain, best_path
from dtmst.notes import Floats, Indices

_VOWEL = re.compile("[aeiou]|y(?![aeiou])")
LONGEST_LINE = 30  # syllables; a longer one is a text without line breaks
TAIL_FRAMES = 2  # after a syllable's last letter


@dataclass(frozen=True)
class Costs:
    """In nats. They were tuned with the `Weights` of the evidence."""

    unheard_letter: float = 2.5  # for each that is left out
    letter_left: float = 2.2  # at the end of a window, or else the path would dawdle
    leap: float = 20.0  # for each end of what is left out
    leap_in_line: float = 35.0
    rest_in_line: float = 7.0
    slack_s: float = 1.0  # around a time that the text gives
    lateness: float = 20.0


class Timing(NamedTuple):
    """Of one syllable, in seconds."""

    start: float
    vowel: float
    end: float


class Alignment(NamedTuple):
    timings: list[Timing | None]  # None for a syllable that is left out
    columns: Indices  # for each frame, the column of its state's scores


class _State(NamedTuple):
    column: int
    entry_column: int = PLAIN
    is_optional: bool = False
    entry_cost: float = 0.0
    leap_cost: float = 0.0
    due_s: float = np.nan


def _syllable_states(syllable: Syllable, ends_word: bool) -> tuple[list[_State], int]:
    """Each letter with a blank after it, and which of these is the vowel."""
    found, states = _VOWEL.search(syllable.letters), []
    vowel = found.start() if found else 0
    entries = {0: evidence.CONSONANT_ONSET, vowel: evidence.VOWEL_ONSET}
    for place, letter in enumerate(syllable.letters):
        entry = entries.get(place, PLAIN) if place or vowel else evidence.BARE_ONSET
        states.append(_State(ascii_lowercase.index(letter), entry))
        states.append(_State(IN_WORD, is_optional=place != vowel))
    states[-1:] = [_State(AFTER_WORD if ends_word else IN_WORD)] * TAIL_FRAMES
    if syllable.starts_line and syllable.line.time_s is not None:
        states[0] = states[0]._replace(due_s=syllable.line.time_s)
    return states, 2 * vowel


def _states(syllables: Sequence[Syllable], costs: Costs) -> tuple[list[_State], Indices]:
    """The chain, and for each syllable its first state, its vowel's, and the one after its last."""
    lengths = Counter(each.line.number for each in syllables)
    states, marks = [_State(REST, leap_cost=costs.leap)], []
    for syllable, following in zip(syllables, [*syllables[1:], None], strict=False):
        own, vowel = _syllable_states(syllable, following is None or following.starts_word)
        marks.append((len(states), len(states) + vowel, len(states) + len(own)))
        states += own
        if following is None or following.starts_line:
            states.append(_State(REST, is_optional=following is not None, leap_cost=costs.leap))
        elif following.starts_word:
            is_unbroken = lengths[syllable.line.number] > LONGEST_LINE
            entry = costs.rest_in_line / (2 if is_unbroken else 1)
            leap = costs.leap if is_unbroken else costs.leap_in_line
            states.append(_State(REST, PLAIN, True, entry, leap))
    return states, np.reshape(marks, (-1, 3))


def align(syllables: Sequence[Syllable], scores: Floats, times: Floats, costs: Costs) -> Alignment:
    """`scores` and `times` have a row for each frame."""
    states, marks = _states(syllables, costs)
    columns, entry_columns, is_optional, entry_costs, leap_costs, due_s = map(
        np.array, zip(*states, strict=True)
    )
    letter_counts = np.cumsum(columns < LETTERS)
    chain = Chain(
        columns,
        entry_columns,
        entry_costs,
        is_optional,
        is_stop=columns == REST,
        leap_costs=leap_costs,
        distances=costs.unheard_letter * letter_counts,
        progress=costs.letter_left * letter_counts,
        due_frames=(due_s - times[0]) / FRAME_S,
        slack_frames=costs.slack_s / FRAME_S,
        lateness_cost=costs.lateness,
    )
    path = best_path(chain, scores)
    frames = path.searchsorted(marks)
    seconds = (times[0] + FRAME_S * frames).tolist()
    is_sung = frames[:, 0] < frames[:, 2]
    timings = [Timing(*each) if sung else None for each, sung in zip(seconds, is_sung, strict=True)]
    return Alignment(timings, columns[path])
