"""The note files that users bring."""

import json
import struct
import warnings
from contextlib import suppress

import mido
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dtmst import Note
from dtmst.errors import DataError, DtmstWarning, UsageError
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
        ("a.csv", 'pitch,remark,"Onset (s)",duration\n62,"a, b",1.25,0.75\n60.5,c,0.5,0.75\n'),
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


@pytest.mark.parametrize("title", ["lyric", "Lyrics"])
def test_a_column_of_lyrics_is_read(tmp_path, title):
    text = f'pitch,{title},"Onset (s)",duration\n62,"a, b",1.25,0.75\n60.5,c,0.5,0.75\n'
    (tmp_path / "a.csv").write_text(text)
    expected = [Note(0.5, 1.25, 60.5, lyric="c"), Note(1.25, 2, 62, lyric="a, b")]
    assert read_notes(tmp_path / "a.csv") == expected


def test_a_column_in_hz(tmp_path):
    (tmp_path / "a.csv").write_text("onset,offset,pitch (Hz)\n0,1,110\n")
    assert read_notes(tmp_path / "a.csv") == [Note(0, 1, 45)]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.csv", "0,1,60\n1,x,60\n", "line 2: the offset 'x' is not a number"),
        ("a.csv", "# a comment\n#DIV/0!,1,60\n", "line 2: the onset '#DIV/0!'"),
        ("a.csv", "when,duration,pitch\n0.1,0.5,60\n", "line 1: the header must name onset"),
        pytest.param("a.csv", "x" * 200_000, "no table of notes", id="huge cell"),
        ("a.csv", "start_ms;length_ms;note\n510;410;C4\n1.020;460;D4", "line 3: .* thousands"),
        ("a.tsv", "start_ms\tend_ms\tnote\n1,020\t1,480\tD4", "line 2: .* thousands"),
        ("a.csv", "0,1,nan\n", "not a number"),
        ("a.csv", "0,2\n", "the pitch '' is not a number"),
        ("a.csv", "0,1,60\n2,0.5,60\n2.1,3,60\n2.2,4,60\n", "line 2: a note cannot last"),
        ("a.csv", "0,2,60\n2,3,62\n3,4,440\n", "line 3: 440 is no MIDI pitch"),
        ("a.TextGrid", SHORT_TEXTGRID[:-30], "ends too early"),
        ("a.TextGrid", SHORT_TEXTGRID.replace("60.5", "x"), "no interval tier"),
        ("a.json", '{"notes": [{"onset": 1}]}', "an offset and a pitch: its keys are onset"),
        ("a.txt", "la la la\n", "no table of notes"),
        ("a.txt", "tmin\ttier\ttext\ttmax\n", "no interval tier"),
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


@pytest.mark.parametrize("pitches", [(77.8, 82.4, 87.3), (65.4, 73.4, 82.4), (82.41, 87.31, 98)])
def test_a_bass_in_hz_is_never_taken_for_midi_unless_the_header_is_ours(tmp_path, pitches):
    rows = "".join(f"\n{n},{n + 0.5},{pitch},1,90" for n, pitch in enumerate(pitches))
    with pytest.raises(DataError, match="Hz or MIDI"):
        read(tmp_path, "onset,offset,pitch" + rows.replace(",1,90", ""))
    ours = read(tmp_path, "onset,offset,pitch,confidence,velocity" + rows)
    assert tuple(note.pitch for note in ours) == pitches


