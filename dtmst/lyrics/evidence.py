"""What speaks for a letter, a held sound or a rest in each frame: the model, and the notes."""

from collections.abc import Sequence
from string import ascii_lowercase

import numpy as np

from dtmst.lyrics.wav2vec2 import GRID
from dtmst.notes import Floats, Mask, Note

FRAME_S, LETTERS = GRID.hop / GRID.sample_rate, len(ascii_lowercase)
ALIKE = ("aeiouy", "bp", "dt", "cgkq", "fv", "csxz", "mn", "lr", "gj", "uw", "bdg", "ptk")
# The further columns of the scores, after the letters. The last four are for entering a state.
IN_WORD, AFTER_WORD, REST, PAUSE, PLAIN = range(26, 31)
CONSONANT_ONSET, VOWEL_ONSET, BARE_ONSET = range(31, 34)

# In nats. They were tuned on the sets in docs/using/lyrics.md.
LIKENESS = 0.05  # the share of a letter's probability that counts for those alike
LETTER_FLOOR = -7.0
LETTER_BONUS = 1.0  # CTC overrates its blank
BLANK_FLOOR = -5.0
REST_FLOOR = -2.3  # a rest also takes in words that the text does not have
VOICE_REACH_S = 0.15
SPOKEN_SHARE = 0.065  # with so many clear letters among a second's frames, a voice is there
LETTER_WITHOUT_VOICE = 3.0
IN_WORD_WITHOUT_VOICE = 0.15
AFTER_WORD_WITHOUT_VOICE = 0.1
REST_IN_NOTE = 0.1
PAUSING = 0.04  # a rest within a line is short
HOLDING = 0.02
CONSONANT_AT_ONSET, VOWEL_AT_ONSET = 2.5, 1.5
CONSONANT_LAG_S, VOWEL_LAG_S, ONSET_SPREAD_S = -0.02, 0.03, 0.055


def letter_chances(letters: Floats, likeness: float) -> tuple[Floats, Floats]:
    """From the model's log probabilities: those of each letter or one like it, and of none."""
    confusions, chances = np.eye(LETTERS, dtype=np.float32), np.exp(letters)
    for group in ALIKE:
        members = [ascii_lowercase.index(letter) for letter in group]
        confusions[np.ix_(members, members)] += likeness
    return chances[:, :LETTERS] @ confusions, chances[:, LETTERS:].sum(axis=1)


def in_notes(notes: Sequence[Note], times: Floats, reach_s: float) -> Mask:
    inside = np.zeros(len(times), dtype=bool)
    for note in notes:
        inside[slice(*times.searchsorted([note.onset - reach_s, note.offset + reach_s]))] = True
    return inside


def _near_onsets(notes: Sequence[Note], times: Floats) -> Floats:
    onsets = np.array([-np.inf, *(note.onset for note in notes), np.inf])
    after = onsets.searchsorted(times)
    distances = np.minimum(times - onsets[after - 1], onsets[after] - times)
    return np.asarray(np.exp(-0.5 * (distances / ONSET_SPREAD_S) ** 2))


def frame_scores(letters: Floats, times: Floats, notes: Sequence[Note]) -> Floats:
    """Log scores of shape (frames, columns)."""
    chances, blank = letter_chances(letters, LIKENESS)
    second = round(1 / FRAME_S)
    clear = np.exp(letters[:, :LETTERS].max(axis=1))  # a guitar gets a little of many letters
    lettered = np.convolve(clear, np.full(second, 1 / second))[second // 2 :][: len(times)]
    unspoken = 1 - (lettered / SPOKEN_SHARE).clip(0, 1)  # rap has letters but few notes
    sung = in_notes(notes, times, 0)
    silent, far = unspoken * ~sung, unspoken * ~in_notes(notes, times, VOICE_REACH_S)
    held = np.log(blank + np.exp(BLANK_FLOOR)) - HOLDING
    rest = np.log(blank + np.exp(REST_FLOOR)) - REST_IN_NOTE * sung
    consonant = CONSONANT_AT_ONSET * _near_onsets(notes, times - CONSONANT_LAG_S)
    vowel = VOWEL_AT_ONSET * _near_onsets(notes, times - VOWEL_LAG_S)
    bonus = LETTER_BONUS - LETTER_WITHOUT_VOICE * far
    columns = (
        np.log(chances + np.exp(LETTER_FLOOR)) + bonus[:, None],
        held - IN_WORD_WITHOUT_VOICE * silent,
        held - AFTER_WORD_WITHOUT_VOICE * silent,
        *(rest, rest - PAUSING),
        *(np.zeros(len(times)), consonant, vowel, consonant + vowel),
    )
    return np.column_stack(columns)
