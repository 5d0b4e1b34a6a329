"""Aligning and placing on made-up evidence, and the whole way with the real models."""

import runpy
import shutil
import sys
from dataclasses import replace
from itertools import pairwise
from string import ascii_lowercase
from unittest.mock import patch
from zlib import crc32

import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from short_runs import script

import dtmst
from dtmst import DtmstError, DtmstWarning, Note, PitchCurve, Transcription
from dtmst.audio import Recording
from dtmst.formats import read_notes
from dtmst.lyrics import download, trellis, wav2vec2, whisper
from dtmst.lyrics.alignment import Sung, align
from dtmst.lyrics.evidence import IN_WORD, frame_scores
from dtmst.lyrics.placing import corrected_at, syllable_starts, unchanged_at
from dtmst.lyrics.recognition import Phrase, believed
from dtmst.lyrics.request import LyricsRequest
from dtmst.lyrics.singing import Singing
from dtmst.lyrics.syllables import Syllable, syllables_of
from dtmst.lyrics.text import sung_lines
from dtmst.lyrics.wav2vec2 import TOKENS, hear_letters
from dtmst.lyrics.whisper import passages
from dtmst.music.band import Band
from dtmst.notes import midi_to_hz
from dtmst.options import TranscribeOptions, check_options

NO_CURVE = PitchCurve(np.zeros(0), np.zeros(0), np.zeros(0, dtype=bool))
VERSES = [
    "Twinkle twinkle little star\nHow I wonder what you are\n",
    "When the blazing sun is gone\nWhen he nothing shines upon\n",
    "Then the traveller in the dark\nThanks you for your tiny spark\n",
]
CHORUS = "Up above the world so high\nLike a diamond in the sky\n"
OTHER_SONG = "Row your boat down by the stream\nMerrily life is but a dream\n"


def syllables(text):
    return syllables_of(sung_lines(text), "en")


def singing_of(text, *, drowned=()):
    """A note of 0.4 s for each syllable, and a rest before each line.

    The model hears the letters well, except in the lines whose numbers are `drowned`.
    """
    sung, now = syllables(text), 0.0
    frames = 20 * len(sung) + 50 * sum(each.starts_line for each in sung) + 90
    notes, chances = [], np.tile([1e-4] * (len(TOKENS) - 1) + [1], (frames, 1))
    features = np.random.default_rng(0).normal(0, 0.3, (frames, 96))
    for each in sung:
        now += 0.4 + each.starts_line
        notes.append(Note(now, now + 0.4, 60 + len(notes) % 3))
        first = round(50 * now)
        sound = np.random.default_rng(crc32(each.letters.encode())).normal(size=96)
        features[first : first + 20] += sound
        if each.line.number in drowned:
            chances[first : first + 20, :-2] = 0.004
            continue
        for n, letter in enumerate(each.letters):
            chances[first + 2 * n, [ascii_lowercase.index(letter), -1]] = 1, 1e-3
    return Singing(notes, np.log(chances), features, np.ones(frames, dtype=bool), None)


def lyrics_of(notes):
    return [note.lyric for note in notes]


def with_words(text, singing, language="en", band=None):
    """The take, and the warnings."""
    warnings = []
    recording = Recording(np.zeros(1), 16_000, on_warning=warnings.append)
    with patch.object(Singing, "of", lambda *_: singing):
        take = Transcription(singing.notes, band=band)
        return LyricsRequest(text, language).place(take, recording), warnings


def placed(text, singing, language="en"):
    take, warnings = with_words(text, singing, language)
    return take.notes, warnings


@pytest.mark.parametrize("separator", ["\n", " "])
def test_each_syllable_gets_its_note(separator):
    text = "".join(VERSES)
    singing = singing_of(text)
    notes, doubts = placed(text.replace("\n", separator), singing)
    assert lyrics_of(notes) == lyrics_of(syllables(text))
    assert [replace(note, lyric=None) for note in notes] == singing.notes
    firsts = [n.onset for n, s in zip(notes, syllables(text), strict=True) if s.starts_line]
    line_starts = [note.onset for note in notes if note.starts_line]
    assert (line_starts, doubts) == (firsts if separator == "\n" else [], [])


