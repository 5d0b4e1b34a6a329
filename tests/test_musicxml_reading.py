"""MusicXML as a note file, and what a conversion keeps of it."""

import io
import json
import zipfile
from dataclasses import replace
from fractions import Fraction
from xml.etree import ElementTree

import mir_eval
import pretty_midi
import pypdf
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dtmst
from dtmst.errors import DataError
from dtmst.formats import find_note_files
from dtmst.formats.musicxml.harmony import KINDS, harmony_element, harmony_label
from dtmst.music.score_values import parse_score, score_values
from dtmst.notation.holding import write_onto
from dtmst.notes import named_pitch, pitch_name

DIVISIONS = 420
BACK = f"<backup><duration>{2 * DIVISIONS}</duration></backup>"
FORWARD = '<barline location="left"><repeat direction="forward"/></barline>'
REPEAT = '<barline><repeat direction="backward"/></barline>'
TIE, CHORD, GRACE, SECOND = '<tie type="start"/>', "<chord/>", "<grace/>", "<voice>2</voice>"


def note(name, quarters=2, *more):
    pitch = "<rest/>"
    if name != "r":
        alter, octave = name.count("#") - name.count("b"), name[-1] if name[-1].isdigit() else 4
        pitch = (
            f"<pitch><step>{name[0]}</step><alter>{alter}</alter><octave>{octave}</octave></pitch>"
        )
    duration = round(Fraction(quarters) * DIVISIONS)
    return f"<note>{pitch}<duration>{duration}</duration>{''.join(more)}</note>"


def words(*verses, more=""):
    return "".join(
        f'<lyric number="{n}"><syllabic>{"begin" if text[-1] == "-" else "single"}</syllabic>'
        f"<text>{text.rstrip('-')}</text>{more}</lyric>"
        for n, text in enumerate(verses, start=1)
        if text
    )


def signature(metre="", fifths=None, more=""):
    key = "" if fifths is None else f"<key><fifths>{fifths}</fifths></key>"
    time = metre and "<time><beats>{}</beats><beat-type>{}</beat-type></time>".format(
        *metre.split("/")
    )
    return f"<attributes><divisions>{DIVISIONS}</divisions>{key}{time}{more}</attributes>"


def sign(content):
    return f"<direction><direction-type>{content}</direction-type></direction>"


def said(text):
    return sign(f"<words>{text}</words>")


def ending(turns):
    return f'<barline location="left"><ending number="{turns}" type="start"/></barline>'


def chord(step, kind, more=""):
    return f"<harmony><root><root-step>{step}</root-step></root><kind>{kind}</kind>{more}</harmony>"


def xml(*bars, **parts):
    """In 2/4 unless a bar says otherwise."""
    parts = parts or {"Voice": bars}
    listing = "".join(
        f'<score-part id="{n}"><part-name>{n}</part-name></score-part>' for n in parts
    )
    body = "".join(
        f'<part id="{name}"><measure number="1">{signature("2/4")}'
        + "</measure><measure>".join(own)
        + "</measure></part>"
        for name, own in parts.items()
    )
    return f"<score-partwise><part-list>{listing}</part-list>{body}</score-partwise>"


def packed(**files):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return file.getvalue()


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scores")

    def load(content, name="tune.musicxml"):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return dtmst.load(folder / name)

    return load


def saved(take, format="musicxml", **options):
    take.save(file := io.BytesIO(), format, **options)
    return file.getvalue()


def tune(notes):
    return " ".join(pitch_name(each.pitch).removesuffix("4") for each in notes)


def times(notes):
    return [(round(each.onset, 3), round(each.offset, 3)) for each in notes]


SONG = xml(
    signature("3/4", -1, "<clef><sign>G</sign></clef>")
    + '<sound tempo="60"/>'
    + note("C", 0.5, words("A-", "The")),
    sign("<rehearsal>A</rehearsal>")
    + chord("F", "major")
    + note("F", 2, words("maz-", "Lord"))
    + "".join(note(name, "1/5") for name in ("G", "A", "Gb", "A", "G")),
    chord("D", "minor-seventh")
    + chord("G", "major", f"<bass><bass-step>B</bass-step></bass><offset>{DIVISIONS}</offset>")
    + note("A", 3, TIE, words("ing", "has")),
    signature("6/8", 2) + note("A", 1.5) + '<sound tempo="90"/>' + note("E#", 1.5, words("grace")),
    chord("C", "none") + note("r", 3),
    note("r", 2.5),
)


