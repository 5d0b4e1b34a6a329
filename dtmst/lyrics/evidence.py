"""What speaks for a letter, a held sound or a rest in each frame: the model, and the notes."""

from collections.abc import Sequence
from dataclasses import dataclass
from string import ascii_lowercase

import numpy as np

from dtmst.lyrics.wav2vec2 import GRID
from dtmst.notes import Floats, Mask, Note

FRAME_S, LETTERS = GRID.hop / GRID.sample_rate, len(ascii_lowercase)
ALIKE = ("aeiouy", "bp", "dt", "cgkq", "fv", "csxz", "mn", "lr", "gj", "uw", "bdg", "ptk")
# The further columns of the scores, after the letters. The last four are for entering a state.
IN_WORD, AFTER_WORD, REST, PLAIN, CONSONANT_ONSET, VOWEL_ONSET, BARE_ONSET = range(26, 33)


@dataclass(frozen=True)
class Weights:
    """In nats. They were tuned on the sets in docs/using/lyrics.md."""

    likeness: float = 0.05  # the share of a letter's probability that counts for those alike
    letter_floor: float = -7.0
    letter_bonus: float = 1.0  # CTC overrates its blank
    blank_floor: float = -5.0
    rest_floor: float = -2.3  # a rest also takes in words that the text does not have
    voice_reach_s: float = 0.15
    spoken_share: float = 0.08  # with so many letters among a second's frames, a voice is there
    letter_without_voice: float = 2.0
    in_word_without_voice: float = 0.15
    after_word_without_voice: float = 0.1
    rest_in_note: float = 0.1
    holding: float = 0.02
    consonant_at_onset: float = 2.5
    consonant_lag_s: float = -0.02
    vowel_at_onset: float = 1.5
    vowel_lag_s: float = 0.03
    onset_spread_s: float = 0.055


def letter_chances(letters: Floats, likeness: float) -> tuple[Floats, Floats]:
    """From the model's log probabilities: those of each letter or one like it, and of none."""
    confusions, chances = np.eye(LETTERS, dtype=np.float32), np.exp(letters)
    for group in ALIKE:
        members = [ascii_lowercase.index(letter) for letter in group]
        confusions[np.ix_(members, members)] += likeness
    return chances[:, :LETTERS] @ confusions, chances[:, LETTERS:].sum(axis=1)


def _in_notes(notes: Sequence[Note], times: Floats, reach_s: float) -> Mask:
    inside = np.zeros(len(times), dtype=bool)
    for note in notes:
        inside[slice(*times.searchsorted([note.onset - reach_s, note.offset + reach_s]))] = True
    return inside


def _near_onsets(notes: Sequence[Note], times: Floats, spread_s: float) -> Floats:
    onsets = np.array([-np.inf, *(note.onset for note in notes), np.inf])
    after = onsets.searchsorted(times)
    distances = np.minimum(times - onsets[after - 1], onsets[after] - times)
    return np.asarray(np.exp(-0.5 * (distances / spread_s) ** 2))


def frame_scores(letters: Floats, times: Floats, notes: Sequence[Note], weights: Weights) -> Floats:
    """Log scores of shape (frames, columns)."""
    chances, blank = letter_chances(letters, weights.likeness)
    second = round(1 / FRAME_S)
    lettered = np.convolve(1 - blank, np.full(second, 1 / second))[second // 2 :][: len(times)]
    unspoken = 1 - (lettered / weights.spoken_share).clip(0, 1)  # rap has letters but few notes
    sung = _in_notes(notes, times, 0)
    silent, far = unspoken * ~sung, unspoken * ~_in_notes(notes, times, weights.voice_reach_s)
    held = np.log(blank + np.exp(weights.blank_floor)) - weights.holding
    consonant, vowel = (
        bonus * _near_onsets(notes, times - lag_s, weights.onset_spread_s)
        for bonus, lag_s in (
            (weights.consonant_at_onset, weights.consonant_lag_s),
            (weights.vowel_at_onset, weights.vowel_lag_s),
        )
    )
    bonus = weights.letter_bonus - weights.letter_without_voice * far
    columns = (
        np.log(chances + np.exp(weights.letter_floor)) + bonus[:, None],
        held - weights.in_word_without_voice * silent,
        held - weights.after_word_without_voice * silent,
        np.log(blank + np.exp(weights.rest_floor)) - weights.rest_in_note * sung,
        *(np.zeros(len(times)), consonant, vowel, consonant + vowel),
    )
    return np.column_stack(columns)
