"""Chords and sections in the formats `chords`, `chordpro` and `json`, and a user's corrections."""

import io
import json
from dataclasses import replace

import mir_eval
import numpy as np
import pytest
import soundfile

import dtmst
from dtmst import Note, PitchCurve, Transcription
from dtmst.errors import DataError
from dtmst.music.band import Band
from dtmst.notation.own_marks import OwnMarks

# Bars of two seconds from 1 s on, with a chord for each half.
HALVES = "G G C C  G G E:min E:min  C D:7 G G/3  C C D:7 D:7  G G G G"
VERSE = [(4, "Ro-"), (4.5, "ver"), (5, "runs"), (5.75, "home"), (9.5, "to"), (10, "me")]


def song(words=VERSE, sections=((1, "Intro"), (5, "Verse 1"), (13, "Chorus"))):
    """`words` are timed in seconds from the first bar."""
    labels = tuple(label for label in HALVES.split() for _ in range(2))
    chances = np.resize([0.95, 0.02, 0.02, 0.02], len(labels))
    notes = [
        Note(1 + at, 1.25 + at, 67, lyric=word, starts_line=word in ("Ro-", "to") or None)
        for at, word in words
    ]
    times = np.arange(2051) / 100
    return Transcription(
        notes,
        PitchCurve(times, 0 * times, times < 0),
        source="mix",
        title="Rover",
        artist="The Dogs",
        band=Band(1 + np.arange(len(labels)) / 2, chances, labels),
        own_marks=OwnMarks.parse({"sections": [{"onset": t, "label": s} for t, s in sections]}),
    )


def text(take, format, **options):
    take.save(file := io.BytesIO(), format, **options)
    return file.getvalue().decode()


def labels(take, **options):
    return [row.split()[2] for row in text(take, "chords", **options).splitlines()]


def test_chord_labels_cover_the_recording(tmp_path):
    song().save(tmp_path / "a.chords.lab")
    spans, names = mir_eval.io.load_labeled_intervals(str(tmp_path / "a.chords.lab"))
    assert names[:8] == ["N", "G", "C", "G", "E:min", "C", "D:7", "G"]
    assert spans[:3].tolist() == [[0, 1], [1, 3], [3, 5]]
    assert (spans[1:, 0] == spans[:-1, 1]).all()
    assert spans[-1, 1] == 20.5
    assert text(song(), "chords", chords=False) == "0.000\t20.500\tN\n"


def test_chordpro_has_words_with_chords_and_grids_between_them():
    assert text(song(), "chordpro").split("\n\n") == [
        "{title: Rover}\n{artist: The Dogs}\n{key: G}\n{time: 4/4}\n{tempo: 120}",
        "{comment: Intro}\n{start_of_grid: 4x4}\n| G . . . | C . . . |\n{end_of_grid}",
        "{start_of_verse: Verse 1}\n[G]Rover runs [Em]home\n[C] [D7]to [G]me [G/B]\n{end_of_verse}",
        "{comment: Chorus}\n{start_of_grid: 4x4}\n| C . . . | D7 . . . | G . . . | G . . . |"
        "\n{end_of_grid}\n",
    ]


def test_a_song_that_opens_with_a_pick_up_has_its_first_chord_on_the_words():
    words = [(1, "Ro-"), (1.5, "ver"), (2, "runs"), (4, "home")]
    first = text(song(words, [(3, "Verse 1")]), "chordpro").split("\n\n")[1]
    assert first.startswith("{start_of_verse: Verse 1}\n[G] Rover [C]runs [G]home")


def test_a_chorus_is_marked_and_no_text_becomes_a_directive():
    words = [(4, "#1"), (4.5, "[x]"), (5, "{y}"), (5.5, "<b>\\")]
    sheet = text(song(words, [(1, "Pre-chorus"), (5, "Chorus}")]), "chordpro", title="a}%{b")
    assert "{title: a)%(b}" in sheet
    assert "{start_of_chorus: Chorus)}\n[G]\uff031 (x) (y) \uff1cb>\uff3c\n" in sheet


