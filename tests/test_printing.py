"""What a musician asks for: a page to print, another key, another tuning."""

import io
import json
import re
from importlib.resources import files
from xml.etree import ElementTree

import numpy as np
import pretty_midi
import pypdf
import pytest
import soundfile
import typst
from matplotlib.font_manager import findSystemFonts
from songs import SONGS, perform
from tones import RATE, phrase, tone

import dtmst
from dtmst import Note, PitchCurve, Transcription
from dtmst.errors import OutputError, UsageError
from dtmst.formats import read_notes

NO_CURVE = PitchCurve(np.zeros(0), np.zeros(0), np.zeros(0, dtype=bool))
A4_POINTS = (595.3, 841.9)
TUNE = (60, 62, 64, 67, 65, 64, 62, 60)


def written(take, format, **options):
    take.save(file := io.BytesIO(), format, **options)
    return file.getvalue()


def sung_at(a4_hz):
    flat = 12 * np.log2(a4_hz / 440)
    return phrase(*[part for pitch in TUNE for part in ((0.45, pitch + flat), (0.05, None))])


@pytest.fixture(scope="module")
def take(demo):
    return dtmst.transcribe(demo)


def test_a_long_song_fills_a4_pages_that_are_numbered():
    notes = perform(" ".join([SONGS["greensleeves"][4]] * 14), 84)
    pages = pypdf.PdfReader(
        io.BytesIO(written(Transcription(notes, NO_CURVE), "pdf", tempo=84, metre="6/8"))
    ).pages
    assert len(pages) > 1
    for number, page in enumerate(pages, start=1):
        assert page.mediabox.upper_right == pytest.approx(A4_POINTS, abs=0.1)
        assert page.extract_text().split()[-1] == str(number)
    assert pages[0].extract_text().split()[:2] == ["=", "56"]


def sung(*lyrics):
    notes = [Note(n / 2, n / 2 + 0.5, 60, lyric=lyric) for n, lyric in enumerate(lyrics)]
    return Transcription(notes, NO_CURVE)


@pytest.mark.parametrize(
    ("metre", "signs"),
    [("2/2", ["ECA3"]), ("3/2", ["ECA3"]), ("4/4", ["ECA5"]), ("6/8", ["ECA5", "ECB7"])],
)
def test_the_tempos_note_is_drawn_and_needs_no_font(monkeypatch, metre, signs):
    """The codes are SMuFL's, for a half note, a quarter note and a dot."""
    inputs, compile = {}, typst.compile
    monkeypatch.setattr(typst, "compile", lambda *a, **k: inputs.update(k) or compile(*a, **k))
    written(sung("que el", "la"), "pdf", tempo=120, metre=metre)
    ((music, lyrics),) = json.loads(inputs["sys_inputs"]["score"])["pages"]
    drawn = ElementTree.fromstring(music).findall(".//{*}g[@class='tempo']//{*}path")
    outlines = [ElementTree.parse(files("verovio") / f"data/Leipzig/{s}.xml") for s in signs]
    assert [path.get("d") for path in drawn] == [each.find("path").get("d") for each in outlines]
    assert not re.search("[\ue000-\uf8ff]", music + "".join(text for text, *_ in lyrics))


def test_the_accidentals_of_chords_are_letters(tmp_path):
    note = "<note><pitch><step>G</step><octave>4</octave></pitch><duration>4</duration></note>"
    bars = "".join(
        f"<measure><attributes><divisions>1</divisions></attributes><harmony><root><root-step>G"
        f"</root-step><root-alter>{alter}</root-alter></root><kind>major</kind></harmony>{note}"
        "</measure>"
        for alter in (-2, -1, 1, 2)
    )
    path = tmp_path / "a.musicxml"
    path.write_text(f'<score-partwise><part id="P">{bars}</part></score-partwise>')
    text = pypdf.PdfReader(io.BytesIO(written(dtmst.load(path), "pdf"))).pages[0].extract_text()
    assert "G♭♭G♭G♯G♯♯" in "".join(text.split())


@pytest.mark.provided
@pytest.mark.filterwarnings("error")  # of a glyph that is missing
def test_hangul_and_kana_are_drawn_where_a_font_has_them():
    if not any("NotoSansCJK" in path for path in findSystemFonts()):
        pytest.skip("Noto Sans CJK is not installed")
    take = sung("사-", "랑", "さ", "好")
    text = pypdf.PdfReader(io.BytesIO(written(take, "pdf"))).pages[0].extract_text()
    assert set("사랑さ好") <= set(text)
    assert written(take, "png") != written(sung("랑-", "사", "好", "さ"), "png")


@pytest.mark.parametrize("format", ["pdf", "png"])
@pytest.mark.parametrize("place", ["title", "lyric"])
def test_a_letter_without_a_font_is_named_with_the_cure(tmp_path, format, place):
    letter = "\N{CJK UNIFIED IDEOGRAPH-30001}"  # too rare for the usual fonts
    take = sung(letter if place == "lyric" else "la")
    with pytest.raises(OutputError, match=r"the Chinese letter .* apt install fonts-noto-cjk"):
        take.save(tmp_path / f"a.{format}", title=letter * (place == "title"))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("format", ["pdf", "png"])
def test_a_sign_without_a_font_is_left_out_and_named(format):
    with pytest.warns(dtmst.DtmstWarning, match="left out: \U0010fff0"):
        written(sung("la\U0010fff0"), format)


