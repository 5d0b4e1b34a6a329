"""Recording on the page."""

import re

import numpy as np
import pytest
import soundfile
from browsing import button, download, downloaded_json, state, summaries, wait_for_score
from playwright.sync_api import expect
from serving import eventually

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
# Notes the audio clock when the take starts, and counts the frames and how often the roll is drawn.
WATCH_THE_TAKE = """async () => {
  window.AudioWorkletNode = class extends AudioWorkletNode {
    constructor(...given) {
      super(...given);
      window.clock = this.context;
      this.port.addEventListener("message", () => (window.blocks = (window.blocks ?? 0) + 1));
      const post = this.port.postMessage.bind(this.port);
      this.port.postMessage = (time) => (post(time), (window.startedAt ??= clock.currentTime));
    }
  };
  [window.frames, window.draws] = [0, 0];
  const count = () => (frames++, requestAnimationFrame(count));
  count();
  (await import("./static/state.js")).watch(["duration"], () => draws++);
}"""
# The page is busy while this much is sung, so the blocks queue up, and Stop comes before them.
SING_INTO_A_BUSY_PAGE = """([seconds, stops]) => {
  for (const until = clock.currentTime + seconds; clock.currentTime < until; );
  const sung = clock.currentTime - startedAt;
  if (stops) document.querySelector("#stop").click();
  return sung;
}"""


def test_stop_keeps_every_sample_on_a_throttled_processor(page, demo, tmp_path):
    page.evaluate(WATCH_THE_TAKE)
    button(page, "Record").click()
    page.wait_for_function("() => window.blocks")
    page.set_input_files("#file", demo)
    expect(page.get_by_role("alert")).to_contain_text("demo.flac while you record")
    processor = page.context.new_cdp_session(page)
    processor.send("Emulation.setCPUThrottlingRate", {"rate": 6})
    try:
        page.evaluate(SING_INTO_A_BUSY_PAGE, [1, False])
        page.wait_for_function("() => blocks > 25")
        assert page.evaluate("draws <= frames + 1")
        sung_s = page.evaluate(SING_INTO_A_BUSY_PAGE, [1, True])
    finally:
        processor.send("Emulation.setCPUThrottlingRate", {"rate": 1})
    wait_for_score(page)
    assert soundfile.info(download(page, "Your recording", tmp_path)).duration > sung_s - 0.1


@pytest.mark.slow
def test_a_take_to_a_click_keeps_its_bars_and_outlasts_a_closed_tab(open_tab, tmp_path):
    page = open_tab()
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
    assert eventually(lambda: any(each["duration"] > 2.5 for each in summaries(page)))
    clicks, times = page.evaluate("[tones, toneTimes]")
    assert [pitch == clicks[0] for pitch in clicks[:7]] == [1, 0, 0, 1, 0, 0, 1]
    np.testing.assert_allclose(np.diff(times), 0.25)
    page.close()

    page = open_tab()
    page.get_by_role("button", name=re.compile("take-.* not transcribed yet")).click()
    wait_for_score(page)
    saved = downloaded_json(page, tmp_path)
    assert (saved["tempo"], saved["metre"]) == (240, "3/4")
    assert state(page, "state.grid.beats.slice(0, 3)") == [0, 0.25, 0.5]
    assert soundfile.info(download(page, "Your recording", tmp_path)).duration > 2.5
    assert saved["notes"][0]["onset"] < 0.3  # the demo's 0.8 s of silence went by in the count-in


@pytest.mark.slow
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


@pytest.mark.slow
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