def test_both_follow_the_key_and_the_transposition():
    assert labels(song(), transpose=-1)[1:5] == ["F#", "B", "F#", "D#:min"]
    assert labels(song(), transpose=3, key="G")[1:3] == ["Bb", "Eb"]
    lower = song().with_options({"transpose": -1}).transposed
    assert "{key: Gb}" in (sheet := text(lower, "chordpro", key="Gb"))
    assert "[Gb]Rover runs [Ebm]home" in sheet


def test_a_track_without_a_voice_has_its_chords(cli, tmp_path):
    song([], []).save(tmp_path / "a.json")
    status, out, errors = cli(
        "convert", tmp_path / "a.json", "-o", tmp_path, "--format", "chords,chordpro"
    )
    assert (status, errors) == (0, [])
    assert "11 chords, no singing" in out
    assert (
        "| G . . . | C . . . | G . . . | Em . . . |\n| C . D7 . |"
        in (tmp_path / "a.cho").read_text()
    )


def test_a_chart_of_nothing_says_so():
    with pytest.warns(dtmst.DtmstWarning, match="neither words nor chords"):
        text(Transcription([Note(0, 1, 60)]), "chordpro")


@pytest.mark.parametrize("options", [{}, {"transpose": 3}, {"chords": False}])
def test_json_comes_back_whole(tmp_path, options):
    song().save(path := tmp_path / "a.json", **options)
    take = dtmst.load(path)
    assert take.own_marks == song().own_marks
    assert text(take, "json") == path.read_text()
    assert labels(take, chords=True, transpose=0) == labels(song())
    assert take.sections[1] == (5, 13, "Verse 1")


def edited(tmp_path, change, **options):
    content = json.loads(text(song(), "json", **options))
    change(content)
    (path := tmp_path / "a.json").write_text(json.dumps(content))
    return dtmst.load(path)


def correct(content):
    content["chords"][1]["label"] = "A#m7"
    content["chords"].append({"onset": 6.04, "label": "D/F#"})
    del content["chords"][4]
    content["sections"][0]["label"] = "Opening"


@pytest.mark.parametrize("options", [{}, {"tempo": 60}, {"metre": "3/4"}, {"key": "Eb"}])
def test_an_edit_in_json_is_a_fact(tmp_path, options):
    edited(tmp_path, correct).save(tmp_path / "b.json", **options)
    take = dtmst.load(tmp_path / "b.json")
    starts = [(onset, label) for onset, _, label in take.chords]
    assert starts[1:6] == [(3, "A#:min7"), (5, "G"), (6, "D/3"), (7, "E:min"), (9, "N")]
    assert take.sections[0].label == "Opening"


def test_an_edit_is_read_in_the_files_key_and_survives_a_bar_start(tmp_path):
    take = edited(tmp_path, lambda content: content["chords"][1].update(label="Dm"), transpose=2)
    assert labels(take)[1:4] == ["A", "D:min", "A"]
    assert replace(take, grid=None, bar_starts=(1.5,)).chords[1] == (3, 5, "C:min")


@pytest.mark.parametrize(
    ("name", "row", "cause"),
    [
        ("chords", {"onset": 1, "label": "Q"}, "'Q' is no chord"),
        ("chords", {"label": "G"}, "each onset in chords must be a number"),
        ("chords", {"onset": 1e9, "label": "G"}, "onset must be between"),
        ("chords", {"onset": 2, "offset": 1, "label": "G"}, "ends before it starts"),
        ("sections", {"onset": 1, "label": " "}, "needs a name"),
    ],
)
def test_a_wrong_edit_is_refused(tmp_path, name, row, cause):
    with pytest.raises(DataError, match=cause):
        edited(tmp_path, lambda content: content[name].append(row))


def test_the_preview_plays_the_chords():
    def spectrum(**options):
        song([]).save(file := io.BytesIO(), "preview", **options)
        samples, rate = soundfile.read(io.BytesIO(file.getvalue()))
        return np.abs(np.fft.rfft(samples[2 * rate : 3 * rate, 1]))

    assert spectrum()[[98, 247, 294]].min() > 20 * spectrum()[262]  # G, B and D, but no C
    assert not spectrum(chords=False).any()