def test_a_verse_that_is_not_sung_is_named_and_left_out():
    notes, (doubt,) = placed("".join(VERSES), singing_of(VERSES[0] + VERSES[2]))
    assert lyrics_of(notes) == lyrics_of(syllables(VERSES[0] + VERSES[2]))
    assert 'lines 3 to 4 ("When the blazing sun is ...") are not heard' in doubt


def test_a_verse_that_the_text_lacks_is_named_and_gets_no_words():
    notes, (doubt,) = placed(VERSES[0] + VERSES[2], singing_of("".join(VERSES)))
    assert lyrics_of(notes)[14:28] == [None] * 14
    assert doubt.endswith("the singing has no words from 0:09 to 0:15")


def test_another_songs_text_is_named():
    _, doubts = placed(OTHER_SONG, singing_of(VERSES[0]))
    assert "lines 1 to 2" in doubts[0]
    assert "another song's text" in doubts[0]


@pytest.mark.parametrize("frames", [1, 500])
def test_silence_gets_no_words(frames):
    letters = np.log(np.tile([1e-6] * (len(TOKENS) - 1) + [1], (frames, 1)))
    notes, (doubt,) = placed(VERSES[0], Singing([], letters, letters, np.ones(frames, bool), None))
    assert (notes, "lines 1 to 2" in doubt, "left out" in doubt) == ([], True, True)


def test_spoken_words_get_notes_without_confidence():
    singing = singing_of("".join(VERSES))
    sung = singing.notes[:14] + singing.notes[28:]
    notes, doubts = placed("".join(VERSES), replace(singing, notes=sung))
    assert (lyrics_of(notes), doubts) == (lyrics_of(syllables("".join(VERSES))), [])
    assert [n.onset for n in notes] == pytest.approx([n.onset for n in singing.notes], abs=0.1)
    assert [note.confidence for note in notes] == [1] * 14 + [0] * 14 + [1] * (len(notes) - 28)


SONG = VERSES[0] + CHORUS + VERSES[1] + CHORUS + CHORUS
ROWS = SONG.splitlines()
SPANISH = [
    *("Brilla, brilla, pequeña estrella", "me pregunto qué serás"),
    *("por encima del mundo entero", "como un diamante en el cielo"),
    *("cuando el sol ardiente se ha ido", "cuando ya no alumbra nada"),
]
UNTIDY = {
    "chorus once": f"{VERSES[0]}\n{CHORUS}\n{VERSES[1]}",
    "chorus first": f"Kehrreim\n{CHORUS}\n1. {VERSES[0]}\n2. {VERSES[1]}",
    "no paragraphs": VERSES[0] + CHORUS + VERSES[1],
    "remarks": f"{VERSES[0]}\n[Coro]\n{CHORUS}\n{VERSES[1]}\nRepetir coro\n\n[Coro final]",
    "names": "\n".join(f"{'Mary Ann' if n % 2 else 'v1'}: {row}" for n, row in enumerate(ROWS)),
    "backing": "\n".join(f"(ooh) {row} ({row[-8:]})" for row in ROWS),
    "site": f"9 Contributors\nStar Lyrics\n{SONG}You might also like\nSend a correction12Embed",
    "glued": f"{SONG.strip()}3Embed",
    "long text": OTHER_SONG * 9 + SONG + VERSES[2] * 9,
    "chords": "\n".join(f"C    G7/B  Am\n{row}" for row in ROWS),
}


@pytest.mark.parametrize("kind", UNTIDY)
def test_an_untidy_text_gives_the_notes_of_the_clean_one(kind):
    singing = singing_of(SONG)
    notes, warnings = placed(UNTIDY[kind], singing)
    assert [replace(note, lyric=None, starts_line=None) for note in notes] == singing.notes
    assert lyrics_of(notes) == lyrics_of(syllables(SONG))
    assert [bool(n.starts_line) for n in notes] == [s.starts_line for s in syllables(SONG)]
    assert len(warnings) <= 1


