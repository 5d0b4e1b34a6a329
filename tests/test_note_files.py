"""The note files that users bring."""

from contextlib import suppress

import mido
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dtmst import Note
from dtmst.errors import DataError, UsageError
from dtmst.formats import READERS, read_notes

NOTES = [Note(0.5, 1.25, 60.5), Note(1.25, 2.0, 62.0)]
SHORT_TEXTGRID = """File type = "ooTextFile"
Object class = "TextGrid"
0 2 <exists> 3 ! tiers
"TextTier" "beats" 0 2 1 0.5 "1"
"IntervalTier" "words" 0 2 1 0 2 "say ""1"" [2]
für!"
"IntervalTier" "melody" 0 2 3
0 0.5 ""
0.5 1.25 "60.5"
1.25 2 "D4"
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.txt", "0.5\t1.25\t60.5\r\n1.25\t2\t62\r\n"),
        ("a.txt", " 0.5   1.25 60.5\n\n1.25 2 62"),
        ("a.txt", "0,5 1,25 60,5\n1,25 2 62"),
        ("a.txt", "0.5 1.25 60.5 oh, no\n1.25 2 62 la"),
        ("a.csv", "0.5,1.25,60.5,oh;\n1.25,2,62,la"),
        ("a.csv", "0.5, 1.25, 60.5\n1.25, 2, 62\n"),
        ("a.csv", "Müller, take 1\n\nOnset;Offset;Pitch\n0,5;1,25;60,5\n;;\n1,25;2;62\n"),
        ("a.csv", 'pitch,lyric,"Onset (s)",duration\n62,"a, b",1.25,0.75\n60.5,c,0.5,0.75\n'),
        ("a.txt", "Take 1 of 3\n0.5 1.25 60.5\n1.25 2 62"),
        ("a.csv", "sep=;\nPitch and onset\n;0,5;1,25;;60,5\n;1,25;2;;62\n"),
        ("a.CSV", "START TIME,END TIME,NOTE,MIDI\n0.5,1.25,C4,60.5\n1.25,2,D4,62\n"),
        ("a.csv", "0.5,0.75,60.5\n1.25,0.75,62\n"),
        ("a.txt", "0.500000\t1.250000\tc4+50\n\\\t200.0\t300.0\n1.250000\t2.000000\tD4\n"),
        ("a.TextGrid", SHORT_TEXTGRID),
        ("a.GroundTruth.txt", "0.5;1.25;60.5\n1.25;2;62\n"),
        ("a.GroundTruth.txt", "0.5 1.25 60.5\n1.25\t2 62\n"),
        ("a.GroundTruth.txt", "0.5\r\n1.25\r\n60.5\r\n1.25\r\n2\r\n62\r\n"),
    ],
)
def test_tables_as_people_save_them(tmp_path, name, text, encoding):
    (tmp_path / name).write_bytes(text.encode(encoding))
    assert read_notes(tmp_path / name) == NOTES


def test_a_column_in_hz(tmp_path):
    (tmp_path / "a.csv").write_text("onset,offset,pitch (Hz)\n0,1,110\n")
    assert read_notes(tmp_path / "a.csv") == [Note(0, 1, 45)]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.csv", "0,1,60\n1,x,60\n", "line 2: the offset 'x' is not a number"),
        ("a.csv", "# a comment\n#DIV/0!,1,60\n", "line 2: the onset '#DIV/0!'"),
        ("a.csv", "when,duration,pitch\n0.1,0.5,60\n", "line 1: the header must name onset"),
        ("a.csv", "onset_ms,offset_ms,pitch\n500,1000,60\n", "in seconds"),
        pytest.param("a.csv", "x" * 200_000, "no table of notes", id="huge cell"),
        ("a.csv", "0,1,nan\n", "not a number"),
        ("a.csv", "0,1\n", "the pitch '' is not a number"),
        ("a.csv", "0,1,60\n2,0.5,60\n2.1,3,60\n2.2,4,60\n", "line 2: a note cannot last"),
        ("a.csv", "0,2,60\n2,3,62\n3,4,440\n", "line 3: 440 is no MIDI pitch"),
        ("a.TextGrid", SHORT_TEXTGRID[:-30], "ends too early"),
        ("a.TextGrid", SHORT_TEXTGRID.replace("60.5", "x"), "no interval tier"),
        ("a.json", '{"notes": [{"onset": 1}]}', "note 1: the offset"),
        ("a.txt", "la la la\n", "no table of notes"),
        ("a.GroundTruth.txt", "0 1 60 1", "no whole number of notes"),
        ("a.mid", "junk", "as MIDI"),
    ],
)
def test_a_malformed_note_file_is_refused(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(DataError, match=cause):
        read_notes(tmp_path / name)


@pytest.mark.parametrize(
    "text",
    [
        "0.500000000,220,0.750000000,0.8,\n1.250000000,440,0.250000000,0.8,la\n",
        "TIME,VALUE,DURATION,LEVEL,LABEL\n0.5,220,0.75,0.8,A3\n1.25,440,0.25,0.8,\n",
        "TIME,PITCH,DURATION,LEVEL,LABEL\n0.5,57,0.75,0.8,\n1.25,69,0.25,0.8,\n",
        "0.5,0.75,220\n1.25,0.25,440\n",
        "0,5\t1,25\t220 Hz\n1,25\t1,5\t440 Hz\n",
    ],
)
def test_tony_and_sonic_visualiser(tmp_path, text):
    (tmp_path / "a.csv").write_text(text)
    assert read_notes(tmp_path / "a.csv") == [Note(0.5, 1.25, 57), Note(1.25, 1.5, 69)]


@pytest.mark.parametrize(
    ("text", "doubt", "columns", "last"),
    [
        ("1,2,98\n2,3,110", "Hz or MIDI", "onset,offset,hz", Note(2, 3, 45)),
        ("1,2,82.4\n2,3,87.3", "Hz or MIDI", "onset,offset,midi", Note(2, 3, 87.3)),
        ("TIME,VALUE,DURATION\n2,110,1", "Hz or MIDI", "onset,hz,duration", Note(2, 3, 45)),
        ("0,1,60\n1,2,62", "offsets or durations", "onset,duration,midi", Note(1, 3, 62)),
        ("0.5,0.75,60", "offsets or durations", "onset,offset,pitch", Note(0.5, 0.75, 60)),
    ],
)
def test_a_doubt_names_the_option_that_settles_it(tmp_path, text, doubt, columns, last):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(DataError, match=f"{doubt}.*--columns"):
        read_notes(tmp_path / "a.csv")
    assert read_notes(tmp_path / "a.csv", columns.split(","))[-1] == last


def test_columns_must_make_a_note(tmp_path):
    with pytest.raises(UsageError, match="must name onset"):
        read_notes(tmp_path / "a.csv", ["onset", "colour"])


@given(
    steps=st.lists(st.tuples(st.integers(5, 200), st.integers(3900, 8400)), min_size=1, max_size=9),
    order=st.sampled_from(["onset offset midi", "onset duration hz", "onset hz duration"]),
    style=st.sampled_from([(",", "."), (";", ","), ("\t", ","), (" ", "."), ("\t", ".")]),
    titled=st.booleans(),
)
def test_a_table_is_read_right_or_found_doubtful(tmp_path_factory, steps, order, style, titled):
    """From E flat 2 up: below it, a whole melody in Hz looks just like an alto's MIDI numbers."""
    (separator, point), columns = style, order.split()
    lines, notes, now = [separator.join(columns).upper()] * titled, [], 0.25
    for length, cents in steps:
        notes.append((now, now + length / 100, cents / 100))
        values = dict(zip(("onset", "offset", "midi"), notes[-1], strict=True))
        values |= {"duration": length / 100, "hz": 440 * 2 ** ((cents - 6900) / 1200)}
        lines.append(separator.join(f"{values[key]:.5f}".replace(".", point) for key in columns))
        now += length / 100
    path = tmp_path_factory.mktemp("table") / "a.csv"
    path.write_text("\n".join(lines))
    doubt = ""
    try:
        back = read_notes(path)
    except DataError as error:
        doubt, back = str(error), read_notes(path, columns)
    assert not doubt or ("cannot tell" in doubt and not titled)
    assert [(n.onset, n.offset, n.pitch) for n in back] == [pytest.approx(n) for n in notes]


