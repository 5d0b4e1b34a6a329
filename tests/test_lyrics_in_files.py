"""The words reach every format, stay text there, and are read back."""

import csv
import io
import re
from dataclasses import replace
from itertools import accumulate
from xml.etree import ElementTree

import mido
import music21
import numpy as np
import pypdf
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from praatio import textgrid

from dtmst import DtmstError, DtmstWarning, Note, PitchCurve, Transcription, load, transcribe
from dtmst.formats import read_notes
from dtmst.formats.words import with_line_starts
from dtmst.lyrics.text import sung_lines
from dtmst.notes import VOICES
from dtmst.saving import FORMATS

NO_CURVE = PitchCurve(np.zeros(0), np.zeros(0), np.zeros(0, dtype=bool))
LYRICS = ["A-", "ma-", "_", "zing", "grace,", "_", "_", None, "que el", "歌", "う", "niño"]
AWKWARD = ["=1+1", "'=a", "@x", "+b", '"so', 'say"', "<b>&", "$x_{$", "#1", "nan", "A4", "a;b,c"]
READ_BACK = ["mid", "csv", "json", "textgrid", "labels", "ultrastar"]


def take_of(lyrics, line_starts=()):
    notes = [Note(1 + n / 2, 1.5 + n / 2, 60 + n % 5, lyric=text) for n, text in enumerate(lyrics)]
    return Transcription(with_line_starts(notes, line_starts) if line_starts else notes, NO_CURVE)


def content(take, name):
    take.save(file := io.BytesIO(), name, tempo=120, metre="4/4")
    return file.getvalue()


@pytest.mark.parametrize("lyrics", [LYRICS, AWKWARD], ids=["usual", "awkward"])
@pytest.mark.parametrize("name", READ_BACK)
def test_lyrics_are_read_back(tmp_path, name, lyrics, assert_same_notes):
    take = take_of(lyrics)
    take.save(path := tmp_path / f"a{FORMATS[name].suffixes[0]}")
    assert [note.lyric for note in read_notes(path)] == lyrics
    assert_same_notes(read_notes(path), take.notes, seconds=0.026)


def test_a_spreadsheet_finds_no_formula():
    rows = list(csv.DictReader(io.StringIO(content(take_of(AWKWARD), "csv").decode())))
    assert [row["lyric"] for row in rows[:5]] == ["'=1+1", "''=a", "'@x", "'+b", '"so']


@given(st.lists(st.text("a=+-@,;\t\r\n '\"\0", min_size=1, max_size=6), min_size=1, max_size=3))
@example(["a\r=1+1", "la;=1+1", "a\0b"])
def test_a_lyric_is_text_wherever_a_spreadsheet_splits_it(tmp_path_factory, lyrics):
    take_of(lyrics).save(path := tmp_path_factory.mktemp("table") / "a.csv")
    cells = re.split("[,;\t\r\n]", path.read_bytes().decode())
    assert not any(cell.lstrip('" ').startswith(tuple("=+-@")) for cell in cells)
    assert [note.lyric for note in read_notes(path)] == [x.replace("\0", " ") for x in lyrics]


def test_only_a_table_with_letters_outside_ascii_has_a_byte_order_mark():
    assert content(take_of(["niño"]), "csv").startswith(b"\xef\xbb\xbfonset,")
    assert content(take_of(["nino"]), "csv").startswith(b"onset,")


def test_a_table_without_lyrics_has_no_column_for_them():
    assert content(take_of([None]), "csv").startswith(b"onset,offset,pitch,confidence,velocity\n")


def test_musicxml_has_hyphens_extenders_and_elisions():
    xml = content(take_of(LYRICS), "musicxml")
    lyrics = list(ElementTree.fromstring(xml).iter("lyric"))
    assert [[part.text or part.tag for part in lyric] for lyric in lyrics[:5]] == [
        ["begin", "A"],
        ["middle", "ma"],
        ["end", "zing"],
        ["single", "grace,", "extend"],
        ["single", "que", "‿", "single", "el"],
    ]
    score = music21.converter.parse(xml.decode(), format="musicxml")
    assert music21.text.assembleLyrics(score).startswith("Amazing grace,")


def test_a_tied_note_has_its_syllable_once():
    notes = take_of(["so", *[None] * 5, "long"]).notes
    notes[:5] = [replace(notes[0], offset=notes[4].offset)]  # five beats fit in no bar
    root = ElementTree.fromstring(content(Transcription(notes, NO_CURVE), "musicxml"))
    assert root.find(".//tie") is not None
    assert [text.text for text in root.iter("text")] == ["so", "long"]


