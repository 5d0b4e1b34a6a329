"""Several voices in every format."""

import json
from dataclasses import replace

import mir_eval
import music21
import numpy as np
import pretty_midi
import pytest
import verovio
from songs import perform

from dtmst import DtmstError, Note, PitchCurve, Transcription, load
from dtmst.formats import read_notes
from dtmst.notes import VOICES
from dtmst.saving import FORMATS

PARTS = {
    "soprano": "G B A:.5 B:.5 C5 A B:4",
    "alto": "D G G:2 F# G:4",
    "tenor": "r D E:2 D D:4",
    "bass": "r:2 C3:2 D3 G2:4",
}
NOTES = sorted(
    (
        replace(note, voice=voice)
        for seed, (voice, text) in enumerate(PARTS.items())
        for note in perform(text, 80, jitter_s=0.02, seed=seed)
    ),
    key=lambda note: note.onset,
)
HZ = np.array([[0, 0, 0, 0], [440, 330, 220, 110.0]])
CURVE = PitchCurve(np.array([0, 0.02]), HZ, HZ > 200)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("choir")
    paths = {name: folder / f"a{entry.suffixes[0]}" for name, entry in FORMATS.items()}
    for path in paths.values():
        Transcription(NOTES, CURVE).save(path, pitch_bends=True)
    return paths


@pytest.mark.parametrize("name", ["mid", "csv", "json", "textgrid", "labels"])
def test_overlapping_notes_come_back(saved, name, assert_same_notes):
    def by_pitch(notes):
        return sorted(notes, key=lambda note: (note.pitch, note.onset))

    assert_same_notes(by_pitch(read_notes(saved[name])), by_pitch(NOTES), seconds=0.002)
    assert [n.voice for n in by_pitch(read_notes(saved[name]))] == [
        n.voice for n in by_pitch(NOTES)
    ]


@pytest.mark.parametrize("name", ["mid", "csv", "json", "textgrid", "labels"])
@pytest.mark.parametrize(
    "voices",
    [
        ["soprano 1", "soprano 2", "alto"],
        ["mezzo", "baritone"],
        ["tenor", "lead", "baritone", "bass"],
        ["Ann", 'Zoë "Z"', "=group a", "lyric soprano"],
        [f"choir {n}" for n in range(20)],
    ],
    ids=lambda voices: voices[-1],
)
def test_any_parts_come_back_with_their_lyrics(tmp_path, name, voices):
    notes = [Note(1, 2, 76 - n, voice=each, lyric=f"la{n}") for n, each in enumerate(voices)]
    Transcription(notes).save(path := tmp_path / f"a{FORMATS[name].suffixes[0]}")
    parts = [(part.name, part.notes[0].pitch, part.notes[0].lyric) for part in load(path).parts]
    assert parts == [(note.voice, note.pitch, note.lyric) for note in notes]


@pytest.mark.parametrize(
    ("names", "second_onset", "voices"),
    [
        (["Tenor 1", "Tenor 2"], 0.5, ["tenor 1", "tenor 2"]),
        (["alto.", "Alt"], 2, ["alto", "alto"]),
        (["Bass", "Baritone"], 0.5, ["bass", "baritone"]),
        (["Ann", "Bass"], 0.5, ["Ann", "bass"]),
        (["verse", "chorus"], 2, [None, None]),
    ],
)
def test_the_parts_of_another_tools_table(tmp_path, names, second_onset, voices):
    text = f"start,length,midi,part\n0.5,1,60,{names[0]}\n{second_onset},1,55,{names[1]}"
    (tmp_path / "a.csv").write_text(text)
    assert [note.voice for note in read_notes(tmp_path / "a.csv")] == voices


def test_tables_name_the_voice(saved):
    voices = [note.voice for note in NOTES]
    assert [row.split(",")[5] for row in saved["csv"].read_text().split()] == ["voice", *voices]
    assert [note["voice"] for note in json.loads(saved["json"].read_text())["notes"]] == voices


def test_midi_has_a_track_for_each_voice(saved):
    tracks = pretty_midi.PrettyMIDI(str(saved["mid"])).instruments
    assert [(track.name, len(track.notes)) for track in tracks] == [
        ("Soprano", 7),
        ("Alto", 5),
        ("Tenor", 4),
        ("Bass", 3),
    ]


def test_the_staves_share_one_grid(saved):
    parts = music21.converter.parse(saved["musicxml"]).stripTies().parts
    assert [part.partName.lower() for part in parts] == list(VOICES)
    assert [part["Clef"].first().name for part in parts] == [*["treble"] * 2, "treble8vb", "bass"]
    starts = [[note.offset for note in part.flatten().notes] for part in parts]
    assert starts == [[0, 1, 2, 2.5, 3, 4, 5], [0, 1, 2, 4, 5], [1, 2, 4, 5], [2, 4, 5]]
    assert len({part.duration.quarterLength for part in parts}) == 1
    assert verovio.toolkit().loadFile(str(saved["musicxml"]))


def test_the_curve_has_a_column_for_each_sounding_pitch(saved):
    _, pitches = mir_eval.io.load_ragged_time_series(saved["f0"])
    assert [frame.tolist() for frame in pitches] == [[], [440, 330, 220]]


def test_an_unknown_voice_is_refused(tmp_path):
    with pytest.raises(DtmstError, match="a choir has soprano"):
        Transcription([replace(NOTES[0], voice="baritone")], CURVE).save(tmp_path / "a.mid")
