"""The formats that show one line of the lyrics at a time, read back by FFmpeg."""

import re
from dataclasses import replace

import av
import pytest

from dtmst import Note, Transcription
from dtmst.formats.timed_lines import JOINER

NOTES = [
    Note(2, 2.5, 60, lyric="A-", starts_line=True),
    Note(2.5, 3, 62, lyric="ma-"),
    Note(3, 3.25, 64, lyric="_"),
    Note(3.25, 3.5, 64, lyric="zing"),
    Note(3.8, 4.8, 60, lyric="grace,"),
    Note(5, 6, 60, lyric="歌", starts_line=True),
    Note(6, 7, 60, lyric="う"),
    Note(20, 21, 60),
    Note(3599.996, 3601, 60, lyric="Amen", starts_line=True),
]
NAMES = ["a.srt", "a.ass", "a.lines.lrc"]


def entries(path):
    """The start, the end and the text of each, in which FFmpeg gives any markup as ASS does."""
    with av.open(path) as file:
        return [
            (float(start), float(start + packet.duration * packet.time_base), text)
            for packet in file.demux()
            if packet.size
            for each in packet.decode()
            if (text := each.ass.decode().split(",", 8)[8])
            for start in [packet.pts * packet.time_base]
        ]


def shown(text):
    """As libass shows it."""
    return re.sub(r"(?<!\\)\{.*?}|\\(?=[{}])|\\[Nnh]", "", text).replace(JOINER, "")


@pytest.mark.parametrize("name", NAMES)
def test_each_line_is_one_entry(tmp_path, name):
    Transcription(NOTES).save(tmp_path / name)
    found = entries(tmp_path / name)
    assert [shown(text) for *_, text in found] == ["Amazing grace,", "歌う", "Amen"]
    lead_s = 1.5 * name.endswith("ass")
    assert [start + lead_s for start, *_ in found] == pytest.approx([2, 5, 3600], abs=0.011)
    assert [end for _, end, _ in found[:2]] == [5, 7 if name.endswith("lrc") else 7.5]


def test_each_syllable_is_swept_while_it_is_sung_or_held(tmp_path):
    Transcription(NOTES).save(tmp_path / "a.ass")
    start, _, text = entries(tmp_path / "a.ass")[0]
    assert start == 0.5
    assert text == r"{\k150}{\kf50}A{\kf75}ma{\kf25}zing {\k30}{\kf100}grace,"


@pytest.mark.parametrize("name", NAMES[:2])
def test_a_lyric_is_no_markup(tmp_path, name):
    lyrics = [r"{\an8}", "{x}", r"a\Nb", "<i>", "</i>", "-->", "c\\", "[00:09.00]", "1,2"]
    notes = [Note(n, n + 1, 60, lyric=text, starts_line=not n) for n, text in enumerate(lyrics)]
    Transcription(notes).save(tmp_path / name)
    ((*_, text),) = entries(tmp_path / name)
    typed = " ".join(lyrics)
    assert shown(text) == (typed if name == "a.ass" else typed.replace("{", "(").replace("}", ")"))


def test_a_lyric_is_no_time_in_lrc(tmp_path):
    Transcription([Note(1, 2, 60, lyric="[00:09.00]la")]).save(tmp_path / "a.lines.lrc")
    assert entries(tmp_path / "a.lines.lrc") == [(1, 2, f"{JOINER}[{JOINER}00:09.00]la")]


@pytest.mark.parametrize("name", NAMES)
def test_voices_take_turns_and_the_upper_one_is_shown_where_both_sing(tmp_path, name):
    sung = [(1, "soprano", "Hello"), (4, "bass", "Hi"), (7, "soprano", "Bye"), (7.1, "bass", "Oh")]
    notes = [Note(at, at + 1, 60, voice=voice, lyric=text) for at, voice, text in sung]
    Transcription(notes).save(tmp_path / name)
    assert [shown(text) for *_, text in entries(tmp_path / name)] == ["Hello", "Hi", "Bye"]


def test_the_title_and_the_artist_head_the_files(tmp_path, cli):
    replace(Transcription(NOTES[:5]), title="Grace [live]").save(tmp_path / "a.json")
    convert = ("convert", tmp_path / "a.json", "--artist", "Zoë", "--format")
    assert cli(*convert, "lrc,ass", "-o", tmp_path)[0] == 0
    assert cli(*convert, "lrc-lines", "-o", tmp_path / "b.lrc")[0] == 0
    head = "[ti:Grace (live)]\n[ar:Zoë]\n[00:02.00]"
    assert (tmp_path / "a.lrc").read_text("utf-8").startswith(f"{head}<00:02.00>Amazing")
    assert (tmp_path / "b.lrc").read_text("utf-8").startswith(f"{head}Amazing")
    assert "\nTitle: Zoë - Grace [live]\n" in (tmp_path / "a.ass").read_text("utf-8")