def test_a_song_gives_its_notes_chords_and_sections_in_seconds(load):
    take = load(SONG)
    assert tune(take.notes) == "C F G A F# A G A F"
    assert times(take.notes[:3] + take.notes[-2:]) == [
        (0, 0.5),
        (0.5, 2.5),
        (2.5, 2.7),
        (3.5, 8),
        (8, 9),
    ]
    assert [each.lyric for each in take.notes] == ["A-", "maz-", *"_____", "ing", "grace"]
    assert take.chords[:3] == [(0.5, 3.5, "F"), (3.5, 4.5, "D:min7"), (4.5, 9, "G/3")]
    assert (take.chords[3].label, take.sections[0].onset, take.sections[0].label) == ("N", 0.5, "A")


@pytest.mark.parametrize("format", ["musicxml", "json"])
def test_a_conversion_keeps_the_whole_score(load, format):
    take = load(SONG)
    again = load(saved(take, format), f"again.{format}")
    assert (again.score, again.title) == (take.score, take.title)
    assert saved(again) == saved(take)


def test_its_midi_file_has_the_scores_bars_and_tempi(load):
    take = load(SONG)
    midi = pretty_midi.PrettyMIDI(io.BytesIO(saved(take, "mid")))
    assert midi.get_downbeats() == pytest.approx([0, 0.5, 3.5, 6.5, 9, 11], abs=0.001)
    starts = [each.start for each in midi.instruments[0].notes]
    assert starts == pytest.approx([each.onset for each in take.notes], abs=0.002)


def test_notes_and_chords_keep_their_spelling_in_another_key(load):
    written = saved(load(SONG), transpose=2)
    assert [each.label for each in load(written).chords] == ["G", "E:min7", "A/3", "N"]
    pitches = ElementTree.fromstring(written).iter("pitch")
    spelt = ["".join(each.text for each in pitch) for pitch in pitches]
    assert (spelt[4], spelt[-1]) == ("A-14", "F24")


def test_another_tempo_or_metre_keeps_the_rhythm(load):
    def rhythm(take):
        first = take.score.notes[0].start
        return [(n.start - first, n.end - first, n.place, n.lyric) for n in take.score.notes]

    take = load(SONG)
    for format in ("musicxml", "json"):
        again = load(saved(take, format, tempo=120, metre="4/4"), f"again.{format}")
        assert rhythm(again) == rhythm(take)
        assert times(again.notes)[-1] == (4, 4.5)
        assert [(bar.end - bar.start) / 24 for bar in again.score.bars[:3]] == [0.5, 4, 4]


def test_an_edit_leaves_the_rest_of_a_published_score_alone(load):
    take = load(SONG)
    notes = [replace(take.notes[0], pitch=62, onset=0.25), *take.notes[1:]]
    before, after = take.score, replace(take, notes=notes).score
    assert (after.notes[1:], after.bars) == (before.notes[1:], before.bars)
    assert (after.notes[0].end - after.notes[0].start, after.notes[0].pitch) == (6, 62)


C, D, E, F, G = map(note, "CDEFG")
SEGNO, CODA = sign("<segno/>"), sign("<coda/>")


