"""Chords and sections on the page: seen, heard, corrected, kept and downloaded."""

from dataclasses import replace

import numpy as np
import pytest
from browsing import (
    button,
    download,
    downloaded_json,
    drag,
    open_file,
    press,
    wait_for_score,
    wait_until_kept,
)
from playwright.sync_api import expect

import dtmst
from dtmst.music.band import Band
from dtmst.saving import FORMATS

pytestmark = pytest.mark.slow


@pytest.fixture
def song(page, clip, tmp_path):
    """The clip, with a file that gives it a band: a beat lasts 0.5 s, and a chord two beats."""
    labels = tuple(label for label in ("G", "E:min7", "C", "D/3") for _ in range(2))
    band = Band(np.arange(8) / 2, np.resize([0.95, 0.02, 0.02, 0.02], 8), labels)
    replace(dtmst.transcribe(clip), band=band).save(tmp_path / "clip.json")
    open_file(page, clip, tmp_path / "clip.json")
    expect(chords(page)).to_have_text(["G", "Em7", "C", "D/F#"])
    return page


def chords(page):
    return page.locator("#chords-lane > div")


def starts(page, folder):
    return [(each["onset"], each["label"]) for each in downloaded_json(page, folder)["chords"]]


def test_chords_are_corrected_with_the_keys_and_outlast_new_bars(song, tmp_path):
    page = song
    press(page, "c Enter")
    page.keyboard.type("bbmaj7\nQ\n")
    expect(page.get_by_role("alert")).to_contain_text("'Q' is no chord")
    expect(page.locator("#mark-chords")).to_have_value("C")
    press(page, "Escape Delete")
    expect(chords(page)).to_have_text(["G", "Bbmaj7", "D/F#"])
    press(page, "End Control+ArrowLeft Control+ArrowLeft")
    assert starts(page, tmp_path) == [(0, "G"), (1, "Bb:maj7"), (2, "D/3")]
    press(page, "Control+z")
    assert starts(page, tmp_path)[2] == (2.5, "D/3")

    page.locator("#music [name=key]").select_option("E major")
    page.locator("#music [name=metre]").select_option("3/4")
    wait_until_kept(page)
    page.reload()
    expect(chords(page)).to_have_text(["G", "Bbmaj7", "D/F#"])
    page.locator("#music [name=transpose]").fill("1")
    rows = download(page, "Chord labels", tmp_path).read_text().splitlines()
    assert [row.split()[2] for row in rows if row[-1] != "N"] == ["Ab", "B:maj7", "Eb/3"]

    page.get_by_label("With chords").uncheck()
    expect(chords(page)).to_have_count(0)
    assert "<harmony" not in download(page, "MusicXML", tmp_path).read_text()


def test_chords_are_heard_dragged_and_added_with_a_pointer(song, tmp_path):
    page = song
    chords(page).nth(2).tap()
    assert page.evaluate("tones.splice(0)") == [48, 55, 60, 64]
    width = page.locator("#chords-2").bounding_box()["width"]
    drag(page, "#chords-2", width / 2, 0)
    chords(page).nth(0).tap()
    button(page, "New chord").tap()
    page.keyboard.type("Am\n")
    button(page, "New section").tap()
    page.keyboard.type("<i>Verse\n")
    expect(page.locator("#sections-lane > div").first).to_have_text("<i>Verse")
    assert starts(page, tmp_path)[:4] == [(0, "G"), (0.5, "A:min"), (1, "E:min7"), (2.5, "C")]
    wait_for_score(page)
    expect(page.locator("#score .harm")).to_have_count(5)
    assert "| G Am Em7 . |" in download(page, "ChordPro", tmp_path).read_text()

    page.locator("#notes > div").first.tap()
    page.get_by_role("tab", name="Lyrics").tap()
    page.get_by_label("Syllable").fill("la")
    page.keyboard.press("Enter")
    assert "]la" in download(page, "ChordPro", tmp_path).read_text().replace(" ", "")
    expect(page.locator("#formats [value]:visible")).to_have_count(len(FORMATS))

    def lowest_tone_played():
        press(page, "Escape Home")  # which sounds the first note
        page.evaluate("tones.length = 0")
        press(page, "Space")
        page.wait_for_function("() => tones.length > 0")
        press(page, "Space")
        return min(page.evaluate("tones"))

    assert lowest_tone_played() < 48
    page.get_by_label("Play chords").uncheck()
    page.locator("#viewport").focus()
    assert lowest_tone_played() > 48