def test_brackets_that_the_lead_sings_get_their_notes():
    text = "(Twinkle twinkle) little star\nShe said: how I wonder\n"
    notes, warnings = placed(text, singing_of(text))
    assert (lyrics_of(notes), warnings) == (lyrics_of(syllables(text)), [])
    assert sum(bool(note.starts_line) for note in notes) == 2


def test_a_translation_gets_no_notes_where_a_band_drowns_the_words():
    sung = VERSES[0] + CHORUS + VERSES[1]
    text = "".join(f"{a}\n{b}\n" for a, b in zip(SPANISH, sung.splitlines(), strict=True))
    notes, _ = placed(text, singing_of(sung, drowned=(3,)), None)
    assert lyrics_of(notes) == lyrics_of(syllables(sung))


def test_a_drowned_chorus_is_known_by_its_sound_and_another_verse_is_not():
    chorus = CHORUS + OTHER_SONG
    known = VERSES[0] + chorus + VERSES[1] + chorus
    singing = singing_of(known + VERSES[2] * 2, drowned=range(9, 17))
    notes, (doubt,) = placed(f"{VERSES[0]}\n{chorus}\n{VERSES[1]}", singing)
    assert [n.lyric for n in notes if n.lyric not in (None, "_")] == lyrics_of(syllables(known))
    assert "the singing has no words from 0:4" in doubt


def test_the_sung_lines_are_found_beyond_the_first_window(monkeypatch):
    monkeypatch.setattr(trellis, "WINDOW_CELLS", 250_000)
    notes, _ = placed(OTHER_SONG * 12 + VERSES[0] + OTHER_SONG * 12, singing_of(VERSES[0]))
    assert lyrics_of(notes) == lyrics_of(syllables(VERSES[0]))


def test_the_last_line_of_a_long_text_does_not_take_singing_that_is_left_over():
    singing = singing_of(VERSES[0] + "la la la la la", drowned=(3,))
    notes, _ = placed(VERSES[0] + OTHER_SONG * 9 + "I do not go on", singing)
    assert [n.lyric for n in notes if n.lyric not in (None, "_")] == lyrics_of(syllables(VERSES[0]))


def test_one_short_warning_names_what_is_left_out_and_what_has_no_words():
    text = "".join(f"See the band live, row {n}\n{row}\n" for n, row in enumerate(ROWS[:6]))
    _, (doubt,) = placed(text, singing_of("\n".join(ROWS[:6]) + "\n" + VERSES[2]))
    assert "no words from 0:2" in doubt
    assert "and in 3 other places are not heard" in doubt
    assert len(doubt) < 300


def test_a_word_does_not_leave_its_line_for_a_late_echo():
    singing = singing_of("Twinkle little star\n" + "la " * 17 + "star\n" + VERSES[1])
    first, echo = (round(50 * singing.notes[n].onset) for n in (4, 22))
    letters = singing.letters.copy()
    letters[first:echo] = letters[0]
    letters[first : first + 20, :-2], letters[echo : echo + 20, :-2] = (
        -5,
        letters[echo : echo + 20, :-2] - 3,
    )
    letters[echo : echo + 20, -1] = 0
    notes = singing.notes[:4] + singing.notes[23:]
    notes, _ = placed(
        "Twinkle little star\n" + VERSES[1], replace(singing, notes=notes, letters=letters)
    )
    assert notes[4].onset == pytest.approx(first / 50, abs=0.3)


def test_a_guitars_letters_are_not_taken_for_a_voice():
    letters = singing_of("la " * 9, drowned=(1,)).letters
    guitar, rap = letters.copy(), letters.copy()
    guitar[::5, :8], guitar[::5, -1] = np.log(0.11), np.log(0.1)
    rap[::5, 0], rap[::5, -1] = np.log(0.88), np.log(0.1)
    times = np.arange(len(letters)) / 50
    held = [frame_scores(each, times, [])[21, IN_WORD] for each in (letters, guitar, rap)]
    assert held[0] <= held[1] < held[2] - 0.05