@pytest.mark.parametrize(
    ("bars", "expected"),
    [
        ([C, D + REPEAT, E + REPEAT], "C D C D E E"),
        ([C, FORWARD + D + REPEAT.replace("/>", ' times="3"/>'), E], "C D D D E"),
        ([C, ending(1) + D + REPEAT, ending(2) + E, FORWARD + F + REPEAT], "C D C E F F"),
        ([C, ending("1, 2") + D + REPEAT, ending(3) + E], "C D C D C E"),
        ([C, ending(1) + D, E + REPEAT, ending(2) + F, G], "C D E C F G"),
        ([C, ending(1) + D + REPEAT, E], "C D C E"),
        ([C + REPEAT, D + said("Fine"), E + said("D.C. al Fine")], "C C D E C D"),
        ([C + '<sound fine="yes"/>', D + '<sound dacapo="yes"/>'], "C D C"),
        (
            [C, ending(1) + D + REPEAT, ending(2) + E + said("Fine"), F + said("D.C.")],
            "C D C E F C E",
        ),
        (
            [C, SEGNO + D + said("To Coda"), E + said("D.S. al Coda"), CODA + F + REPEAT],
            "C D E D F F",
        ),
        ([C, SEGNO + D + CODA, E + said("D.S. al Coda"), CODA + F], "C D E D F"),
        ([C, CODA + D, E + said("D.C. al Coda"), CODA + F], "C D E C F"),
        ([C + CODA, D + said("D.C. al Coda"), E, CODA + F], "C D E C F"),
        ([C + CODA, D + REPEAT, CODA + E], "C D C E"),
        ([C, ending(1) + D + REPEAT, ending(1) + E, F], "C D C E F"),
        ([C, ending(1) + D + REPEAT, ending(3) + E], "C D C D C E"),
        ([C, ending(2) + D + REPEAT, ending(2) + E], "C D C E"),
        ([C + REPEAT, ending(2) + D, E], "C C D E"),
        (
            [C, ending("1, 3") + D + REPEAT, ending(2) + E + REPEAT, ending(4) + F],
            "C D C E C D C F",
        ),
        ([C + said("rall. al fine"), D + said("D.C.")], "C D C D"),
    ],
)
def test_repeats_are_written_out(load, bars, expected):
    assert tune(load(xml(*bars)).notes) == expected


def test_each_turn_has_its_verse_and_the_refrain_its_only_one(load):
    take = load(
        xml(
            note("C", 1, words("1. one", "2. two", "3. three")) + note("D", 1, words("sing")),
            note("E", 2, words("all")),
            ending(1) + note("F", 2, words("first")) + REPEAT,
            ending(2) + note("G", 2, words("", "last")),
        )
    )
    assert " ".join(each.lyric for each in take.notes) == "one sing all first two sing all last"
    assert b"<text>three</text>" in saved(take)


def test_a_repeat_goes_back_to_its_tempo_and_a_tie_into_either_ending(load):
    mark = sign(
        "<metronome><beat-unit>quarter</beat-unit><beat-unit-dot/>"
        "<per-minute>c. 40</per-minute></metronome>"
    )
    bars = mark + note("C", 2, TIE), ending(1) + '<sound tempo="120"/>' + C + REPEAT, ending(2) + C
    assert times(load(xml(*bars)).notes) == [(0, 3), (3, 7)]


def test_chords_that_stand_before_one_note_share_it_on_its_beats(load):
    two = chord("C", "major") + chord("G", "dominant")
    take = load(xml(two + C, signature("3/4") + two + note("D", 3), two + note("E", 1) + F))
    assert [each.onset for each in take.chords] == [0, 0.5, 1, 2, 2.5, 2.75]


def test_without_a_time_signature_each_bar_has_its_own(load):
    take = load(xml(note("C", 3), note("D", 2.5)).replace("time>", "other>"))
    assert [str(bar.metre) for bar in take.score.bars[:2]] == ["3/4", "5/8"]


def test_a_pdf_has_the_sharps_and_flats_of_its_chords(load):
    take = load(SONG.replace("</bass-step>", "</bass-step><bass-alter>1</bass-alter>"))
    (page,) = pypdf.PdfReader(io.BytesIO(saved(take, "pdf", transpose=1))).pages
    assert {"F♯", "D♯m7", "G♯/B♯♯"} <= set(page.extract_text().replace("\n", " ").split())


def test_grace_notes_take_no_time_and_pass_their_syllable_on(load):
    take = load(xml(note("D", 0, GRACE, words("oh")) + C, note("E", 2, "<cue/>"), F))
    assert [(n.onset, n.pitch, n.lyric) for n in take.notes] == [(0, 60, "oh"), (2, 65, None)]