@pytest.mark.parametrize("encoding", ["cp932", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("lyrics", ["さくらさくらやよいのそらは", "夕焼け小焼けで日が暮れて"])
def test_a_table_keeps_its_lyrics_in_an_encoding_without_a_mark(tmp_path, lyrics, encoding):
    rows = "".join(f"\r\n{n},{n + 0.5},60,{lyric}" for n, lyric in enumerate(lyrics))
    with warnings.catch_warnings(record=True, action="always") as caught:
        notes = read(tmp_path, f"onset,offset,pitch,lyric{rows}".encode(encoding))
    assert "".join(note.lyric for note in notes) == lyrics
    assert ["is read as" in str(each.message) for each in caught] == [True] * (encoding == "cp932")


@pytest.mark.parametrize("blank", ["\n", " \r\n"])
def test_many_blank_lines_are_passed_over(tmp_path, blank):
    """This would take minutes if the time grew with the square of their number."""
    text = blank * 200_000 + table("", "{on} {off} {midi}")
    assert spans(read(tmp_path, text, name="a.txt")) == MELODY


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


MELODY = [(0.51, 0.92, 60), (1.02, 1.48, 62), (1.55, 2.4, 64), (2.61, 3.05, 65)]


def table(header, row):
    """`row` is a template for each note of the melody."""
    lines = [header] if header else []
    for n, (on, off, midi) in enumerate(MELODY):
        values = {"n": n, "on": on, "off": off, "dur": round(off - on, 2), "midi": midi}
        values |= {"hz": round(440 * 2 ** ((midi - 69) / 12), 3), "name": "CDEF"[n] + "4"}
        values |= {"on_ms": round(1e3 * on), "off_ms": round(1e3 * off)}
        lines.append(row.format(**values))
    return "\n".join(lines) + "\n"


def read(tmp_path, text, columns=None, name="a.csv"):
    (tmp_path / name).write_bytes(text.encode() if isinstance(text, str) else text)
    return read_notes(tmp_path / name, columns and columns.split(","))


def spans(notes):
    return [(round(n.onset, 4), round(n.offset, 4), round(n.pitch, 2)) for n in notes]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("onset_beat,duration_beat,onset_sec,duration_sec,pitch", "{n},1,{on},{dur},{midi}"),
        ("start_tick,end_tick,Start,End,Key", "{n}0,{n}9,{on},{off},{midi}"),
        ("midi_velocity,midi_channel,onset,offset,pitch", "80,13,{on},{off},{midi}"),
        ("onset,offset,note value,note", "{on},{off},16,{name}"),
        ("onset,offset,value,note", "{on},{off},16,{name}"),
        ("onset,duration,midi,cents offset,pitch offset", "{on},{dur},{midi},12,13"),
        ("onset_error,onset,offset,pitch_confidence,pitch", "0.01,{on},{off},90,{midi}"),
        ("note number,start time,end time,pitch", "{n},{on},{off},{midi}"),
        ("onset,offset,f0", "{on},{off},{hz}"),
        ("onset,offset,f0_std,Mean F0 (Hz),label", "{on},{off},30,{hz},la"),
        ("onset (msec),offset [ms],pitch", "{on_ms},{off_ms},{midi}"),
        ("startMs,endMs,midiNote", "{on_ms},{off_ms},{midi}"),
        ("onset,offset,pitch\nms,ms,Hz", "{on_ms},{off_ms},{hz}"),
        ("onset,offset,pitch\n-,-,-", "{on},{off},{midi}"),
        ("onset_ms,offset_ms,pitch", "{on_ms}.000,{off_ms}.000,{midi}"),
        ("Onset (s)  Offset (s)  Pitch (Hz)", "{on}  {off}  {hz}"),
        ("start_100ns end_100ns name", "{on_ms}0000 {off_ms}0000 {name}"),
        (",onset,offset,pitch", "{n},{on},{off},{midi}"),  # pandas
        ("Unnamed: 0,index,onset,offset,pitch", "{n},{n},{on},{off},{midi}"),
        ("starttime,endtime,MIDINote,voicing", "{on},{off},{midi},0.4"),
        ("onset,duration,pitch,offset", "{on},{dur},{midi},12"),
        ("onset,duration,pitch,offset", "{on},4,{midi},{off}"),
        ("t_start,t_end,note name,note number", "{on},{off},{name},{midi}"),
        ("2024,,\n1311.wav\n1311 take 2", "{on},{off},{midi}"),
        ("0,1,2", "{on},{off},{midi}"),
        ('"onset" "offset" "pitch"', '"{n}" {on} {off} {midi}'),  # R
        ("# pitch onset offset", "{midi:.18e} {on:.18e} {off:.18e}"),  # NumPy
        ("# onset,offset,velocity,note", "{on}\t{off}\t80\t{midi}"),
        ("OnsetTime\tOffsetTime\tMidiPitch", "{on}\t{off}\t{midi}"),
        ("start_time_s,end_time_s,pitch_midi,velocity,pitch_bend", "{on},{off},{midi},70,1,1,0"),
        ("tmin\ttier\ttext\ttmax", "{on}\twords\tla\t{off}\n{on}\tnotes\t{name}\t{off}"),  # Praat
        ("onset,offset,pitch,is_rest", "{on},{off},{midi},False\n{off},9,60,True"),
        ("2024-05-01, take 2\n01 Amazing Grace\n4", "{on},{off},{midi}"),
        ("Anfang;Ende;Tonhöhe", "{on};{off};{name}"),
        ("", '"a.wav",{on},{dur},{hz}'),  # Sonic Annotator
    ],
)
def test_a_title_is_understood_as_a_whole(tmp_path, header, row):
    assert spans(read(tmp_path, table(header, row))) == MELODY


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        ("start_sample,end_sample,pitch", "{on_ms},{off_ms},{midi}", "'start_sample' is in samp"),
        ("onset (beats),duration,pitch", "{n},1,{midi}", "line 1: .* is in beats"),
        ("# start_frame end_frame pitch", "{n} {n}.5 {midi}", "line 1: .* is in frames"),
        ("Anfang (Beats),Ende (Beats),Ton", "{n},{n}.5,{midi}", "line 1: .* is in beats"),
        ("onset,offset,pitch (cents)", "{on},{off},{midi}", "is in cents"),
        ("onset,offset,midi velocity", "{on},{off},80", "the header must name"),
        ("onset (min),offset (min),pitch", "{on},{off},{midi}", "the header must name"),
        ("onset,offset,pitch (semitones)", "{on},{off},1{n}", "semitones are no MIDI"),
        ("onset,offset,f0", "{on},{off},{midi}", "Hz or MIDI"),
        ("", "{on_ms},{off_ms},{midi}", "not in seconds"),
        ("onset,offset,pitch", "{on_ms}.5,{off_ms}.5,{midi}", "not in seconds"),
        ("start_time,end_time,instrument,note", "{on_ms}44,{off_ms}44,1,{midi}", "not in seconds"),
        ("", "{on_ms}0000 {off_ms}0000 {name}", "line 1: .* limit of 12 hours"),  # HTK
        ("", "{n},2{on},2{off},{midi}", "numbers the rows"),
        ("0.1,here,there", "{on},{off},{midi}", "line 1"),
        ("here,there,60", "{on},{off},{midi}", "line 1"),
        *(
            (first, "{on},{off},{midi}", "line 1")
            for first in ("0.1s,0.4s,60", "O.1,O.4,60", "0.1;0.4;60", "0.1,,", ",,60", "?,?,C4")
        ),
    ],
)
def test_a_table_that_would_be_misread_is_refused(tmp_path, header, row, cause):
    with pytest.raises(DataError, match=cause):
        read(tmp_path, table(header, row))