def test_the_pdf_and_the_picture_show_the_words_as_text():
    take = take_of(["A-", "ma-", "zing", "<b>&", "$x^{$", "que el", "a\x07\nb"])
    printed = pypdf.PdfReader(io.BytesIO(content(take, "pdf"))).pages[0].extract_text()
    drawn = "".join(ElementTree.fromstring(content(take, "svg")).itertext())
    for word in ("zing", "<b>&", "$x^{$", "que"):
        assert word in printed
        assert word in drawn


def test_midi_ends_words_and_lines_as_rp_017_says_and_suits_openutau(tmp_path):
    take_of(LYRICS, line_starts=(1.0, 5.0)).save(tmp_path / "a.mid", tempo=97)
    midi = mido.MidiFile(tmp_path / "a.mid", charset="utf8")
    timed = list(zip(accumulate(each.time for each in midi.tracks[0]), midi.tracks[0], strict=True))
    lyrics = {tick: each.text for tick, each in timed if each.type == "lyrics"}
    assert list(lyrics.values()) == [
        *("A", "ma", "-", "zing ", "grace, ", "-", "-", "\r"),
        *("que el ", "歌", "う ", "niño ", "\r"),
    ]
    onsets = {tick for tick, each in timed if each.type == "note_on"}
    assert {text for tick, text in lyrics.items() if tick not in onsets} == {"\r"}
    assert 480 % midi.ticks_per_beat == 0
    starts = [note.lyric for note in read_notes(tmp_path / "a.mid") if note.starts_line]
    assert starts == ["A-", "que el"]


@pytest.mark.parametrize(
    ("texts", "encoding", "lyrics"),
    [
        (["A", "ma", "zing ", "grace\r"], "ascii", ["A-", "ma-", "zing", "grace"]),
        (["\nA", "men", "\nA", "men"], "ascii", ["A-", "men", "A-", "men"]),
        (["さ", "く", "+~", "ら"], "cp932", ["さ", "く", "_", "ら"]),
        (["きら", "きら", "ひか", "るよ"], "cp932", ["きら", "きら", "ひか", "るよ"]),
        (["Во", "по-", "ле", "берёза"], "cp1251", ["Во", "по-", "ле", "берёза"]),  # noqa: RUF001
        (["Grü-", "ße", "-", "dir"], "cp1252", ["Grü-", "ße", "_", "dir"]),
    ],
)
def test_other_programs_midi_lyrics_are_read(tmp_path, texts, encoding, lyrics):
    words = [mido.MetaMessage("lyrics", text=text, time=480) for text in texts]
    on, off = mido.Message("note_on", time=80), mido.Message("note_off", time=400)
    tracks = [words, [on.copy(time=480), off, *[on, off] * 3]]
    mido.MidiFile(tracks=tracks, charset=encoding).save(tmp_path / "a.mid")
    assert [note.lyric for note in read_notes(tmp_path / "a.mid")] == lyrics


def test_praat_gets_a_tier_of_lyrics(tmp_path):
    take_of(AWKWARD).save(tmp_path / "a.TextGrid")
    grid = textgrid.openTextgrid(tmp_path / "a.TextGrid", False, reportingMode="error")
    assert [interval.label for interval in grid.getTier("lyrics").entries] == AWKWARD


def test_lrc_has_the_users_lines_and_a_time_for_each_word():
    assert content(take_of(LYRICS, line_starts=(1.0, 5.0)), "lrc").decode().splitlines() == [
        "[00:01.00]<00:01.00>Amazing <00:03.00>grace,<00:04.50>",
        "[00:05.00]<00:05.00>que el <00:05.50>歌<00:06.00>う <00:06.50>niño<00:07.00>",
        "[00:07.00]",
    ]


def test_lrc_clears_the_screen_for_an_interlude_and_is_read_back_as_lyrics():
    notes = [
        Note(1, 2, 60, lyric="Row"),
        Note(3, 4, 60, lyric="on"),
        Note(20, 21, 60, lyric="home"),
    ]
    text = content(Transcription(notes), "lrc").decode()
    rows = re.sub("<.*?>", "", text).split()
    assert rows == ["[00:01.00]Row", "[00:03.00]on", "[00:04.00]", "[00:20.00]home", "[00:21.00]"]
    assert [line.time_s for line in sung_lines(text)] == [1, 3, 20]


def test_a_line_moves_with_its_first_syllable_and_comes_back_from_json(tmp_path):
    take = take_of(["Row", "on", "Go", "home"], line_starts=(1.0, 2.0))
    take.notes[2] = replace(take.notes[2], onset=1.7)
    take.save(tmp_path / "a.json")
    for each in (take, Transcription(read_notes(tmp_path / "a.json"), NO_CURVE)):
        lines = re.sub(r"[\[<][\d:.]+[]>]", "", content(each, "lrc").decode()).splitlines()
        assert lines == ["Row on", "Go home", ""]
    assert b"starts_line" not in content(take, "csv")