def test_small_notes_with_words_are_sung(load):
    assert (
        tune(load(xml(note("E", 2, "<cue/>", words("oh")), note("D", 2, "<cue/>"))).notes) == "E D"
    )


def test_a_tuplet_is_exact_though_the_divisions_cannot_hold_it(load):
    ratio = "<actual-notes>11</actual-notes><normal-notes>8</normal-notes>"
    one = note("C", "2/11", f"<type>16th</type><time-modification>{ratio}</time-modification>")
    notes = load(xml(11 * one, D)).score.notes
    assert [each.start for each in notes] == [Fraction(48 * n, 11) for n in range(12)]


def test_a_transposing_part_is_read_as_it_sounds(load):
    down = "<transpose><diatonic>-1</diatonic><chromatic>-2</chromatic></transpose>"
    take = load(xml(signature(fifths=0, more=down) + chord("C", "major") + C))
    assert (tune(take.notes), take.chords[0].label, str(take.score.key)) == (
        "Bb3",
        "Bb",
        "Bb major",
    )


def test_a_hymn_on_two_staves_has_four_voices(load):
    upper = [
        note("G", 2, words("Praise")) + BACK + note("E", 1, SECOND) + note("D", 1, SECOND),
        G + BACK + note("r", 2, SECOND),
    ]
    lower = [note("C3") + note("G3", 2, CHORD), note("G3")]
    take = load(xml(Women=upper, Men=lower))
    voices = {"soprano": "G G", "alto": "E D", "tenor": "G3 G3", "bass": "C3 G3"}
    assert {part.name: tune(part.notes) for part in take.parts} == voices


def test_parts_keep_their_names_and_their_order(load):
    take = load(xml(**{"Soprano 1": [C], "Soprano 2": [G], "Mary": [note("E", 2, words("la"))]}))
    for each in (take, load(saved(take))):
        assert [part.name for part in each.parts] == ["soprano 1", "soprano 2", "Mary"]


def test_the_piano_and_an_optional_note_are_left_out_by_name(load):
    voice = [note("C", 2, words("la")), D, E, F + note("A", 2, CHORD)]
    with pytest.warns(dtmst.DtmstWarning, match="without Piano and 1 optional note"):
        take = load(xml(Piano=[G + REPEAT, G, G, G], Singer=voice))
    assert [(each.pitch, each.voice) for each in take.notes] == [
        (named_pitch(f"{n}4"), None) for n in "CCDEA"
    ]


PLAIN = xml(note("C", 2, words("été")), D)
LISTING = '<container><rootfiles><rootfile full-path="R & B.xml"/></rootfiles></container>'


@pytest.mark.parametrize(
    "content",
    [
        PLAIN.encode("utf-16"),
        PLAIN.encode("utf-8-sig"),
        f'<?xml version="1.0" encoding="ISO-8859-1"?>{PLAIN}'.encode("latin-1"),
        f'\n<?xml version="1.0" encoding="UTF-16"?>{PLAIN}'.encode(),
        PLAIN.replace("<score-partwise", '<score-partwise xmlns="urn:music"').encode(),
        packed(**{"a.xml": "<other/>", "META-INF/container.xml": LISTING, "R & B.xml": PLAIN}),
        packed(**{"__MACOSX/._a.xml": "", "a.musicxml": PLAIN}),
        f"""<score-timewise><measure><part id="a">{signature("2/4")}{note("C", 2, words("été"))}
        </part></measure><measure><part id="a">{D}</part></measure></score-timewise>""".encode(),
    ],
    ids=["UTF-16", "BOM", "Latin-1", "mislabelled", "namespace", "mxl", "no listing", "timewise"],
)
def test_a_file_as_programs_save_it_reads_like_a_plain_one(load, content):
    assert load(content, "a.mxl").notes == load(PLAIN).notes


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "it is empty"),
        (PLAIN[:-30], "as MusicXML: .*line 1"),
        ("<html/>", "no MusicXML score: it holds <html>"),
        (xml(note("r")), "it has no notes"),
        (xml(C.replace("840", "soon")), "bar '1': its duration is 'soon'"),
        (xml(C.replace(">C<", ">H<")), "a note named 'H'"),
        (xml(C.replace(">4<", ">11<")), "outside MIDI's range"),
        (xml(chord("H", "major") + C), "a chord on a note named 'H'"),
        (xml(signature("4/5") + C), "no metre of 4/5"),
        (PLAIN.replace(">420<", ">0<"), "divides a quarter note by 0"),
        (xml(C + REPEAT.replace("/>", ' times="999999999"/>')), "limit of 20,000 bars"),
        (xml(note("C", 100_000)), "limit of 12 hours"),
        (xml(C + 40 * note("D", 2, CHORD)), "32 notes at once"),
        (f'<!DOCTYPE a [<!ENTITY b "c">]>{PLAIN}', "declares entities"),
        (packed(**{"a.xml": PLAIN})[:-30], "archive is damaged"),
        (packed(**{"a.txt": PLAIN}), "holds no score"),
        (packed(**{"a.xml": " " * 33_000_000}), "unpacked, it is larger than the limit of 32 MB"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 50 else "",
)
def test_a_bad_file_is_refused_by_its_cause(load, content, cause):
    with pytest.raises(DataError, match=cause):
        load(content)


