"""Any number of voices on the page, and one singer's part."""

import numpy as np
import pytest
import soundfile
from browsing import (
    download,
    downloaded_json,
    open_file,
    press,
    state,
    wait_for_score,
    wait_until_kept,
)
from playwright.sync_api import expect
from test_ensemble import CADENCE, sing
from tones import RATE

import dtmst

pytestmark = pytest.mark.slow
PITCHES = {"soprano 1": 76, "soprano 2": 72, "alto": 67, "tenor": 60, "Bo": 55, "bass": 48}


def staves(page):
    return page.locator("#score .measure").first.locator(".staff")


def test_six_voices_are_edited_and_one_part_is_shown_and_saved(page, tmp_path):
    soundfile.write(tmp_path / "six.wav", np.zeros(5 * 8000), 8000)
    notes = [
        dtmst.Note(0.5 + 0.8 * n, 1.3 + 0.8 * n, pitch + n % 2, voice=voice)
        for n in range(4)
        for voice, pitch in PITCHES.items()
    ]
    dtmst.Transcription(notes).save(tmp_path / "six.csv")
    open_file(page, tmp_path / "six.wav", tmp_path / "six.csv")
    expect(page.locator("#legend li")).to_have_text([name.capitalize() for name in PITCHES])
    expect(staves(page)).to_have_count(6)
    colours = "boxes => boxes.map(box => getComputedStyle(box).borderColor)"
    assert len(set(page.locator("#notes > *").evaluate_all(colours))) == 6

    page.click("#score .note[id^=note-] .notehead >> nth=0")
    page.focus("#viewport")
    press(page, "Control+ArrowDown 5")  # the second soprano's first note changes place with Bo's
    expect(page.locator("#inspector [name=voice]")).to_have_value("Bo")

    page.select_option("#download [name=part]", "soprano 2")
    expect(staves(page)).to_have_count(1)
    wait_for_score(page)
    page.click("#score .note .notehead >> nth=1")
    assert state(page, "[state.notes[state.selected].voice, state.time]") == ["soprano 2", 1.3]
    path = download(page, "MIDI", tmp_path)
    assert path.name == "six soprano 2.mid"
    assert [note.pitch for note in dtmst.load(path).notes] == [55, 73, 72, 73]
    assert state(page, "state.version.hasUnsavedNotes")
    assert len(downloaded_json(page, tmp_path)["notes"]) == len(notes)

    wait_until_kept(page)
    page.reload()
    expect(page.locator("#legend li")).to_have_count(6)
    expect(staves(page)).to_have_count(6)


def test_a_duet_is_counted_and_then_named(page, tmp_path):
    soundfile.write(tmp_path / "duet.wav", sing([CADENCE["soprano"], CADENCE["bass"]]), RATE)
    open_file(page, tmp_path / "duet.wav")
    page.click("#source label:text('A choir')")
    expect(page.locator("#voices")).to_have_attribute("placeholder", "2 (auto)")
    expect(staves(page)).to_have_count(2)
    page.fill("#voices", "alto, tenor")
    press(page, "Tab")
    expect(page.locator("#legend li")).to_have_text(["Alto", "Tenor"])