def test_without_lines_the_text_is_broken_at_phrases():
    text = "Row your boat so gently down the stream, life is but a dream as all men know"
    lyrics = text.split()
    lines = re.sub(r"[\[<][\d:.]+[]>]", "", content(take_of(lyrics), "lrc").decode()).splitlines()
    assert lines == ["Row your boat so gently down the stream,", " ".join(lyrics[8:]), ""]


def test_an_ultrastar_chart_follows_the_specification():
    take = take_of(LYRICS, line_starts=(1.0, 5.0))
    take.notes[-1] = replace(take.notes[-1], confidence=0)
    rows = content(take, "ultrastar").decode().split("\n")
    header = dict(row[1:].split(":") for row in rows if row.startswith("#"))
    assert list(header) == ["VERSION", "TITLE", "ARTIST", "MP3", "BPM", "GAP"]
    assert all(header.values())
    assert (header["BPM"], header["GAP"]) == ("480", "1000")  # so half a second is 16 beats
    assert rows[6:] == [
        *(": 0 16 0 A", ": 16 16 1 ma", ": 32 16 2 ~", ": 48 16 3 zing", ": 64 16 4  grace,"),
        *(": 80 16 0 ~", ": 96 16 1 ~", "F 112 16 2  ~", "- 128", ": 128 16 3 que el"),
        *(": 144 16 4  歌", ": 160 16 0 う", "R 176 16 1  niño", "E", ""),
    ]


def test_a_chart_has_a_solo_or_two_players():
    def players(*voices):
        notes = [Note(1, 2, 72 - n, voice=voice, lyric="la") for n, voice in enumerate(voices)]
        return re.findall(r"^#?P\d.*", content(Transcription(notes), "ultrastar").decode(), re.M)

    assert players("alto") == []
    with pytest.warns(DtmstWarning, match="two players, so it leaves out: tenor, bass"):
        assert players(*VOICES) == ["#P1:Soprano", "#P2:Alto", "P1", "P2"]


@pytest.mark.parametrize(
    ("title", "artist", "expected"),
    [
        ("Help - Live", "Band", "#TITLE:Help - Live\n#ARTIST:Band\n"),
        ("Band - Help", "Band", "#TITLE:Help\n#ARTIST:Band\n"),
        ("Band - Help", "", "#TITLE:Help\n#ARTIST:Band\n"),
    ],
)
def test_a_chart_has_the_title_and_the_artist(title, artist, expected):
    take = replace(take_of(["la"]), title=title, artist=artist)
    assert expected in content(take, "ultrastar").decode()


@pytest.mark.filterwarnings("ignore:.* has no words")
@pytest.mark.parametrize("video_s", [0, 2])
def test_a_chart_names_a_video_also_by_way_of_json(tmp_path, encode, demo_samples, video_s):
    path = encode(tmp_path / "clip.mkv", demo_samples[:32_000], 16_000, "flac", video_s=video_s)
    transcribe(path, source="solo").save(tmp_path / "a.json")
    chart = content(load(tmp_path / "a.json"), "ultrastar").decode()
    assert re.findall("#(.*):clip.mkv", chart) == ["MP3", "VIDEO"][: 1 + bool(video_s)]


def test_a_chart_of_another_program_is_read(tmp_path):
    chart = (
        "#title:x\r\n#BPM:150,0\r\n#GAP:500\r\n* 0 4 -2 Hel\r\n: 4 2 0 lo \r\n- 7\r\n: 8 2 5 you"
    )
    (tmp_path / "a.txt").write_text(chart, newline="")
    read = [(round(n.onset, 3), n.pitch, n.lyric) for n in read_notes(tmp_path / "a.txt")]
    assert read == [(0.5, 58, "Hel-"), (0.9, 60, "lo"), (1.3, 65, "you")]
    (tmp_path / "a.txt").write_text(f"{chart}\n: 12 x 0 oh", newline="")
    with pytest.raises(DtmstError, match=r"line 8: .* is no note"):
        read_notes(tmp_path / "a.txt")


@pytest.mark.parametrize("name", ["lrc", "lrc-lines", "srt", "ass", "ustx", "ultrastar"])
def test_a_karaoke_file_without_words_gives_a_warning(name):
    with pytest.warns(DtmstWarning, match="has no words: .* --lyrics"):
        content(take_of([None]), name)


def test_a_lyric_must_be_text():
    with pytest.raises(DtmstError, match="its lyric must be text"):
        content(take_of([7]), "csv")