def test_a_song_may_end_with_any_paragraph():
    rest = trellis.State(0, 0, True, edge_cost=0)
    lines = [trellis.State(column, 0, passing_cost=9) for column in (1, 2)]
    scores = np.array([[0, 5, -9], [0, -9, -3], [0, -9, -9]], dtype=float)
    path = trellis.best_path([rest, lines[0], rest, lines[1], rest], scores, 20)
    assert path.tolist() == [1, 2, 2]


def test_the_model_hears_far_from_the_notes_only_where_words_are_missing():
    text = VERSES[0] + VERSES[1] + VERSES[2]
    whole, asked = singing_of(text + OTHER_SONG), []

    def listen(is_wanted):
        asked.extend(whole.times[is_wanted])
        return whole.letters[is_wanted], np.zeros((is_wanted.sum(), wav2vec2.WIDTH))

    sung = whole.notes[:14] + whole.notes[28:43]
    singing = Singing.around(sung, listen, 0, whole.times[-1])
    assert not any(10 < time < 15 for time in asked)
    assert lyrics_of(placed(text, singing)[0]) == lyrics_of(syllables(text))
    assert max(asked) < sung[-1].offset + 2


def test_the_chunks_of_a_passage_have_their_own_samples(monkeypatch):
    def network(samples):
        centres = samples[0, 200::320][: (samples.size - 400) // 320 + 1, None]
        return np.zeros((1, len(centres), len(TOKENS))), np.sign(centres)[None]

    monkeypatch.setattr(wav2vec2, "load_network", lambda _: (network, range(len(TOKENS))))
    signs = np.random.default_rng(0).choice([-1.0, 1.0], 3000)
    is_wanted = (np.arange(3000) < 40) | (np.arange(3000) > 1000)
    blocks = np.array_split(np.repeat(signs, 320), 37)
    assert hear_letters(blocks, is_wanted, "cpu")[1][:, 0].tolist() == signs[is_wanted].tolist()


@pytest.mark.parametrize(
    ("verse", "chorus"),
    [("[Verse 1: Ann]", "[CORO]"), ("Verse 1:", "Coro"), ("{sov: Verse 1}", "{c: coro}")],
)
def test_a_heading_stands_wherever_its_paragraph_is_sung(verse, chorus):
    singing = singing_of(SONG)
    take, warnings = with_words(f"{verse}\n{VERSES[0]}\n{chorus}\n{CHORUS}\n{VERSES[1]}", singing)
    labels = ("Verse 1", "Coro", "", "Coro", "Coro")
    onsets = [round(note.onset, 3) for note in singing.notes[::14]]
    assert (take.headings, warnings) == (tuple(zip(onsets, labels, strict=True)), [])


@pytest.mark.parametrize("kind", ["names", "site", "chorus once"])
def test_a_name_or_a_title_is_no_heading(kind):
    assert with_words(UNTIDY[kind], singing_of(SONG))[0].headings == ()


@pytest.mark.parametrize(
    "text",
    [
        "Capo 2\nC               F   Am7  G/B\nTwinkle twinkle little star",
        "{capo: 2}\n[C]Twinkle twinkle [F]lit[Am7]tle st[G/B]ar",
        "Do              Fa  Lam7 Sol/Si\nTwinkle twinkle little star",
        "C                    F   Am7  G/H\nAnn: Twinkle twinkle little star",
    ],
    ids=["above", "ChordPro", "solfa", "German, with a name"],
)
@pytest.mark.parametrize("has_band", [False, True])
def test_written_chords_stand_at_their_syllables_in_the_sung_key(text, has_band):
    singing = singing_of("Twinkle twinkle little star")
    pitches = [70] * 7 if has_band else [62, 66, 69, 66, 67, 71, 73]
    notes = [
        replace(n, pitch=p, confidence=0.5) for n, p in zip(singing.notes, pitches, strict=True)
    ]
    onsets = np.array([note.onset for note in notes])
    band = Band(onsets, np.zeros(7), (*"DDDDG", "B:min", "A")) if has_band else None
    take, _ = with_words(text, replace(singing, notes=notes), band=band)
    assert [label for _, label in take.given_chords] == ["D", "G", "B:min7", "A/3"]
    assert [time for time, _ in take.given_chords] == pytest.approx(onsets[[0, 4, 5, 6]])


def test_the_chords_of_a_last_chorus_follow_its_change_of_key():
    singing = singing_of(CHORUS * 3)
    onsets = np.array([note.onset for note in singing.notes])
    band = Band(onsets, np.zeros(42), tuple(each for each in "CFCFDG" for _ in range(7)))
    text = "".join(f"[{a}]{b}\n" for a, b in zip("CF", CHORUS.splitlines(), strict=True))
    take, _ = with_words(text.replace(" the", " [C]the", 1), singing, band=band)
    assert "".join(label for _, label in take.given_chords) == "CCFCCFDDG"


def test_lrc_times_decide_where_nothing_can_be_heard():
    singing = singing_of("".join(VERSES), drowned=range(7))
    for first in (singing.notes[7], singing.notes[21]):
        notes, _ = placed(f"[00:{first.onset:05.2f}]How I wonder what you are", singing)
        assert next(n.onset for n in notes if n.lyric) == pytest.approx(first.onset, abs=1)


@pytest.mark.parametrize(
    "window", [{"WINDOW_FRAMES": 400, "KEPT_FRAMES": 250}, {"WINDOW_CELLS": 300_000}]
)
def test_a_long_take_is_aligned_in_windows_with_the_same_result(monkeypatch, window):
    text = "".join(VERSES) + OTHER_SONG
    whole = placed(text, singing_of(text))
    for name, value in window.items():
        monkeypatch.setattr(trellis, name, value)
    assert placed(text, singing_of(text)) == whole


def test_a_long_take_does_not_fall_behind_where_a_band_drowns_the_words(monkeypatch):
    monkeypatch.setattr(trellis, "WINDOW_FRAMES", 600)
    monkeypatch.setattr(trellis, "KEPT_FRAMES", 400)
    text = "".join(VERSES)
    clear, drowned = singing_of(text), singing_of(text, drowned=range(7))
    letters = np.logaddexp(clear.letters - 3, drowned.letters)
    timings = align(syllables(text), replace(clear, letters=letters)).sung
    onsets = [note.onset for note in clear.notes]
    assert [each.start for each in timings] == pytest.approx(onsets, abs=0.1)


def sung_at(lyrics, times):
    pairs = zip(lyrics, times, strict=True)
    return [Sung(Syllable(lyric, "a", True, None), t, t + 0.04, t + 0.2) for lyric, t in pairs]


def corrected_notes(sung, notes, curve):
    return corrected_at(syllable_starts(sung, notes), notes, curve)


def unchanged_notes(sung, notes):
    return unchanged_at(syllable_starts(sung, notes), notes)


@pytest.mark.parametrize(
    ("beats", "keep_notes", "expected"),
    [
        (
            [(0.4, 1), (1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (6, 7)],
            False,
            "Twin- kle twin- kle lit- tle star",
        ),
        ([(0, 0.5), (0.5, 1), (1, 2), (2, 3), (3, 4)], False, "Twin- _ kle twin- kle"),
        ([(0, 1.5), (1.5, 2), (2, 3.2)], False, "Twin- kle twin"),
        ([(0, 1), (1, 2), (4, 5), (5, 6), (6, 7)], False, "Twin- kle lit- tle star"),
        ([(4, 6), (6, 7)], False, "lit- tle star"),
        ([(4, 6), (6, 7)], True, "little star"),
    ],
    ids=["ragged", "melisma", "dotted and dropping out", "rest", "late and unsplit", "kept"],
)
def test_each_part_gets_the_syllables_that_it_sings(beats, keep_notes, expected):
    text = "Twinkle twinkle little star"
    singing = singing_of(text)
    first = singing.notes[0].onset
    notes = [replace(n, voice=voice) for voice in ("soprano", "bass") for n in singing.notes]
    notes += [
        Note(first + 0.4 * start, first + 0.4 * end, 55 + n % 2, voice="alto")
        for n, (start, end) in enumerate(beats)
    ]
    with patch.object(Singing, "of", lambda take, *_: replace(singing, notes=take.notes)):
        recording = Recording(np.zeros(1), 16_000)
        take = LyricsRequest(text).place(Transcription(notes), recording, keep_notes=keep_notes)
    soprano, alto, bass = (" ".join(lyrics_of(part.notes)) for part in take.parts)
    assert (soprano, alto, bass) == ("Twin- kle twin- kle lit- tle star", expected, soprano)


def test_the_words_split_join_hold_and_add_notes():
    notes = [Note(0, 1, 60), Note(1, 1.5, 62), Note(1.5, 2, 64), Note(2, 2.5, 64), Note(5, 6, 65)]
    times = np.arange(600) / 100
    curve = PitchCurve(times, np.full(600, 392.0), (times > 3) & (times < 3.3))
    sung = sung_at(["hap-", "py", "day", "oh"], [0.05, 0.5, 0.95, 3])
    result = corrected_notes(sung, notes, curve)
    assert [(round(n.onset, 2), round(n.offset, 2), n.pitch, n.lyric) for n in result] == [
        *[(0, 0.5, 60, "hap-"), (0.5, 1, 60, "py"), (1, 1.5, 62, "day"), (1.5, 2.5, 64, "_")],
        *[(3, 3.2, 67, "oh"), (5, 6, 65, None)],
    ]
    kept = unchanged_notes(sung, notes)
    assert [replace(note, lyric=None) for note in kept] == notes
    assert lyrics_of(kept) == ["happy", "day", "_", "oh", None]


@pytest.mark.parametrize(
    ("start", "guess", "note"),
    [
        (1.1, 64, (64, 0.5)),
        (1.1, np.linspace(50, 170, 400), (60, 0)),
        (1.1, 79, (60, 0)),
        (3, 64, (60, 0)),
    ],
    ids=["steady", "gliding", "an instrument", "far from any singing"],
)
def test_a_syllable_that_a_band_hides_is_not_taken_for_rap(start, guess, note):
    times = np.arange(400) / 100
    curve = PitchCurve(times, midi_to_hz(np.where(times < 1, 60, guess)), times < 1)
    _, new = corrected_notes(sung_at(["like", "you"], [0, start]), [Note(0, 1, 60)], curve)
    assert (new.pitch, new.confidence) == note


@given(
    st.lists(st.tuples(st.sampled_from([0, 0.01, 0.5]), st.floats(0.002, 1)), max_size=8),
    st.lists(st.floats(0.06, 1), max_size=12),
)
def test_no_syllable_is_lost_and_no_notes_overlap(lengths, steps):
    edges = np.cumsum(lengths).reshape(-1, 2)
    notes = [Note(onset, offset, 60 + n) for n, (onset, offset) in enumerate(edges.tolist())]
    lyrics = list(ascii_lowercase[: len(steps)])
    sung = sung_at(lyrics, np.cumsum(steps) - 0.06)
    results = [corrected_notes(sung, notes, NO_CURVE)]
    results += [unchanged_notes(sung, notes)] if notes else []
    for result in results:
        assert " ".join(n.lyric for n in result if n.lyric not in (None, "_")).split() == lyrics
        assert all(0 <= note.onset < note.offset for note in result)
        assert all(a.offset <= b.onset for a, b in pairwise(result))


def test_only_phrases_that_are_heard_are_believed():
    sung = [Phrase(line, -0.3, 0.1) for line in VERSES[0].splitlines()]
    invented = [Phrase("[Music]", -0.1, 0.1), Phrase("La la la, mm", -0.1, 0.1)]
    invented += [Phrase("Thanks for watching!", -0.2, 0.8), Phrase("so far " * 30, -0.1, 0.1)]
    heard = believed(sung + invented, "en", singing_of(VERSES[0] + "la la la la la la la"))
    assert lyrics_of(syllables_of(heard, "en")) == lyrics_of(syllables(VERSES[0]))
    assert believed(sung, "en", singing_of(VERSES[0], drowned=(1, 2))) == []


def test_whisper_hears_all_notes_and_no_interlude():
    notes = [Note(time, time + 0.4, 60) for time in [*np.arange(5, 70, 0.5), 100, 101]]
    spans = list(passages(notes))
    assert all(any(start <= n.onset < n.offset <= end for start, end in spans) for n in notes)
    assert all(end - start <= 30 and not start < 85 < end for start, end in spans)
    assert all(first[1] <= second[0] for first, second in pairwise(spans))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("runner", "likeness", "error"), [("onnx", 0.95, 0.05), ("torch", 0.999, 0.001)]
)
def test_we_hear_what_transformers_does(demo_samples, monkeypatch, runner, likeness, error):
    """PyTorch is what runs on CUDA. Without a GPU, it is tried on the CPU."""
    import torch
    from transformers import Wav2Vec2Config, Wav2Vec2ForCTC

    samples, folder = demo_samples[16_000:24_000], download.wav2vec2_folder()
    padded = np.pad(samples, 200)
    model = Wav2Vec2ForCTC.from_pretrained(folder, config=Wav2Vec2Config()).eval()
    with torch.inference_mode():
        level = torch.from_numpy((padded - padded.mean()) / padded.std())[None]
        expected = model(level, output_hidden_states=True)
    if runner == "torch" and not torch.cuda.is_available():
        on_torch = wav2vec2.on_torch
        monkeypatch.setattr(wav2vec2, "on_torch", lambda weights, _: on_torch(weights, "cpu"))
    letters, features = hear_letters(
        [samples], np.ones(26, bool), "cpu" if runner == "onnx" else "cuda"
    )
    middle, blank = expected.hidden_states[7][0], expected.logits.softmax(-1)[0, :, 0]
    assert np.corrcoef(features.ravel(), middle.ravel())[0, 1] > likeness
    assert np.abs(np.exp(letters[:, -1]) - blank.numpy()).mean() < error


def test_the_device_reaches_both_speech_models(monkeypatch):
    devices = []

    def hear_phrases(*arguments):
        devices.append(arguments[-1])
        return [], "en"

    def load_network(device):
        devices.append(device)
        return lambda _: (np.zeros((1, 900, 32), "f4"), np.zeros((1, 900, 768))), range(len(TOKENS))

    monkeypatch.setattr(whisper, "hear_phrases", hear_phrases)
    monkeypatch.setattr(wav2vec2, "load_network", load_network)
    options = check_options(TranscribeOptions, {"lyrics": "auto", "device": "cuda"})
    take = Transcription([Note(0, 1, 60)])
    with pytest.warns(DtmstWarning, match="no words were recognised"):
        LyricsRequest.of(options).place(take, Recording(np.zeros(16_000), 16_000))
    assert devices == ["cuda", "cuda"]


@pytest.mark.slow
def test_a_folder_of_texts_reaches_a_batch(cli, tmp_path, demo):
    for folder in ("takes", "words"):
        (tmp_path / folder / "may").mkdir(parents=True)
    for name in ("a", "b"):
        shutil.copy(demo, tmp_path / f"takes/may/{name}.flac")
    (tmp_path / "words/may/a.txt").write_text("ふぁ く\nま", "utf-16")
    flags = ("-o", tmp_path / "out", "--format", "csv,lrc", "--lyrics", tmp_path / "words")
    status, _, errors = cli("transcribe", tmp_path / "takes", *flags, "--start=7.1", "--end=9.6")
    assert (status, "b.txt: No such file" in errors[-1]) == (1, True)
    notes = read_notes(tmp_path / "out/may/a.csv")
    sung = {note.lyric: note.onset for note in notes if note.lyric not in (None, "_")}
    assert sung == pytest.approx({"ふぁ": 7.35, "く": 8.18, "ま": 8.81}, abs=0.3)
    assert len((tmp_path / "out/may/a.lrc").read_text("utf-8").splitlines()) == 4


@pytest.mark.slow
def test_an_excerpt_of_a_real_song_gets_its_own_words_in_place(root, data_root):
    benchmark = runpy.run_path(str(root / "benchmarks/lyrics.py"))
    song = next(s for s in benchmark["songs"](data_root / "lyrics") if "better" in s.recording.name)
    with pytest.warns(DtmstWarning, match="are not heard, and are left out"):
        take = dtmst.transcribe(song.recording, source="mix", start=8, end=17, lyrics=song.text)
    errors = benchmark["errors_s"](song, take.notes)
    assert np.mean(np.abs(errors[song.starts < 16]) <= 0.3) > 0.9
    assert np.isinf(errors[song.starts > 22]).all()


@pytest.mark.slow
def test_whisper_recognises_real_singing(data_root):
    recording = data_root / "soloists/mary-lamb.opus"
    take = dtmst.transcribe(recording, end=6, lyrics="auto", language="en", whisper="tiny")
    assert "had a lit- tle" in " ".join(n.lyric for n in take.notes if n.lyric not in (None, "_"))


@pytest.mark.slow
def test_whisper_gives_a_hum_no_words():
    times = np.arange(32_000) / 16_000
    phase = 2 * np.pi * np.cumsum(np.where(times < 1, 220, 247)) / 16_000
    hum = sum(np.sin(n * phase) / n**2 for n in range(1, 5)) / 4
    with pytest.warns(DtmstWarning, match="no words were recognised"):
        take = dtmst.transcribe(hum, 16_000, lyrics="auto", whisper=download.whisper_folder("tiny"))
    assert lyrics_of(take.notes) == [None, None]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"lyrics": "words.txt"}, r"give Path\('words.txt'\)"),
        ({"lyrics": "[Chorus]\n..."}, "hold no words"),
        ({"lyrics": "la", "language": "German"}, "a code such as"),
        ({"lyrics": "auto", "whisper": "huge"}, "no size such as base"),
        ({"lyrics": ["la"]}, "lyrics must be text"),
    ],
)
def test_a_wrong_option_is_refused_before_the_recording_is_read(options, cause):
    with pytest.raises(DtmstError, match=cause):
        dtmst.transcribe("absent.wav", **options)


