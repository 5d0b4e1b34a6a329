"""Recording on the page, and that no work is lost."""

import re

import numpy as np
import pytest
import soundfile
from browsing import (
    button,
    download,
    downloaded_json,
    downloaded_notes,
    new_profile,
    open_file,
    press,
    state,
    wait_for_score,
    wait_until_kept,
)
from playwright.sync_api import expect
from serving import eventually, serving

import dtmst
from dtmst.formats import read_notes

# Lets a test cut the page's WebSocket, and point later ones at a route that does not exist.
UNPLUGGABLE = """
window.WebSocket = class extends WebSocket {
  constructor(url) {
    super(window.isUnplugged ? new URL("nothing", url) : url);
    window.socket = this;
  }
};
"""
STALL_THE_STORE = """() => {
  IDBDatabase.prototype.transaction = () => ({ objectStore: () => ({ get: () => ({}) }) });
}"""
WOULD_WARN = "!dispatchEvent(new Event('beforeunload', { cancelable: true }))"


@pytest.fixture
def profile(browser):
    with new_profile(browser) as profile:
        yield profile


@pytest.fixture
def page(profile, server):
    """These tests close their tabs, or change the store's limits, so each has its own profile."""
    page = profile.new_page()
    page.goto(server.url)
    return page


def test_edits_outlast_a_reload_a_closed_tab_and_the_server(profile, demo, heard, tmp_path):
    page = profile.new_page()
    with serving(tmp_path) as first:
        page.goto(first.url)
        expect(page.locator("#recent")).to_be_hidden()
        open_file(page, demo)
        page.select_option("#key", "E major")
        page.focus("#viewport")
        press(page, "Home Delete")
        wait_until_kept(page)
        page.evaluate(STALL_THE_STORE)
        press(page, "Delete")  # whose write is still under way when the page goes
        assert not page.evaluate(WOULD_WARN)
        page.reload()
        expect(page.locator("#summary")).to_have_text(f"{len(heard) - 2} notes, edited")
        press(page, "Control+z")
        wait_until_kept(page)
        page.close()
    with serving(tmp_path, "--port", first.address[1]) as second:
        page = profile.new_page()
        page.goto(second.url)
        expect(page.locator("#recent")).to_contain_text("only in this browser")
        page.get_by_role("button", name=re.compile("demo.flac .* not downloaded")).click()
        saved = downloaded_json(page, tmp_path)
        assert (saved["key"], len(saved["notes"])) == ("E major", len(heard) - 1)
        press(page, "Space")
        page.wait_for_function("() => audio.currentTime > 0")

        button(page, "Recent").click()
        page.once("dialog", lambda dialog: dialog.accept())
        button(page, "Delete demo.flac").click()
        expect(page.locator("#welcome")).to_be_visible()
        page.reload()
        assert page.evaluate("import('./static/store.js').then((s) => s.summaries())") == []
        assert eventually(lambda: not second.files())


def test_a_file_comes_back_with_its_edits_and_two_tabs_overwrite_nothing(page, server, demo, heard):
    open_file(page, demo)
    press(page, "Home Delete")
    wait_until_kept(page)
    other = page.context.new_page()
    other.goto(server.url)
    open_file(other, demo)
    expect(other.locator("#notices")).to_contain_text("Your earlier edits of this file are back")
    press(other, "Home Delete Delete")
    wait_until_kept(other)

    press(page, "Delete")
    expect(page.locator("#notices")).to_contain_text("kept as a copy")
    wait_until_kept(page)
    button(other, "Start afresh").click()
    expect(other.locator("#summary")).to_have_text(f"{len(heard)} notes")
    wait_until_kept(other)
    button(other, "Recent").click()
    counts = [re.compile(f"· {len(heard) - deleted} notes") for deleted in (0, 2, 3)]
    expect(other.locator("#takes li")).to_have_text(counts)


def test_a_full_store_warns_and_only_a_note_file_counts_as_saved(page, server, demo, tmp_path):
    quota = {"origin": server.url, "quotaSize": 1000}
    page.context.new_cdp_session(page).send("Storage.overrideQuotaForOrigin", quota)
    open_file(page, demo)
    expect(page.get_by_role("alert")).to_contain_text("The browser's store is full")
    expect(page.locator("#kept")).to_have_text("not kept")
    press(page, "Home Delete")
    download(page, "Preview, WAV", tmp_path)
    assert page.evaluate(WOULD_WARN)
    with page.expect_event("dialog") as asked:
        page.once("dialog", lambda dialog: dialog.dismiss())
        page.set_input_files("#file", demo)
    assert "not downloaded your edits" in asked.value.message
    download(page, "CSV", tmp_path)
    assert not page.evaluate(WOULD_WARN)


def test_a_take_from_a_newer_release_is_left_alone(page):
    page.evaluate("""async () => {
        await (await import("./static/store.js")).summaries();
        const request = indexedDB.open("dtmst");
        await new Promise((resolve) => (request.onsuccess = resolve));
        const transaction = request.result.transaction("summaries", "readwrite");
        transaction.objectStore("summaries").put({ key: "a", name: "a.wav", format_version: 2 });
        await new Promise((resolve) => (transaction.oncomplete = resolve));
    }""")
    page.reload()
    page.get_by_role("button", name="a.wav Stored by a newer release").click()
    expect(page.get_by_role("alert")).to_contain_text("Upgrade dtmst")


