"""A score beside a take."""

from dataclasses import replace

import pytest
from browsing import button, download, notices, state
from playwright.sync_api import expect

import dtmst

pytestmark = pytest.mark.slow


@pytest.fixture
def score(tmp_path, heard):
    """The demo's tune, a fourth higher and with another fifth note."""
    notes = [replace(n, pitch=n.pitch + 5 + 3 * (k == 4)) for k, n in enumerate(heard)]
    dtmst.Transcription(notes).save(path := tmp_path / "tune.musicxml")
    return path


def test_a_score_beside_a_take_shows_the_faults_and_a_click_plays_one(
    page, demo, heard, score, tmp_path
):
    page.set_input_files("#file", [demo, score])
    expect(page.locator("#verdict")).to_contain_text("5 semitones lower than written")
    expect(page.locator("#summary")).to_have_text(f"{len(heard)} notes")
    page.locator("#faults button", has_text="3 semitones too low").click()
    expect(page.locator("#play")).to_have_text("Pause")
    expect(page.locator("#play")).to_have_text("Play")
    assert heard[4].onset < state(page, "state.time") < heard[4].offset + 2
    assert page.evaluate("tones") == []
    assert download(page, "Marked score", tmp_path).name == "demo.comparison.pdf"

    button(page, "Put it away").click()
    expect(page.locator("#compared")).to_contain_text("Against the notes above")
    expect(page.locator("#faults")).to_be_empty()


def test_a_score_waits_for_a_take_from_the_microphone(page, score):
    page.set_input_files("#file", score)
    expect(notices(page)).to_contain_text("or record it")
    button(page, "Record").click()
    page.wait_for_function("() => document.querySelectorAll('#notes > *').length > 2")
    page.click("#stop")
    expect(page.locator("#compared")).to_have_text("Against tune.musicxml")
    expect(page.locator("#verdict")).to_contain_text("rade")
