"""When each syllable is sung: forced alignment of its letters, which the notes guide."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from string import ascii_lowercase
from typing import NamedTuple

import numpy as np

from dtmst.lyrics.syllables import Syllable
from dtmst.lyrics.trellis import Chain, best_path
from dtmst.lyrics.wav2vec2 import GRID
from dtmst.notes import Floats, Note

FRAME_S = GRID.hop / GRID.sample_rate
VOWELS = "aeiouy"
ALIKE = ("aeiouy", "bp", "dt", "cgkq", "fv", "csxz", "mn", "lr", "gj", "uw", "bdg", "ptk")
# The columns of the scores, after one for each letter.
IN_WORD, AFTER_WORD, REST, ONSET, NOTHING = range(26, 31)
LONGEST_LINE = 30  # syllables; a longer line is a text without line breaks


@dataclass(frozen=True)
class Aligning:
    """Costs are in nats, for each frame unless they say otherwise."""

    likeness: float = 0.1
    letter_floor: float = -7.0
    letter_bonus: float = 1.0
    blank_floor: float = -4.0
    rest_floor: float = -3.0
    reach_s: float = 0.15
    unsung_letter: float = 3.0
    unsung_in_word: float = 0.1
    unsung_after_word: float = 0.1
    sung_rest: float = 0.1
    onset_bonus: float = 3.0
    onset_width_s: float = 0.05
    onset_lag_s: float = 0.03
    rest_in_line: float = 5.0
    vowel_frames: int = 2
    unheard_letter: float = 8.5
    leap: float = 20.0
    leap_in_line: float = 30.0
    slack_s: float = 1.0
    lateness: float = 20.0


class Timing(NamedTuple):
    """Of one syllable, in seconds."""

    start: float
    vowel: float
    end: float
    evidence: float


def _confusions(likeness: float) -> Floats:
    table = np.eye(26)
    for group in ALIKE:
        members = [ascii_lowercase.index(letter) for letter in group]
        table[np.ix_(members, members)] += likeness
    return table


def _sounding(notes: Sequence[Note], times: Floats, reach_s: float) -> Floats:
    sounding = np.zeros(len(times))
    for note in notes:
        sounding[slice(*times.searchsorted([note.onset - reach_s, note.offset + reach_s]))] = 1
    return sounding


def _near_onsets(notes: Sequence[Note], times: Floats, settings: Aligning) -> Floats:
    onsets = np.array([-1e6, *(note.onset + settings.onset_lag_s for note in notes), 1e9])
    after = onsets.searchsorted(times)
    distances = np.minimum(times - onsets[after - 1], onsets[after] - times)
    return np.asarray(np.exp(-0.5 * (distances / settings.onset_width_s) ** 2))


def frame_scores(heard: Floats, times: Floats, notes: Sequence[Note], settings: Aligning) -> Floats:
    chances = np.exp(heard)
    letters = np.log(
        chances[:, :26] @ _confusions(settings.likeness) + np.exp(settings.letter_floor)
    )
    blank = chances[:, 26:].sum(axis=1)
    far, silent = (1 - _sounding(notes, times, reach) for reach in (settings.reach_s, 0))
    held = np.log(blank + np.exp(settings.blank_floor))
    return np.column_stack(
        [
            letters + settings.letter_bonus - settings.unsung_letter * far[:, None],
            held - settings.unsung_in_word * silent,
            held - settings.unsung_after_word * silent,
            np.log(blank + np.exp(settings.rest_floor)) - settings.sung_rest * (1 - silent),
            settings.onset_bonus * _near_onsets(notes, times, settings),
            np.zeros(len(times)),
        ]
    )


class _State(NamedTuple):
    owner: int  # the number of its syllable, or -1 for a rest
    column: int
    is_optional: bool = False
    is_vowel: bool = False
    entry_cost: float = 0.0
    leap_cost: float = 0.0
    due_s: float = np.nan


def _syllable_states(
    number: int, syllable: Syllable, ends_word: bool, settings: Aligning
) -> list[_State]:
    letters, states = syllable.letters, []
    vowel = next(
        (
            n
            for n, letter in enumerate(letters)
            if letter in VOWELS and letters[n : n + 2] not in ("ya", "ye", "yi", "yo", "yu")
        ),
        0,
    )
    for place, letter in enumerate(letters):
        is_last = ends_word and place == len(letters) - 1
        blank = AFTER_WORD if is_last else IN_WORD
        states.append(_State(number, ascii_lowercase.index(letter), is_vowel=place == vowel))
        count = settings.vowel_frames if place == vowel else int(is_last)
        states += [_State(number, blank)] * count or [_State(number, blank, is_optional=True)]
    if syllable.starts_line and syllable.line.time_s is not None:
        states[0] = states[0]._replace(due_s=syllable.line.time_s)
    return states


def _states(syllables: Sequence[Syllable], settings: Aligning) -> list[_State]:
    lengths = Counter(syllable.line for syllable in syllables)
    states = [_State(-1, REST)]
    for number, syllable in enumerate(syllables):
        following = syllables[number + 1] if number + 1 < len(syllables) else None
        ends_word = following is None or following.starts_word
        states += _syllable_states(number, syllable, ends_word, settings)
        if following is None:
            states.append(_State(-1, REST))
        elif following.starts_line:
            states.append(_State(-1, REST, True, leap_cost=settings.leap))
        elif ends_word:
            share = 0.5 if lengths[syllable.line] > LONGEST_LINE else 1
            costs = share * settings.rest_in_line, share * settings.leap_in_line
            states.append(_State(-1, REST, True, False, *costs))
    return states


def align(
    syllables: Sequence[Syllable], scores: Floats, times: Floats, settings: Aligning
) -> list[Timing | None]:
    states = _states(syllables, settings)
    owners, columns, is_optional, is_vowel, entry_costs, leap_costs, due_s = map(
        np.array, zip(*states, strict=True)
    )
    is_letter = columns < IN_WORD
    chain = Chain(
        columns,
        np.where(is_vowel, ONSET, NOTHING),
        entry_costs,
        is_optional,
        columns == REST,
        leap_costs,
        settings.unheard_letter * is_letter.cumsum(),
        (due_s - times[0]) / FRAME_S,
        settings.slack_s / FRAME_S,
        settings.lateness,
    )
    path = best_path(chain, scores)
    gains = (scores[np.arange(len(path)), columns[path]] - scores[:, REST]) * is_letter[path]
    timings: list[Timing | None] = [None] * len(syllables)
    for vowel in np.flatnonzero(is_vowel):
        owner = int(owners[vowel])
        own = np.flatnonzero(owners[max(vowel - 200, 0) : vowel + 200] == owner) + max(
            vowel - 200, 0
        )
        start, middle, end = path.searchsorted([own[0], vowel, own[-1] + 1])
        if middle < end:
            evidence = float(gains[start:end].sum())
            timings[owner] = Timing(times[start], times[middle], times[end - 1] + FRAME_S, evidence)
    return timings