@pytest.mark.parametrize(
    ("header", "row", "columns"),
    [
        ("onset,offset,ref pitch,est pitch", "{on},{off},70,{midi}", "onset,offset,-,midi"),
        ("onset_a,offset_a,pitch_a", "{on},{off},{midi}", "onset,offset,midi"),
        ("", "{on_ms},{off_ms},{midi}", "onset_ms,offset_ms,midi"),
        ("", "{n},{on},{off},{midi}", "-,onset,offset,midi"),
    ],
)
def test_columns_settle_what_a_table_leaves_open(tmp_path, header, row, columns):
    with pytest.raises(DataError, match="--columns"):
        read(tmp_path, table(header, row))
    assert spans(read(tmp_path, table(header, row), columns)) == MELODY


@pytest.mark.parametrize(
    ("header", "row", "columns"),
    [
        ("pitch,onset,offset", "{midi},{on},{off}", "onset,offset,midi"),
        ("onset,offset,word,pitch", "{on},{off},la,{midi}", "onset,offset,midi"),
        ("onset_ms,offset_ms,hz", "{on_ms},{off_ms},{hz}", "onset,offset,midi"),
        ("onset,offset,pitch,mine", "{on},{off},70,{midi}", "onset,offset,-,midi"),
    ],
)
def test_columns_overrule_only_a_header_that_they_fit(tmp_path, header, row, columns):
    assert spans(read(tmp_path, table(header, row), columns)) == MELODY