def test_a_recording_opens_with_its_notes(
    page, demo, demo_notes, heard, tmp_path, assert_same_notes
):
    page.set_input_files("#file", demo.with_suffix(".csv"))
    expect(page.locator("#notices")).to_contain_text("Now open the recording")
    open_file(page, demo)
    expect(page.locator("#notices")).to_contain_text(f"demo.csv has {len(demo_notes)} notes")
    assert_same_notes(downloaded_notes(page, tmp_path), demo_notes, seconds=0, semitones=0)

    press(page, "Home Delete")
    midi = download(page, "MIDI", tmp_path)
    press(page, "Control+z Control+z")
    expect(page.locator("#summary")).to_have_text(f"{len(heard)} notes")
    page.set_input_files("#file", midi)
    expect(page.locator("#summary")).to_have_text(f"{len(demo_notes) - 1} notes, edited")

    (tmp_path / "words.txt").write_text("Row, row, row your boat")
    page.set_input_files("#file", tmp_path / "words.txt")
    expect(page.get_by_role("alert")).to_contain_text("Could not open the notes: words.txt")
    button(page, "Use it as lyrics").click()
    expect(page.get_by_role("textbox", name="The lyrics")).to_have_value("Row, row, row your boat")
    expect(page.locator("#summary")).to_have_text(f"{len(demo_notes) - 1} notes, edited")


def test_a_take_to_a_click_keeps_its_bars_and_outlasts_a_closed_tab(page, server, tmp_path):
    button(page, "Microphone and click").click()
    expect(page.get_by_role("dialog")).to_be_visible()
    if button(page, "Show all microphones").count():
        button(page, "Show all microphones").click()
    page.get_by_role("combobox", name="Microphone").select_option(label="Fake Audio Input 2")
    page.get_by_label("Count-in").select_option("1 bar")
    page.fill("#click-tempo", "240")
    page.select_option("#click-metre", "3/4")
    page.get_by_label("Click while I sing").check()
    page.evaluate("""() => {
        const open = navigator.mediaDevices.getUserMedia.bind(navigator.mediaDevices);
        navigator.mediaDevices.getUserMedia = async (wish) => (window.stream = await open(wish));
    }""")
    button(page, "Start recording").click()
    expect(page.locator("#tuner")).to_have_text(re.compile(r"[A-G].?\d\s+.\d+¢"))
    assert page.evaluate("stream.getTracks()[0].label") == "Fake Audio Input 2"
    stored = "import('./static/store.js').then((store) => store.summaries())"
    assert eventually(lambda: any(each["duration"] > 2.5 for each in page.evaluate(stored)))
    clicks, times = page.evaluate("[tones, toneTimes]")
    assert [pitch == clicks[0] for pitch in clicks[:7]] == [1, 0, 0, 1, 0, 0, 1]
    np.testing.assert_allclose(np.diff(times), 0.25)
    page.close()

    page = page.context.new_page()
    page.goto(server.url)
    page.get_by_role("button", name=re.compile("take-.* not transcribed yet")).click()
    wait_for_score(page)
    saved = downloaded_json(page, tmp_path)
    assert (saved["tempo"], saved["metre"]) == (240, "3/4")
    assert state(page, "state.grid.beats.slice(0, 3)") == [0, 0.25, 0.5]
    assert soundfile.info(download(page, "Your recording", tmp_path)).duration > 2.5
    assert saved["notes"][0]["onset"] < 0.3  # the demo's 0.8 s of silence went by in the count-in


def test_a_take_from_the_microphone_survives_a_dropped_connection(
    page, heard, tmp_path, assert_same_notes
):
    page.evaluate(UNPLUGGABLE + "null")
    button(page, "Record").click()
    page.wait_for_selector("#box-1")
    assert page.get_attribute("#box-0", "data-name").startswith("C♯4")
    page.evaluate("isUnplugged = true; socket.close()")
    expect(page.locator("#notices")).to_contain_text("Still recording")
    page.evaluate("isUnplugged = false")
    page.wait_for_selector("text=Still recording", state="detached")
    page.wait_for_selector(f"#box-{page.locator('#notes > *').count() + 1}")

    page.route("**/api/recordings?*", lambda route: route.abort(), times=1)
    button(page, "Stop").click()
    expect(page.get_by_role("alert")).to_contain_text("Your recording is safe")
    recording = download(page, "Save the recording", tmp_path)
    button(page, "Try again").click()
    wait_for_score(page)
    table = download(page, "CSV", tmp_path)
    assert table.stem == recording.stem
    notes = read_notes(table)
    assert_same_notes(notes, dtmst.transcribe(recording).notes)
    # On a busy machine, the fake microphone stutters, which may cut a note in two.
    sung, found = ([note.pitch for note in each] for each in (heard[:4], notes))
    assert re.search(".*".join(f"{pitch:g}" for pitch in sung), str(found))


def test_a_refused_microphone_and_a_take_at_the_limit_are_explained(page):
    page.evaluate("""async () => {
        const { serverInfo } = await import("./static/opening.js");
        (await serverInfo()).limits.max_minutes = 1 / 60;
        navigator.mediaDevices.getUserMedia = async () => {
          delete navigator.mediaDevices.getUserMedia;
          throw new DOMException("", "NotAllowedError");
        };
    }""")
    button(page, "Record").click()
    expect(page.get_by_role("alert")).to_contain_text("may not use the microphone")
    button(page, "Record").click()
    wait_for_score(page)
    expect(page.get_by_role("status")).to_contain_text("a take may last 0:01 at most")
    expect(button(page, "Your recording")).to_be_visible()
