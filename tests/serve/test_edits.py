"""The page's edits and their history, without a browser."""

import pytest
from scripting import node_in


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
        ("{ notes: edits.move(given, 0, 0, 1, 9), music: { transpose: 2 } }", set()),
        ("{ notes: given.with(1, { ...given[1], starts_line: true }) }", {"json", "lrc"}),
        ("version.retimed({ key: 'G major' })", {"mid", "quantised", "json", "musicxml"}),
        ("version.retimed({ tempo: 90 })", {"mid", "quantised", "json", "musicxml"}),
        ("version.retimed({ metre: '3/4' })", {"mid", "quantised", "json", "musicxml"}),
        ("version.retimed({}, [1])", {"quantised", "musicxml"}),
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
