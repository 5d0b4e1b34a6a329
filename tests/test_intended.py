"""From the notes that were sung to the notes that were meant."""

import numpy as np
import pytest

from dtmst import Note
from dtmst.decoding.curve_notes import note_pitches
from dtmst.decoding.intended import intended_notes
from dtmst.decoding.phrasing import join_phrases, move_to_accents, with_consonants, without_scoops
from dtmst.features.framing import FrameGrid

TUNE = [60, 60, 67, 67, 69, 69, 67, 65, 65, 64, 64, 62, 62, 60, 67, 65, 64, 62, 59, 60] * 2
SHORT_TUNE = [60, 62, 64, 65, 67, 64, 62, 60]
OTHER_TUNE = [64, 62, 60, 62, 64, 64, 64, 62, 62, 62, 64, 67, 67]  # it fits G major as well
PAUSES_S = [0.1, 2, 7, 120]


def meant(*passages, pause_s=0.0, length_s=0.4):
    notes, now = [], 0.0
    for sung in passages:
        for pitch in sung:
            notes.append(Note(now, now + length_s, pitch))
            now += 1.25 * length_s
        now += pause_s
    return [note.pitch for note in intended_notes(notes)]


def sing(melody, tuning, spread=0.03, seed=0):
    return np.add(melody, tuning) + np.random.default_rng(seed).normal(0, spread, len(melody))


def assert_one_transposition(written, melody):
    """Near a quarter tone, either neighbouring key is right."""
    assert set(np.subtract(written, melody)) in ({-1}, {0}, {1})


@pytest.mark.parametrize("tuning", [-0.4, 0, 0.3])
@pytest.mark.parametrize("key", [-17, 0, 3])
def test_tuning_and_errors_are_seen_through(key, tuning):
    sung = np.add(TUNE, key + tuning) + np.random.default_rng(0).normal(0, 0.17, len(TUNE))
    assert meant(sung) == np.add(TUNE, key).tolist()


def test_drift_is_followed():
    assert meant(TUNE + np.linspace(0.8, -0.8, len(TUNE))) == TUNE


def test_a_long_take_stays_near_what_was_sung_however_far_it_sinks():
    sung = TUNE * 10 + np.linspace(0, -8, 10 * len(TUNE))
    assert np.abs(meant(sung) - sung).max() < 1.6


def test_the_key_settles_a_note_between_two_semitones():
    sung = TUNE + np.random.default_rng(0).normal(0, 0.2, len(TUNE))
    sung[[4, 11]] = 68.42, 62.58
    assert meant(sung) == TUNE


@pytest.mark.parametrize("chromatic", [61, 63, 66, 68, 70])
@pytest.mark.parametrize("others_off_by", [0, 0.2, 0.25])
def test_a_chromatic_note_sung_in_tune_stays_chromatic(chromatic, others_off_by):
    sung = TUNE + np.random.default_rng(0).normal(0, others_off_by, len(TUNE))
    sung[15] = chromatic
    assert meant(sung) == [*TUNE[:15], chromatic, *TUNE[16:]]


@pytest.mark.parametrize(
    "melody",
    [[], [61], [36, 88, 37], list(range(55, 75)), TUNE + [pitch + 1 for pitch in TUNE]],
    ids=["none", "one", "leaps", "chromatic scale", "change of key"],
)
def test_what_is_sung_in_tune_is_what_was_meant(melody):
    assert meant(melody) == melody


@pytest.mark.parametrize("length_s", [0.08, 0.5])
@pytest.mark.parametrize(
    "melody",
    [[67, 69, 68], [60, 62, 64, 63, 62, 60], [60, 62, 64, 65, 66, 67, 69, 68, 67, 65, 64, 63, 62]],
)
def test_a_chromatic_melody_within_a_fifth_of_a_semitone_stays_as_sung(melody, length_s):
    for errors in np.random.default_rng(0).uniform(-0.2, 0.2, (20, len(melody))):
        assert meant(melody + errors, length_s=length_s) == melody


def inexactly(melody, seed):
    """With errors of 20 cents, and at most 38."""
    return melody + np.random.default_rng(seed).normal(0, 0.2, len(melody)).clip(-0.38, 0.38)