def textgrid(tiers):
    lines = ['"ooTextFile" "TextGrid" 0 5 <exists>', str(len(tiers))]
    for name, intervals in tiers.items():
        lines.append(f'"IntervalTier" "{name}" 0 5 {len(intervals)}')
        lines += [f'{start} {end} "{label}"' for start, end, label in intervals]
    return "\n".join(lines)


@pytest.mark.parametrize("rest", ["rest", "R", "sil", "<SIL>", "SP", "AP", "pau", "-", "0", "-1"])
def test_a_rest_is_no_note(tmp_path, rest):
    rows = [(0, 0.2, rest), (0.2, 0.51, rest), *MELODY, *[(n, n + 1, rest) for n in (4, 5, 6)]]
    plain = "".join(f"{on}\t{off}\t{pitch}\n" for on, off, pitch in rows)
    for name, text in {
        "a.labels.txt": plain,
        "a.tsv": "onset\toffset\tpitch\n" + plain,
        "a.GroundTruth.txt": plain,
        "a.csv": "".join(f"{on},{pitch},{off - on}\n" for on, off, pitch in rows),
        "a.json": json.dumps(rows),
        "a.TextGrid": textgrid({"melody": rows}),
    }.items():
        assert spans(read(tmp_path, text, name=name)) == MELODY, name


def test_a_row_without_a_pitch_is_a_rest_with_a_warning(tmp_path):
    with pytest.warns(DtmstWarning, match="line 6 has no pitch"):
        notes = read(tmp_path, table("onset,offset,pitch", "{on},{off},{midi}") + "4,5,\n5,6,NaN")
    assert spans(notes) == MELODY


@pytest.mark.parametrize(
    "keys",
    [("start", "end", "pitch"), ("startTime", "endTime", "midi"), ("onset", "offset", "note")],
)
def test_json_of_other_tools(tmp_path, keys):
    content = {"notes": [dict(zip(keys, note, strict=True)) for note in MELODY]}
    assert spans(read(tmp_path, json.dumps(content), name="a.json")) == MELODY


@pytest.mark.parametrize(
    "names", ["Soprano,Alto,Tenor,Bass", "S,A,T,B", "soprano 1,alto_notes,TENOR,Bass (MIDI)"]
)
def test_every_voice_of_a_textgrid_is_read(tmp_path, names):
    tiers = {"lyrics": [(0, 1, "la")], "velocity": [(0, 1, 80)]}
    tiers |= {name: [(0, 1, 60 - n)] for n, name in enumerate(names.split(","))}
    notes = read(tmp_path, textgrid(tiers), name="a.TextGrid")
    assert {n.voice: n.pitch for n in notes} == {"soprano": 60, "alto": 59, "tenor": 58, "bass": 57}


def test_a_tier_of_pitches_that_is_not_read_gets_a_warning(tmp_path):
    tiers = {"note value": [(0, 1, 16)], "notes": MELODY}
    with pytest.warns(DtmstWarning, match="from 'notes', and not from 'note value'"):
        assert spans(read(tmp_path, textgrid(tiers), name="a.TextGrid")) == MELODY


def test_two_annotators_are_no_choir(tmp_path):
    tiers = {"notes A": MELODY, "notes B": MELODY[:2]}
    with pytest.warns(DtmstWarning, match="not from 'notes B'"):
        assert read(tmp_path, textgrid(tiers), name="a.TextGrid") == [Note(*n) for n in MELODY]


def test_two_tiers_of_one_name_stay_apart(tmp_path):
    text = textgrid({"notes": MELODY, "again": MELODY[:2]}).replace("again", "notes")
    with pytest.warns(DtmstWarning, match="not from 'notes 2'"):
        notes = read(tmp_path, text, "onset,offset,midi,-", name="a.TextGrid")
    assert spans(notes) == MELODY


