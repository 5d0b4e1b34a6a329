"""The page's edits and their history, without a browser."""

import pytest
from scripting import node_in

from dtmst.notes import VOICES


@pytest.fixture(scope="module")
def node(tmp_path_factory):
    return node_in(tmp_path_factory.mktemp("scripts"))


def sung(lyrics):
    """A note a second. A / before a syllable starts a line, and a dot has no words."""
    return [
        {"onset": onset, "offset": onset + 1, "pitch": 60}
        | ({} if text == "." else {"lyric": text.lstrip("/")})
        | ({"starts_line": True} if text[0] == "/" else {})
        for onset, text in enumerate(lyrics.split())
    ]


NOTE_FILES = {"mid", "csv", "json", "textgrid", "labels"}


@pytest.mark.parametrize(
    ("change", "holders"),
    [
        ("{ notes: edits.move(given, 0, 0, 1, 9) }", NOTE_FILES),
        ("{ notes: edits.withLyric(given, 0, 'lo') }", NOTE_FILES),
        ("{ notes: edits.move(given, 0, 0, 1, 9), music: { transpose: 2 } }", {"json"}),
        ("{ notes: given.with(1, { ...given[1], starts_line: true }) }", {"json", "lrc"}),
        ("version.retimed({ key: 'G major' })", {"mid", "quantised", "json", "musicxml"}),
        ("version.retimed({ tempo: 90 })", {"mid", "quantised", "json", "musicxml"}),
        ("version.retimed({ metre: '3/4' })", {"mid", "quantised", "json", "musicxml"}),
        ("version.retimed({}, [1])", {"quantised", "json", "musicxml"}),
    ],
)
def test_an_edit_is_unsaved_until_a_file_holds_it(node, change, holders):
    script = f"""
      const formats = "mid quantised csv json textgrid labels musicxml lrc png f0".split(" ");
      return formats.filter((format) => {{
        const version = versionOf(given);
        version.edit({change});
        if (!version.isEdited || !version.hasUnsavedEdits) throw new Error("it does not count");
        const quantise = format === "quantised";
        version.markInFile(quantise ? "mid" : format, {{ quantise }});
        return !reloaded(version).hasUnsavedEdits;
      }});"""
    assert set(node(script, sung("la la"))) == holders


def test_a_click_is_no_edit_and_a_saved_key_stays_saved_in_another_version(node):
    script = """
      const [one, other] = [1, 2].map(() => versionOf(given, { tempo: 90, metre: "4/4" }));
      const wasEdited = one.isEdited;
      one.edit(one.retimed({ ...one.step.music, key: "G major" }));
      one.markInFile("json");
      other.adopt(one.step, one.inAFile);
      return [wasEdited, other.isEdited, other.hasEditedNotes, other.hasUnsavedEdits];"""
    assert node(script, sung("la la")) == [False, True, False, False]


def spelt(notes):
    return " ".join("/" * each.get("starts_line", 0) + each.get("lyric", ".") for each in notes)


@pytest.mark.parametrize(
    ("before", "edit", "after"),
    [
        ("/hap- py _ day", "split(given, 0, 0.5)", "/hap- _ py _ day"),
        ("/hap- py _ day", "merge(given, 0, 3)", "/happy day"),
        ("さ く ら", "merge(given, 0)", "さく ら"),
        ("/one two /three four", "merge(given, 1)", "/one two three /four"),
        ("/one _ /two three", "merge(given, 1)", "/one /two three"),
        ("hap- py _ day", "remove(given, 1)", "hap- py day"),
        ("Mon- key get", "remove(given, 1)", "Monkey get"),
        ("Mon- _ key get", "remove(given, 2)", "Mon- key get"),
        ("Code Mon- key", "remove(given, 1)", "Code Monkey"),
        ("a- maz- ing grace", "remove(given, [1, 2])", "amazing grace"),
        ("/get up /Mon- key", "remove(given, 2)", "/get up /Monkey"),
        ("/get up /go on", "remove(given, 1)", "/get up /go on"),
        ("/get up /go on", "remove(given, 2)", "/get up /go on"),
        ("/get up /go on", "remove(given, [0, 3])", "/get up /go on"),
        ("/a /b /c d", "remove(given, 1)", "/a /b c /d"),
        ("la _ _ lo", "remove(given, 1)", "la _ lo"),
        ("a- b c /d e f g h i j k- l m", "remove(given, [1,2,3,4,5,6,7,8,9,10])", "ab /kl m"),
        ("/one /two three", "withLyric(given, 1, '_')", "/one _ /three"),
        ("/one two", "withLineStart(given, 1, true)", "/one /two"),
        ("/one /two", "withLineStart(given, 1, false)", "/one two"),
        ("/one /two", "move(given, 1, -0.06, 0, 9)", "/one /two"),
    ],
)
def test_edits_keep_the_syllables_and_their_lines(node, before, edit, after):
    assert spelt(node(f"return edits.{edit}", sung(before))) == after


def test_a_deleted_word_goes_to_the_nearer_note(node):
    notes = sung("one two three")
    notes[0]["offset"] = 0.5
    left = node("return edits.remove(given, 1)", notes)
    assert [note["lyric"] for note in left] == ["one", "two three"]