def share_right(melodies):
    takes = [(meant(inexactly(melody, seed)), melody) for seed, melody in enumerate(melodies)]
    return np.mean([np.mean(np.equal(*each)) for each in takes])


@pytest.mark.parametrize("tune", [TUNE, 2 * OTHER_TUNE], ids=["long", "short"])
def test_an_inexact_singers_chromatic_notes_are_not_pulled_into_the_key(tune):
    rng, melodies = np.random.default_rng(1), np.tile(tune, (30, 1))
    for melody in melodies:
        altered = rng.permutation(len(tune))[: len(tune) // 4]
        melody[altered] += np.where(np.isin(melody[altered] % 12, (0, 5, 7)), 1, -1)
    assert share_right(melodies) >= 0.92


@pytest.mark.parametrize("tune", [TUNE, OTHER_TUNE], ids=["long", "short"])
def test_an_inexact_singer_may_rise_by_a_semitone_without_a_pause(tune):
    assert share_right([np.r_[tune, np.add(tune, 1)]] * 30) >= 0.92


def test_a_held_note_outside_the_major_scale_stays_in_a_short_tune():
    sung = [62.06, 68.96, 67, 66.21, 63.06, 66.34, 65.78, 62.45, 61.96]
    lengths_s = [0.42, 0.46, 0.29, 0.39, 0.56, 0.49, 0.16, 0.28, 0.6]
    notes = [Note(0.6 * n, 0.6 * n + lengths_s[n], pitch) for n, pitch in enumerate(sung)]
    assert [note.pitch for note in intended_notes(notes)] == [62, 69, 67, 66, 63, 66, 66, 62, 62]


def test_a_short_phrase_near_a_quarter_tone_stays_near_what_was_sung():
    times = [0, 0.36, 0.58, 0.76, 1.05, 1.6, 2.14, 2.6]
    sung = [61.58, 63.35, 63.6, 65.27, 64.91, 61.62, 57.77]
    notes = intended_notes([Note(*row) for row in zip(times, times[1:], sung, strict=False)])
    assert [note.pitch for note in notes] == [62, 63, 63, 65, 65, 62, 58]


def test_a_lone_note_takes_the_nearest_semitone():
    assert meant([60.4]) == meant([59.6]) == [60]


@pytest.mark.parametrize("pause_s", PAUSES_S)
@pytest.mark.parametrize("sign", [1, -1], ids=["sharp", "flat"])
@pytest.mark.parametrize(
    ("tunes", "tunings"),
    [
        ([SHORT_TUNE] * 2, [0.4, 0.55]),
        ([TUNE] * 2, [0.65, 0.35]),
        ([TUNE, OTHER_TUNE], [0.42, 0.58]),
        ([SHORT_TUNE, TUNE, OTHER_TUNE, SHORT_TUNE], [0.45, 0.55, 0.42, 0.6]),
        ([SHORT_TUNE] * 5, [0.1, 0.3, 0.5, 0.7, 0.9]),
        ([TUNE, [60, 59, 60]], [0.4, 0.6]),
        ([SHORT_TUNE] * 2, [-0.3, 0.3]),
    ],
    ids=["twice", "back", "two tunes", "several", "drift", "a short ending", "a wide jump"],
)
def test_a_break_does_not_move_a_song_to_another_key(tunes, tunings, sign, pause_s):
    sung = [sing(tune, sign * tuning) for tune, tuning in zip(tunes, tunings, strict=True)]
    assert_one_transposition(meant(*sung, pause_s=pause_s), np.concatenate(tunes))


def test_a_stray_note_in_a_break_does_not_part_a_song():
    written = meant(sing(TUNE, 0.4), [46.05], sing(TUNE, 0.6), pause_s=7)
    assert_one_transposition(np.delete(written, len(TUNE)), TUNE * 2)


@pytest.mark.parametrize("pause_s", PAUSES_S)
@pytest.mark.parametrize("step", [-1, 1, 2, 5])
@pytest.mark.parametrize("tunings", [(0, 0), (0.43, 0.57), (0.57, 0.43)])
def test_a_verse_in_another_key_is_written_as_sung(tunings, step, pause_s):
    verses = [TUNE, np.add(TUNE, step)]
    written = meant(*map(sing, verses, tunings), pause_s=pause_s)
    assert_one_transposition(written, np.concatenate(verses))


@pytest.mark.parametrize("seed", range(4))
def test_an_inexact_singer_may_change_key_after_a_short_pause(seed):
    verses = sing(TUNE, 0, 0.2, seed), sing(TUNE, 1, 0.2, seed)
    first, second = np.split(np.array(meant(*verses, pause_s=2)), 2)
    assert np.median(second - first) == 1


@pytest.mark.parametrize("pause_s", PAUSES_S[1:])
@pytest.mark.parametrize(
    ("key", "tunings"),
    [(3, (0.35, -0.35)), (-4, (-0.35, 0.35)), (-17, (0.45, -0.45))],
    ids=["sharp and flat", "flat and sharp", "another voice"],
)
def test_different_songs_keep_their_own_tunings(key, tunings, pause_s):
    songs = [TUNE, np.add(OTHER_TUNE, key)]
    assert meant(*map(sing, songs, tunings), pause_s=pause_s) == np.concatenate(songs).tolist()


def test_verses_that_sink_too_far_for_one_key_change_it_between_them():
    sung = [sing(TUNE, -0.3 * number) for number in range(11)]
    steps = np.reshape(meant(*sung, pause_s=7), (len(sung), -1)) - TUNE
    assert not np.ptp(steps, axis=1).any()
    assert np.abs(steps + TUNE - sung).max() < 1.6


@pytest.mark.parametrize(("max_move_s", "onsets"), [(0.1, [1.05, 2]), (0.03, [1.03, 2])])
def test_an_onset_moves_towards_the_strongest_accent_nearby(max_move_s, onsets):
    times, strength = np.arange(300) / 100, np.zeros(300)
    strength[[98, 105, 130]] = 1, 5, 50
    moved = move_to_accents([Note(1, 1.8, 60), Note(2, 2.8, 62)], times, strength, max_move_s)
    assert [note.onset for note in moved] == pytest.approx(onsets)


def test_notes_join_within_a_phrase_only():
    notes = [Note(0, 0.4, 60), Note(0.5, 0.9, 62), Note(2, 3, 64)]
    assert [note.offset for note in join_phrases(notes, 0.35)] == [0.5, 0.9, 3]


def test_a_held_note_follows_the_onset_that_moves():
    times, strength = np.arange(300) / 100, np.zeros(300)
    strength[[102, 198]] = 1
    notes = [Note(0.5, 1, 60), Note(1, 1.99, 62), Note(2, 2.5, 64)]
    offsets = [note.offset for note in move_to_accents(notes, times, strength, 0.03)]
    assert offsets == pytest.approx([1.02, 1.98, 2.5])


@pytest.mark.parametrize(
    ("first_s", "pitch", "is_scoop"),
    [((0.5, 0.8), 60, True), ((0.5, 0.8), 64, False), ((0.5, 1), 60, True), ((0.9, 1), 60, False)],
    ids=["from below", "from above", "on the way from a held note", "the end of a run"],
)
def test_a_scoop_joins_its_note(first_s, pitch, is_scoop):
    notes = [Note(*first_s, 59), Note(1, 1.11, pitch), Note(1.11, 1.6, 62)]
    joined = [notes[0], Note(1, 1.6, 62)]
    kept = without_scoops(notes, np.ones(100), FrameGrid(50, 1), 0.27)
    assert kept == (joined if is_scoop else notes)


def test_a_note_begins_earlier_after_a_consonant_than_in_a_slur():
    notes = [Note(1, 2, 60), Note(2, 2.8, 62), Note(3, 4, 64)]
    onsets = [note.onset for note in with_consonants(notes, 0.05, 0, 9)]
    assert onsets == pytest.approx([0.95, 1.98, 2.95])


def test_a_slow_slide_can_take_the_pitch_at_which_it_arrives():
    pitch = np.r_[np.full(13, 58.0), np.full(12, 60.0)]
    plain, arrived = (note_pitches(pitch, pitch * 0 + 1, [slice(0, 25)], 1, n)[0] for n in (0, 25))
    assert (round(plain.centre), round(arrived.centre)) == (58, 60)
