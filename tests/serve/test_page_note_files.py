"""A note file goes to the take that it was meant for."""

import shutil

import pytest
from browsing import (
    button,
    download,
    downloaded_notes,
    notices,
    open_file,
    open_recent,
    press,
    summary,
    wait_until_kept,
)
from playwright.sync_api import expect

pytestmark = pytest.mark.slow
TWO_NOTES = "onset,offset,pitch\n0.1,0.5,60\n0.6,1,62\n"


def test_a_recording_opens_with_its_notes(
    page, demo, demo_notes, heard, tmp_path, assert_same_notes
):
    page.set_input_files("#file", demo.with_suffix(".csv"))
    expect(notices(page)).to_contain_text("Now open the recording")
    open_file(page, demo)
    expect(notices(page)).to_contain_text(f"demo.csv has {len(demo_notes)} notes")
    assert_same_notes(downloaded_notes(page, tmp_path), demo_notes, seconds=0, semitones=0)

    press(page, "Home Delete")
    midi = download(page, "MIDI", tmp_path)
    press(page, "Control+z Control+z")
    expect(summary(page)).to_have_text(f"{len(heard)} notes")
    page.set_input_files("#file", midi)
    expect(summary(page)).to_have_text(f"{len(demo_notes) - 1} notes, edited")

    (tmp_path / "words.txt").write_text("Row, row, row your boat")
    page.set_input_files("#file", tmp_path / "words.txt")
    expect(page.get_by_role("alert")).to_contain_text("Could not open the notes: words.txt")
    button(page, "Use it as lyrics").click()
    expect(page.get_by_role("textbox", name="The lyrics")).to_have_value("Row, row, row your boat")
    expect(summary(page)).to_have_text(f"{len(demo_notes) - 1} notes, edited")


def test_a_note_file_of_another_name_gets_a_question(page, clip, tmp_path):
    other = shutil.copy(clip, tmp_path / "other.flac")
    (table := tmp_path / "clip.csv").write_text(TWO_NOTES)

    def drop_it_first():
        page.goto(page.url.partition("#")[0])
        page.set_input_files("#file", table)
        expect(notices(page)).to_contain_text("Now open the recording")

    open_file(page, other)
    press(page, "Home Delete")
    wait_until_kept(page)
    edited = summary(page).inner_text()
    page.set_input_files("#file", table)
    expect(notices(page)).to_contain_text("clip.csv is not named after other.flac")

    drop_it_first()
    button(page, "Close").click()
    open_recent(page, "other.flac.* not downloaded")
    wait_until_kept(page)
    expect(notices(page)).to_be_empty()

    drop_it_first()
    open_recent(page, "other.flac.* not downloaded")
    expect(notices(page)).to_contain_text("clip.csv is not named after other.flac")
    expect(summary(page)).to_have_text(edited)
    button(page, "Use its notes").click()
    expect(summary(page)).to_have_text("2 notes, edited")

    open_file(page, clip)  # the file has had its take
    expect(page.locator("#name")).to_have_text("clip.flac")
    wait_until_kept(page)
    expect(summary(page)).not_to_contain_text("edited")


def test_a_file_without_notes_is_refused_on_the_first_view(page, tmp_path):
    for name, text in (("empty.txt", ""), ("words.txt", "Row, row, row your boat")):
        (tmp_path / name).write_text(text)
        page.set_input_files("#file", tmp_path / name)
        expect(page.get_by_role("alert")).to_contain_text(f"Could not open the notes: {name}")
        expect(notices(page)).not_to_contain_text("Now open")
