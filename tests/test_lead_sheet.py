"""A song with a band is written as a sheet that a band can play from."""

import io
import re
import tracemalloc
from dataclasses import replace
from itertools import pairwise
from xml.etree import ElementTree

import numpy as np
import pypdf
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from songs import perform

import dtmst
from dtmst import Note, Transcription
from dtmst.music.band import Band
from dtmst.music.harte import spelt
from dtmst.music.key import Key

BEAT_S, BAR = 0.5, 96
BAR_S = 4 * BEAT_S
# Each part's chords, one to a bar, and its melody.
PARTS = {
    "i": ("C F C G", "r:16"),
    "a": (
        "C A:min F G C A:min G C",
        "E E:.5 E:.5 G G:.5 E:1.5 C:.5 D:.5 E:2 F F:.5 A:.5 A G:.5 F:.5 D:3 r"
        " E E:.5 E:.5 G G:.5 A:1.5 G:.5 E:.5 C:2 D D:.5 E:.5 D B3 C:3 r",
    ),
    "b": (
        "F F E:min A:min D:min Bb G G:7",
        "C5:2 A:2 C5 D5 C5 A B:2 G:2 A:3 r D5:2 A:2 D5 F5 D5 Bb B:2 D5:2 B:3 r",
    ),
}


def song(form, jitter_s=0.0, seed=0, **fields):
    chords = [label for part in form for label in PARTS[part][0].split() for _ in range(4)]
    sung = perform(" ".join(PARTS[part][1] for part in form), 120, jitter_s=jitter_s, seed=seed)
    notes = [replace(n, onset=max(n.onset - 0.7, 0), offset=n.offset - 0.7).rounded() for n in sung]
    chances = np.tile([0.95, 0.02, 0.02, 0.02], len(chords) // 4)
    band = Band(BEAT_S * np.arange(len(chords)), chances, tuple(chords))
    return Transcription(notes, band=band, **fields)


def with_words(take):
    return replace(take, notes=[replace(note, lyric="love") for note in take.notes])


def written(take, format="musicxml", **options):
    take.save(file := io.BytesIO(), format, **options)
    return file.getvalue()


def tree(take, **options):
    return ElementTree.fromstring(written(take, **options))


def form_of(take):
    return [(round(onset / BAR_S), label) for onset, _, label in take.sections]


def rhythm(take, first_bar, bars=8):
    start = BAR * first_bar
    own = (note for note in take.score.notes if start <= note.start < start + BAR * bars)
    return [(note.start - start, note.end - start) for note in own]


@pytest.mark.parametrize("seed", range(3))
def test_a_section_that_returns_has_the_same_letter(seed):
    take = song("iaabiabi", 0.03, seed)
    labels = ["Intro", "A", "A", "B", "Interlude", "A", "B", "Ending"]
    assert form_of(take) == list(zip([0, 4, 12, 20, 28, 32, 40, 48], labels, strict=True))
    assert take.sections[-1].offset == take.chords[-1].offset == 52 * BAR_S


def test_a_verse_and_a_chorus_that_always_come_together_are_two_sections():
    assert [label for _, label in form_of(song("ababab"))] == [*"ABABAB"]


def test_headings_name_the_sections_at_the_bar_line_after_a_pick_up():
    headings = (3.8 * BAR_S, "Verse 1"), (12 * BAR_S, "Chorus"), (24.3 * BAR_S, "")
    take = with_words(song("iabiai", headings=headings))
    labels = ["Intro", "Verse 1", "Chorus", "Interlude", "A", "Ending"]
    assert form_of(take) == list(zip([0, 4, 12, 20, 24, 32], labels, strict=True))


def test_a_singer_alone_gets_the_headings_and_the_chords_of_the_lyrics():
    notes = with_words(song("ab")).notes
    chorus_s = next(note.onset for note in notes if note.onset >= 8 * BAR_S)
    take = Transcription(
        notes,
        headings=((0, "Verse"), (chorus_s, "Chorus")),
        given_chords=((0, "C"), (2 * BAR_S, "A#"), (chorus_s, "F")),
    ).with_options({"tempo": 120, "metre": "4/4", "key": "C"})
    assert form_of(take) == [(0, "Verse"), (8, "Chorus")]
    assert [(round(c.onset, 2), c.label) for c in take.chords] == [(0, "C"), (4, "Bb"), (16, "F")]
    assert len(tree(take).findall(".//harmony")) == 3


def test_given_chords_outvote_the_bands_which_fill_the_gaps():
    # The second stands over a pushed syllable, and the third a beat after the band's change.
    given = (4 * BAR_S, "C:maj7"), (5.87 * BAR_S, "D:min"), (7.25 * BAR_S, "G:7")
    chords = [(onset / BAR_S, label) for onset, _, label in song("ia", given_chords=given).chords]
    assert chords[3:9] == [
        (3, "G"),
        (4, "C:maj7"),
        (6, "D:min"),
        (7, "G:7"),
        (8, "C"),
        (9, "A:min"),
    ]


def test_a_chord_over_a_late_first_syllable_begins_with_its_bar():
    take = song("ia", given_chords=((4.25 * BAR_S, "E:7"),))
    del take.notes[0]
    assert take.score.chords[4 * BAR] == "E:7"


def test_no_chord_is_written_only_for_a_bar_or_more():
    take = song("i")
    heard = ("C",) * 2 + ("N",) * 2 + ("F",) * 4 + ("N",) * 4 + ("G",) * 4
    take = replace(take, band=replace(take.band, chords=heard))
    assert take.chords == [(0, 2, "C"), (2, 4, "F"), (4, 6, "N"), (6, 8, "G")]


def test_chords_given_for_one_syllable_are_all_kept():
    take = song("a", given_chords=((0, "D"), (0, "E"), (0, "B")))
    assert [chord.label for chord in take.chords[:3]] == ["D", "E", "B"]


@pytest.mark.parametrize(
    ("key", "heard", "expected"),
    [
        ("C", "A# G#:dim D#/3 F#:min", "Bb G#:dim Eb/3 F#:min"),
        ("E", "Ab:min Db:min Eb:dim C", "G#:min C#:min D#:dim C"),
        ("Eb", "G# A#:7/b7 B C#", "Ab Bb:7/b7 Cb Db"),
        ("F#", "Eb:7 Eb/3 F:dim", "D#:7 Eb/3 F:dim"),
        ("Fm", "C# D#/5 A#:min", "Db Eb/5 Bb:min"),
    ],
)
def test_chords_are_spelt_in_the_key(key, heard, expected):
    assert [spelt(label, Key.parse(key)) for label in heard.split()] == expected.split()


def test_a_note_outside_the_key_is_spelt_by_its_chord():
    band = replace(song("i").band, chords=tuple(np.repeat(["Ab", "E", "F:min", "C"], 4).tolist()))
    notes = [Note(BAR_S * n, BAR_S * (n + 1), 68) for n in range(3)]
    root = tree(Transcription(notes, band=band), key="C")
    assert [step.text for step in root.iter("step")] == ["A", "G", "A"]


def test_chords_keep_their_times_under_every_option():
    take = song("iab")
    for options in ({"tempo": 60}, {"tempo": 240}, {"metre": "3/4"}, {"metre": "12/8"}):
        assert [(c.onset, c.label) for c in take.with_options(options).chords] == [
            (c.onset, c.label) for c in take.chords
        ]
    moved = replace(take, bar_starts=[4 * BAR_S + BEAT_S])
    assert [c.onset for c in moved.chords] == [c.onset for c in take.chords]
    assert all(moved.score.bar_at(tick).start == tick for tick in moved.score.sections)


def test_chords_follow_a_new_key_and_a_transposition(tmp_path):
    song("b").save(tmp_path / "a.json")
    take = dtmst.load(tmp_path / "a.json")
    higher = take.with_options({"key": "C", "transpose": 1}).transposed
    assert [chord.label for chord in higher.chords][:5] == ["Gb", "F:min", "Bb:min", "Eb:min", "Cb"]
    assert take.with_options({"key": "B"}).chords[4].label == "A#"


@pytest.mark.parametrize("seed", range(3))
def test_a_loose_singers_verses_are_written_alike_and_simply(seed):
    take, exact = song("aaba", 0.04, seed), rhythm(song("a"), 0)
    assert rhythm(take, 0) == rhythm(take, 8) == rhythm(take, 24) == exact


@pytest.mark.parametrize("early_beats", [0.25, 0.5])
def test_a_note_that_is_sung_otherwise_in_one_verse_is_written_so(early_beats):
    take = song("aaaa", 0.008)
    number, early_s = len(take.notes) // 4 + 1, early_beats * BEAT_S
    take.notes[number] = replace(take.notes[number], onset=take.notes[number].onset - early_s)
    assert [rhythm(take, bar)[1][0] for bar in (0, 8, 16)] == [24, 24 - 24 * early_beats, 24]


def test_repeats_correct_a_misheard_chord_but_not_a_verse_in_other_chords():
    take = song("aaaa")
    heard = list(take.band.chords)
    heard[54:56], heard[96:112] = ["C", "C"], ["E:7"] * 16
    take = replace(take, band=replace(take.band, chords=tuple(heard)))
    assert [take.score.chord_at(24 * beat) for beat in (22, 54, 96, 111)] == ["A:min"] * 2 + [
        "E:7"
    ] * 2


def test_a_quick_song_is_not_written_in_sixteenths_unless_the_user_counts_so():
    def counted(beat_s, **options):
        places = np.flatnonzero(np.tile([1, 1, 1, 0, 1, 0, 1, 1], 16)) / 4
        notes = [Note(*span, 60) for span in pairwise(beat_s * places)]
        band = Band(beat_s * np.arange(33), np.resize([0.95, 0.02, 0.02, 0.02], 33))
        score = Transcription(notes, band=band).with_options(options).score
        return round(score.tempo), score.notes[1].start, score.bars[1].start

    assert counted(60 / 95) == (190, 12, BAR)
    assert counted(60 / 95, tempo=95) == (95, 6, BAR)
    assert counted(60 / 70) == (70, 6, BAR)  # a ballad


def test_compound_time_is_written_in_even_eighths():
    places = np.tile([0, 1 / 3, 2 / 3, 1, 5 / 3, 2, 3, 11 / 3], 4) + np.repeat([0, 4, 8, 12], 8)
    onsets = 1 + places + np.random.default_rng(0).normal(0, 0.035, len(places))
    notes = [Note(*span, 60 + n % 5) for n, span in enumerate(pairwise([*onsets, 18]))]
    band = Band(1.0 + np.arange(20), np.tile([0.95, 0.02, 0.02, 0.02], 5), groove="compound")
    score = Transcription(notes, band=band).with_options({"metre": "12/8"}).score
    assert [note.start - 36 for note in score.notes] == pytest.approx(36 * places)


@pytest.mark.parametrize("groove", ["straight", "swing"])
def test_the_bands_groove_is_the_feel_unless_the_singer_plainly_differs(groove):
    def feel(form):
        take = song(form)
        return tree(replace(take, band=replace(take.band, groove=groove))).findtext(".//words")

    assert feel("i") == feel("b") == groove.title()  # these have no eighths
    assert feel("aa") == "Straight"


def test_spoken_syllables_have_crossed_heads_and_choose_neither_key_nor_clef(tmp_path):
    take = with_words(song("aaa"))
    spoken = len(take.notes) * 2 // 3
    take.notes[:spoken] = [
        replace(n, pitch=n.pitch - 23, confidence=0) for n in take.notes[:spoken]
    ]
    root = tree(take)
    assert [each.text for each in (*root.iter("fifths"), *root.iter("sign"))] == ["0", "G"]
    assert root.find(".//accidental") is root.find(".//clef-octave-change") is None
    take.save(tmp_path / "a.musicxml")
    again = dtmst.load(tmp_path / "a.musicxml")
    assert [note.is_spoken for note in again.notes] == [note.is_spoken for note in take.notes]


def test_a_track_without_a_voice_has_its_chords_bars_and_sections(tmp_path):
    take = replace(song("aabab"), notes=[])
    assert form_of(take) == list(zip(range(0, 40, 8), "AABAB", strict=True))
    take.save(tmp_path / "a.musicxml")
    assert len(tree(take).findall(".//measure")) == 40
    assert dtmst.load(tmp_path / "a.musicxml").sections == take.sections
    assert "Dm" in pypdf.PdfReader(io.BytesIO(written(take, "pdf"))).pages[0].extract_text()


def test_lines_have_four_bars_and_bars_without_singing_have_slashes():
    bars = tree(with_words(song("iabi"))).findall(".//measure")

    def having(path):
        return [n for n, bar in enumerate(bars) if bar.find(path) is not None]

    assert having("print[@new-system='yes']") == [4, 8, 12, 16, 20]
    assert having(".//rehearsal") == [0, 4, 12, 20]
    assert (having(".//slash[@type='start']"), having(".//slash[@type='stop']")) == ([0, 20], [4])


def test_the_pdf_of_a_song_has_its_head_and_few_pages():
    take = with_words(song("iaabiaababbi", title="Ours", artist="The #Band*"))
    pages = pypdf.PdfReader(io.BytesIO(written(take, "pdf"))).pages
    assert len(pages) in (2, 3)
    assert re.match(r"Ours\s+Straight\s+♩\s+= 120\s+The #Band\*\s+Intro", pages[0].extract_text())


def test_openutau_finds_the_tempo_the_words_and_the_holds():
    take = song("b")
    lyrics = ["oh", "_", "_", "my"]
    notes = [replace(note, lyric=lyrics[n % 4]) for n, note in enumerate(take.notes[:8])]
    root = tree(replace(take, notes=notes, band=replace(take.band, groove="swing")))
    assert root.find(".//swing") is not None
    assert {sound.get("tempo") for sound in root.iter("sound")} == {"120"}
    assert all(lyric.findtext("text") for lyric in root.iter("lyric"))
    assert [slur.get("type") for slur in root.iter("slur")] == ["start", "continue", "stop"] * 2


def test_a_sheet_comes_back_whole_from_json(tmp_path):
    take = song("iaabi", 0.03, artist="We", given_chords=((8, "C:maj6"),))
    take.notes[3] = replace(take.notes[3], confidence=0)
    take.save(tmp_path / "a.json")
    again = dtmst.load(tmp_path / "a.json")
    assert again.score == take.score
    assert written(again) == written(take)


TIMES = st.lists(st.integers(0, 60), max_size=5).map(sorted)


@settings(max_examples=25)
@given(TIMES, TIMES, st.integers(0, 30), st.booleans(), st.sampled_from([None, "6/8", "5/4"]))
def test_any_headings_and_chords_find_a_place(headed, chorded, count, has_band, metre):
    take = with_words(song("ia"))
    take = replace(
        take,
        notes=take.notes[:count],
        band=take.band if has_band else None,
        headings=tuple((time / 2, "Verse"[: time % 3]) for time in headed),
        given_chords=tuple((time / 2, ["N", "D", "E:min"][time % 3]) for time in chorded),
    ).with_options({"metre": metre})
    root = tree(take)
    assert [each.text for each in root.iter("rehearsal")] == [each.label for each in take.sections]
    assert len(root.findall(".//harmony")) >= len(take.chords)
    assert all(onset < offset for onset, offset, _ in (*take.chords, *take.sections))


@pytest.mark.slow
def test_an_hour_takes_little_memory():
    take = song("iaabab" * 41)
    tracemalloc.start()
    sections = take.sections
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert sections[-1].offset > 3600
    assert peak < 40e6