@pytest.mark.parametrize("name", ["Für #Élise $5 *[Сердце]*", "la " * 70, "x" * 200])
def test_any_title_is_text_and_stays_on_the_page(cli, demo_samples, tmp_path, name):
    soundfile.write(path := tmp_path / f"{name}.wav", demo_samples[: 3 * RATE], RATE)
    assert cli("transcribe", path, "-o", tmp_path / "a.pdf")[0] == 0
    pieces = []

    def note(text, matrix, *_):
        pieces.append((text, *matrix[4:]))

    (page,) = pypdf.PdfReader(tmp_path / "a.pdf").pages
    page.extract_text(visitor_text=note)
    title = [piece for piece in pieces if piece[0].strip() and piece[2] > 755]
    assert "".join(c for text, *_ in title for c in text if c not in " \n\u200b") == name.replace(
        " ", ""
    )
    assert all(40 < x < 300 and y < 820 for _, x, y in title[:1])


def test_a_choir_and_a_silence_can_be_printed():
    chord = [Note(0, 2, pitch, voice=voice) for voice, pitch in (("soprano", 72), ("bass", 48))]
    text = pypdf.PdfReader(io.BytesIO(written(Transcription(chord, NO_CURVE), "pdf"))).pages[0]
    assert "Soprano" in text.extract_text()
    assert written(Transcription([], NO_CURVE), "pdf").startswith(b"%PDF")


def test_the_score_names_a_voice_as_its_instrument(take):
    part = ElementTree.fromstring(written(take, "musicxml")).find(".//score-part")
    assert part.findtext("score-instrument/instrument-sound") == "voice.vocals"
    assert part.find("score-instrument").get("id") == part.find("midi-instrument").get("id")
    assert (
        pretty_midi.program_to_instrument_name(int(part.findtext(".//midi-program")) - 1)
        == "Voice Oohs"
    )


@pytest.mark.parametrize("suffix", [".mid", ".csv", ".TextGrid", ".labels.txt"])
def test_transposing_moves_the_notes_in_every_format(take, tmp_path, suffix):
    take.save(tmp_path / f"a{suffix}", transpose=-7)
    assert [n.pitch for n in read_notes(tmp_path / f"a{suffix}")] == [
        n.pitch - 7 for n in take.notes
    ]


def test_json_holds_transposed_notes_and_is_read_back_as_sung(take, tmp_path):
    take.save(path := tmp_path / "a.json", transpose=-7)
    pitches = [note.pitch for note in take.notes]
    assert [note["pitch"] + 7 for note in json.loads(path.read_text())["notes"]] == pitches
    assert [note.pitch for note in read_notes(path)] == pitches


def test_the_key_follows_a_transposition():
    take = Transcription(perform(SONGS["twinkle"][4], 108), NO_CURVE)
    for options, key in (({}, "Eb major"), ({"key": "Am"}, "C minor")):
        assert json.loads(written(take, "json", transpose=3, **options))["key"] == key
    assert b"<fifths>-3<" in written(take, "musicxml", transpose=3)
    assert take.notes[0].pitch == 60


@pytest.mark.parametrize("format", ["f0", "png", "preview"])
def test_what_is_set_against_the_recording_stays_as_sung(take, format):
    assert written(take, format, transpose=5) == written(take, format)


def test_a_transposed_note_is_bent_as_before(take):
    def bends(**options):
        midi = pretty_midi.PrettyMIDI(io.BytesIO(written(take, "mid", pitch_bends=True, **options)))
        return [bend.pitch for bend in midi.instruments[0].pitch_bends]

    assert bends(transpose=2) == bends()


def test_wrong_values_are_named(take):
    with pytest.raises(OutputError, match="outside MIDI's range"):
        written(take, "mid", transpose=90)
    with pytest.raises(UsageError, match="transpose"):
        written(take, "mid", transpose=1.5)
    for tuning in (0, 41.5, float("nan")):
        with pytest.raises(UsageError, match="tuning"):
            dtmst.transcribe(np.zeros(RATE), RATE, tuning=tuning)


@pytest.mark.parametrize("a4_hz", [392, 415, 427.5, 466])
@pytest.mark.parametrize("options", [{}, {"mode": "performed"}])
def test_notes_are_numbered_from_the_tuning(a4_hz, options):
    take, plain = (
        dtmst.transcribe(sung_at(a4_hz), RATE, tuning=hz, **options) for hz in (a4_hz, None)
    )
    assert [note.pitch for note in take.notes] == pytest.approx(TUNE, abs=0.12)
    np.testing.assert_array_equal(take.pitch_curve.hz, plain.pitch_curve.hz)


def test_the_range_the_bends_and_the_preview_know_the_tuning():
    take = dtmst.transcribe(sung_at(415), RATE, tuning=415, min_pitch="D4", max_pitch="F4")
    assert [note.pitch for note in take.notes] == [62, 64, 65, 64, 62]
    midi = pretty_midi.PrettyMIDI(io.BytesIO(written(take, "mid", pitch_bends=True)))
    assert abs(np.median([bend.pitch for bend in midi.instruments[0].pitch_bends])) < 400
    sound, rate = soundfile.read(io.BytesIO(written(take, "preview")))
    spectra = np.abs(np.fft.rfft(sound[int(0.55 * rate) : int(0.9 * rate)], rate, axis=0))[:400]
    assert np.ptp(spectra.argmax(axis=0)) < 4  # Hz, between the voice and the tone


def test_a_choir_at_415_hz_is_written_at_its_own_pitch(cli, tmp_path):
    chord = {"soprano": 72, "alto": 64, "tenor": 55, "bass": 48}
    voices = sum(tone(pitch + 12 * np.log2(415 / 440), 2.5) for pitch in chord.values())
    soundfile.write(path := tmp_path / "a.wav", voices / 12, RATE)
    assert (
        cli("transcribe", path, "--source", "choir", "--tuning", 415, "-o", tmp_path / "a.csv")[0]
        == 0
    )
    assert {note.voice: note.pitch for note in read_notes(tmp_path / "a.csv")} == chord