def test_a_binary_textgrid_is_named(tmp_path):
    with pytest.raises(DataError, match="save it as a text file"):
        read(tmp_path, b"ooBinaryFile\x08TextGrid\0\0", name="a.TextGrid")


def smf(*tracks, kind=1, division=100):
    chunks = b"".join(b"MTrk" + struct.pack(">I", len(each)) + each for each in tracks)
    return b"MThd" + struct.pack(">IHHH", 6, kind, len(tracks), division) + chunks


NOTE = bytes.fromhex("64 903c50 64 3c00")  # from tick 100 to 200, in running status


@pytest.mark.parametrize(
    ("content", "times"),
    [
        (smf(bytes.fromhex("00 ff5103 0f4240") + NOTE, division=0xE728), [(0.1, 0.2)]),
        (smf(NOTE, division=0xE364), [(0.0334, 0.0667)]),  # 29.97 frames a second
        (smf(bytes.fromhex("64 ff0802 6162") + NOTE), [(1, 1.5)]),
        (smf(bytes.fromhex("64 ff6000 64 ff4b01 61") + NOTE), [(1.5, 2)]),
        (smf(bytes.fromhex("64 ff5902 09ff") + NOTE), [(1, 1.5)]),
        (smf(NOTE, NOTE, kind=2), [(0.5, 1), (1.5, 2)]),
        (b"RIFF\0\0\0\0RMIDdata\0\0\0\0" + smf(NOTE) + b"LIST", [(0.5, 1)]),
        (smf(NOTE) + b"XFIH\0\0\0\1a", [(0.5, 1)]),
    ],
    ids=[
        "smpte",
        "drop frame",
        "program name",
        "unknown",
        "odd key",
        "type 2",
        "rmid",
        "other chunk",
    ],
)
def test_rarer_forms_of_midi(tmp_path, content, times):
    assert spans(read(tmp_path, content, name="a.mid")) == [(*each, 60) for each in times]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (smf(NOTE)[:-2], "ends too early"),
        (smf(bytes.fromhex("00 ff5405 ffffffffff") + NOTE), "broken meta event"),
        (smf(bytes.fromhex("00 ff5103 000000") + NOTE), "gives a tick no length"),
        (smf(NOTE, division=0), "gives a tick no length"),
        (smf(b"\xff" * 10**6 + NOTE), "damaged"),
        (smf(NOTE).replace(b"MTrk", b"XFIH\0\0\0\1aMTrk"), "no MTrk header"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_midi_that_would_be_misread_is_refused(tmp_path, content, cause):
    with pytest.raises(DataError, match=f"as MIDI: .*{cause}"):
        read(tmp_path, content, name="a.mid")


def test_a_midi_note_that_is_left_on_gets_a_warning(tmp_path):
    with pytest.warns(DtmstWarning, match=r"1\.00 s is never released"):
        assert len(read(tmp_path, smf(NOTE + bytes.fromhex("00 3e50")), name="a.mid")) == 1


@pytest.mark.parametrize("names", [["Alto"], ["Vocal", "Bass"], ["Alto Sax", "Tenor Sax"]])
def test_a_title_or_an_instrument_is_no_voice_of_a_choir(tmp_path, names):
    tracks = [b"\0\xff\3" + bytes([len(name)]) + name.encode() + NOTE for name in names]
    voices = [note.voice for note in read(tmp_path, smf(*tracks), name="a.mid")]
    assert voices == (names if len(names) > 1 else [None])


@pytest.mark.parametrize("suffix", READERS)
def test_a_huge_file_is_refused_unread(tmp_path, suffix):
    with (tmp_path / f"a{suffix}").open("wb") as file:
        file.truncate(65 * 10**6)
    with pytest.raises(DataError, match=r"limit of \d+ MB"):
        read_notes(tmp_path / f"a{suffix}")


def test_too_many_lines_and_too_late_a_note_are_refused(tmp_path):
    with pytest.raises(DataError, match="limit of 250,000 lines"):
        read(tmp_path, "0,1,60\n" * 250_001)
    with pytest.raises(DataError, match="limit of 12 hours"):
        read(tmp_path, smf(b"\xff\xff\xff" + NOTE), name="a.mid")