def test_other_xml_in_a_folder_is_no_note_file(tmp_path):
    (tmp_path / "tune.xml").write_text(PLAIN)
    (tmp_path / "session.xml").write_text("<session/>")
    assert find_note_files(tmp_path) == [tmp_path / "tune.xml"]


@pytest.mark.parametrize(
    ("kind", "degree", "label"),
    [
        ("dominant", (9, -1, "add"), "C:7(b9)"),
        ("dominant", (5, -1, "alter"), "C:7(*5,b5)"),
        ("suspended-fourth", (7, 0, "add"), "C:sus4(b7)"),
        ("minor", (7, 1, "add"), "C:min(7)"),
        ("minor-seventh", (3, 0, "subtract"), "C:min7(*b3)"),
        ("augmented-seventh", (9, 0, "add"), "C:aug(b7,9)"),
    ],
)
def test_a_chords_degrees(kind, degree, label):
    names = zip(("value", "alter", "type"), degree, strict=True)
    more = "".join(f"<degree-{name}>{value}</degree-{name}>" for name, value in names)
    element = ElementTree.fromstring(chord("C", kind, f"<degree>{more}</degree>"))
    assert harmony_label(element, 0) == harmony_label(harmony_element(label), 0) == label
    mir_eval.chord.encode(label)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_chord_has_a_label_that_mir_eval_reads(kind):
    label = harmony_label(ElementTree.fromstring(chord("B", kind)), -7)
    assert mir_eval.chord.encode(label)[0] == 10
    assert harmony_element(label).findtext("kind") == kind


@given(
    lengths=st.lists(
        st.sampled_from(["1/7", "1/5", "1/6", "1/4", "1/3", "2/3", "3/4", 1, 3]),
        min_size=1,
        max_size=12,
    ),
    metre=st.sampled_from(["2/2", "3/4", "5/8", "6/8", "9/16"]),
)
def test_any_rhythm_is_written_with_values_that_add_up(load, lengths, metre):
    take = load(xml(signature(metre) + "".join(note("C", each) for each in lengths), D))
    written = saved(take)
    assert load(written).score.notes == take.score.notes
    assert (
        write_onto(take.notes, parse_score(json.loads(json.dumps(score_values(take.score)))))
        == take.score
    )
    root = ElementTree.fromstring(written)
    types = [
        "breve",
        "whole",
        "half",
        "quarter",
        "eighth",
        "16th",
        "32nd",
        "64th",
        "128th",
        "256th",
    ]
    for each in root.iterfind(".//note[type]"):
        value = Fraction(8, 2 ** types.index(each.findtext("type"))) * Fraction(
            2 + len(each.findall("dot")), 2
        )
        value *= Fraction(
            int(each.findtext("*/normal-notes", "1")), int(each.findtext("*/actual-notes", "1"))
        )
        exact = Fraction(int(each.findtext("duration")), int(root.findtext(".//divisions")))
        assert value == exact or each.findtext("type") == "256th"