def test_the_commands_take_a_file_and_never_the_text(cli, demo, tmp_path, capsys):
    status, _, (error,) = cli("transcribe", demo, "--lyrics", "la la la")
    assert (status, "do not exist" in error) == (2, True)
    (tmp_path / "a.lrc").write_text("la")
    flags = ("--lyrics", tmp_path / "a.lrc", "--overwrite")
    assert "need a folder" in cli("transcribe", demo, "b.wav", *flags)[2][0]
    assert "the input itself" in cli("transcribe", demo, "-o", tmp_path / "a.lrc", *flags)[2][0]
    assert script("infer.py", f"input={demo}", "lyrics=2024") == 2
    assert "2024 do not exist" in capsys.readouterr().err


def test_a_missing_extra_is_named(demo, monkeypatch):
    monkeypatch.setitem(sys.modules, "anyascii", None)
    with pytest.raises(DtmstError, match=r"\[lyrics\]"):
        dtmst.transcribe(demo, lyrics="la")


def test_without_lyrics_nothing_of_them_is_imported(python, tmp_path, demo_samples):
    soundfile.write(tmp_path / "a.wav", demo_samples[:16_000], 16_000)
    arguments = ["transcribe", str(tmp_path / "a.wav"), "-o", str(tmp_path)]
    done = python("-c", f"import sys, dtmst.cli; dtmst.cli.main({arguments}); print(*sys.modules)")
    assert "dtmst.formats.midi" in done.stdout.split()
    assert not {"dtmst.lyrics", "onnx", "huggingface_hub"} & set(done.stdout.split())