@pytest.mark.parametrize(
    ("placed", "corrected", "fresh", "kept"),
    [
        (
            "ay may lo- bo . .",
            "ay mai lo- bo . .",
            "/ay may lo- bo /la la",
            "/ay mai lo- bo /la la",
        ),
        ("lo- bo . .", "lo- boh . .", "/lo- bo /la la", "/lo- boh /la la"),
        ("a b _ c .", "a _ b c .", "/a b _ c /d", "/a _ b c /d"),
        ("qui- et _ .", "qu- i- et .", "qui- et _ now", "qu- i- et now"),
        ("a may _ _ b", "a mai _ _ b", "/a /new line /may b", "/a /new line /mai b"),
        ("a may b", "a mai b", "a might b", "a might b"),
        ("la la la", "la lo la", "la la la", "la lo la"),
        ("a uh b", "a . b", "a uh b", "a . b"),
        ("a . b .", "a oh b oh", "a . b c", "a oh b c"),
        ("/a b /c d .", "/a /b c d .", "/a b /c d /e", "/a /b c d /e"),
        (". . .", "la la la", "one two _", "one two _"),
    ],
)
def test_corrections_stay_when_the_words_are_placed_again(node, placed, corrected, fresh, kept):
    notes = [sung(each) for each in (fresh, placed, corrected)]
    assert spelt(node("return withCorrections(...given)", notes)) == kept


@pytest.mark.parametrize(
    "there_and_back",
    [
        "[0.3, 0.2, -0.5].map((seconds) => (notes) => edits.move(notes, 1, seconds, 0, 9))",
        "[-0.4, 0.8, -0.4].map((seconds) => (notes) => edits.move(notes, [1, 2], seconds, 0, 9))",
        "[2.5, 1.5, 2].map((time) => (notes) => edits.resize(notes, 1, 'offset', time, 9))",
    ],
)
def test_a_neighbour_that_gave_way_is_whole_again_even_after_a_reload(node, there_and_back):
    script = f"""
      let version = versionOf(given);
      for (const edit of {there_and_back}) {{
        version.edit({{ notes: edit(version.notes) }});
        version = reloaded(version);
      }}
      return [version.isEdited, version.notes.map((note) => version.untouched.has(note))];"""
    is_edited, untouched = node(script, sung("a b c d"))
    assert (is_edited, untouched[0], untouched[-1]) == (False, True, True)


def choir(text):
    """From "s 0 2 72, a 1 2 65": each note's voice, onset, offset and pitch."""
    voices = {voice[0]: voice for voice in VOICES}
    return [
        {"voice": voices[voice], "onset": float(on), "offset": float(off), "pitch": int(pitch)}
        for voice, on, off, pitch in map(str.split, text.split(","))
    ]


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("s 0 4 72, a 1.5 2 65", "s 0 1.5 72, s 1.5 2 65, s 2 4 72, a 1.5 2 72"),
        ("s 0 2 72, a 0 0.5 65", "s 0 0.5 65, s 0.5 2 72, a 0 0.5 72"),
        ("s 0 1 72, s 1 3 74, a 0.5 2 65", "s 0 .5 72, s .5 2 65, s 2 3 74, a .5 1 72, a 1 2 74"),
        ("s 0 1.04 72, s 1.04 2 74, a 0.05 1.1 65", "s .05 1.1 65, s 1.1 2 74, a 0 1.04 72"),
        ("s 0 1 72, a 2 3 65", "s 0 1 72, s 2 3 65"),
    ],
)
def test_only_the_overlap_changes_voice_and_it_comes_back(node, before, after):
    script = """
      const [there, chosen] = edits.toVoice(given, [given.length - 1], "soprano");
      return [there, there[chosen].pitch, edits.toVoice(there, chosen, "alto")[0]];"""
    there, chosen_pitch, back = node(script, choir(before))
    for note in (*there, *back):
        note.pop("confidence", None)
    assert (there, chosen_pitch, back) == (choir(after), 65, choir(before))


def test_random_edits_lose_no_letter_and_leave_lines_on_syllables(node):
    script = """
      let [seed, notes] = [1, given];
      const random = (size) => ((seed = (seed * 16807) % 2147483647) / 2147483647) * size;
      return Array.from({ length: 400 }, () => {
        const index = Math.floor(random(notes.length - 1));
        const steps = [
          () => edits.split(notes, index, 0),
          () => edits.move(notes, index, random(2) - 1, 0, 99),
          () => edits.add(notes, random(99), 60, 99),
          () => (notes.length > 20 ? edits.merge(notes, index) : notes),
          () => (notes.length > 20 ? edits.remove(notes, [index, index + 1]) : notes),
        ];
        return (notes = steps[Math.floor(random(steps.length))]());
      });"""
    for notes in node(script, sung(5 * "/Code Mon- key _ get up /get cof- fee _ ")):
        lyrics = [note.get("lyric", "_") for note in notes]
        words = " ".join(lyric for lyric in lyrics if lyric != "_").replace("- ", "")
        assert words.split() == 5 * ["Code", "Monkey", "get", "up", "get", "coffee"]
        assert all(note.get("lyric", "_") != "_" for note in notes if "starts_line" in note)


def test_work_in_the_first_format_of_the_store_opens_whole(node):
    script = """
      const timing = { notes: given, barStarts: [] };
      const [lineStarts, raised] = [[0, 2], given.with(1, { ...given[1], pitch: 62 })];
      const steps = [given, raised].map((notes) => ({ notes, music: {}, timing, lineStarts }));
      const work = { found: [], untouched: new Set(given), steps, position: 1, inAFile: raised };
      const version = new Version(structuredClone(work));
      version.markInFile("lrc");
      return [
        version.steps.map((step) => step.notes),
        version.notes.map((note) => version.untouched.has(note)),
        version.notes[0] === version.steps[0].notes[0],
        version.hasUnsavedEdits,
      ];"""
    steps, untouched, is_shared, is_unsaved = node(script, sung("a b c d"))
    assert list(map(spelt, steps)) == 2 * ["/a b /c d"]
    assert (untouched, is_shared, is_unsaved) == ([True, False, True, True], True, False)