@pytest.mark.parametrize("suffix", READERS)
@given(data=st.data())
def test_any_content_gives_sound_notes_or_a_clear_error(tmp_path_factory, suffix, data):
    pieces = st.sampled_from([*'0129.,;\t\n "-e[]{}:', "60", "C4", "onset,offset,pitch\n", "inf"])
    cut = data.draw(st.integers(0, len(SHORT_TEXTGRID)))
    text = "".join(data.draw(st.lists(pieces, max_size=30)))
    if suffix == ".textgrid":
        text = SHORT_TEXTGRID[:cut] + text + SHORT_TEXTGRID[cut + 2 :]
    path = tmp_path_factory.mktemp("junk") / f"a{suffix}"
    path.write_bytes(data.draw(st.just(text.encode()) | st.binary(max_size=40)))
    with suppress(DataError):
        assert all(0 <= n.onset < n.offset and 0 <= n.pitch <= 127 for n in read_notes(path))


def test_midi_follows_a_tempo_in_any_track_and_leaves_drums_out(tmp_path):
    drums = [mido.Message(kind, channel=9, note=36, time=240) for kind in ("note_on", "note_off")]
    voice = [
        mido.MetaMessage("set_tempo", tempo=1_000_000),
        mido.Message("note_on", note=60, time=480),
        mido.Message("note_on", note=60, velocity=0, time=480),
    ]
    mido.MidiFile(tracks=[mido.MidiTrack(drums), mido.MidiTrack(voice)]).save(tmp_path / "a.MID")
    assert read_notes(tmp_path / "a.MID") == [Note(1, 2, 60)]
