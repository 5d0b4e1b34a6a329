"""The page, in headless Chromium."""

import json
import re
import shutil
from dataclasses import replace

import pytest
import soundfile
from playwright.sync_api import expect, sync_playwright
from serving import eventually
from tones import rock_band

import dtmst
from dtmst.formats import FORMATS, read_notes
from dtmst.training.labelled import read_labelled_folder

FLAGS = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --force-prefers-reduced-motion "
    "--use-fake-device-for-media-stream --use-fake-ui-for-media-stream"
)
# Keeps the pitch of each tone that the page starts.
EAVESDROP = """
window.tones = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (time) {
  tones.push(Math.round(69 + 12 * Math.log2(this.frequency.value / 440)));
  start.call(this, time);
};
"""
# Lets a test cut the page's WebSocket, and point later ones at a route that does not exist.
UNPLUGGABLE = """
window.WebSocket = class extends WebSocket {
  constructor(url) {
    super(window.isUnplugged ? new URL("nothing", url) : url);
    window.socket = this;
  }
};
"""
DESKTOP = {"width": 900, "height": 600}
expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser(tmp_path_factory, demo_samples):
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not on PATH: install Debian's chromium")
    voice = tmp_path_factory.mktemp("microphone") / "voice.wav"
    soundfile.write(voice, demo_samples, 16_000)
    flags = [*FLAGS.split(), f"--use-file-for-fake-audio-capture={voice}%noloop"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=flags)


@pytest.fixture(scope="module")
def tab(browser):
    page = browser.new_page(viewport=DESKTOP, has_touch=True)
    page.set_default_timeout(60_000)
    page.add_init_script(EAVESDROP + UNPLUGGABLE)
    return page


@pytest.fixture
def page(tab, server):
    """No test may see a script fail, or a request for another site."""
    faults = []
    listeners = {
        "pageerror": lambda error: faults.append(error),
        "request": lambda request: server.url in request.url or faults.append(request.url),
        "console": lambda line: "Security Policy" in line.text and faults.append(line.text),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)
    tab.set_viewport_size(DESKTOP)
    if not tab.is_visible("#welcome"):
        tab.goto(server.url)
    yield tab
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    tab.unroute_all()
    assert faults == []


def button(page, name):
    return page.locator(f'button:text-is("{name}"):visible, button[aria-label="{name}"]')


def wait_for_score(page):
    page.wait_for_selector("#score[aria-busy=false]")


def open_file(page, path):
    with page.expect_file_chooser() as chooser:
        button(page, "Open a file").press("Enter")
    chooser.value.set_files(path)
    wait_for_score(page)


def download(page, label, folder):
    with page.expect_download() as started:
        button(page, label).press("Enter")
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def press(page, keys):
    for key in keys.split():
        page.keyboard.press(key)


def drag(page, selector, right, up):
    box = page.locator(selector).bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + right, y - up, steps=2)
    page.mouse.up()


def test_a_dropped_file_is_shown_and_downloads_in_every_format(page, demo, heard, tmp_path):
    name = "<img src=x onerror=alert(1)>.flac"
    make = """([bytes, name]) => {
        const transfer = new DataTransfer();
        transfer.items.add(new File([Uint8Array.fromHex(bytes)], name));
        return transfer;
    }"""
    dropped = page.evaluate_handle(make, [demo.read_bytes().hex(), name])
    page.dispatch_event("#welcome", "drop", {"dataTransfer": dropped})
    wait_for_score(page)
    expect(page.locator("#name")).to_have_text(name)
    expect(page.locator("#notes > *")).to_have_count(len(heard))
    expect(page.locator("#score .note[id$='-0']")).to_have_count(len(heard))
    assert page.get_attribute("#curve", "d").count("L") > 300
    assert page.evaluate("[...document.fonts].map(font => font.status)") == ["loaded"]

    files = {}
    for format, entry in FORMATS.items():
        label = page.inner_text(f"#formats [value={format}]")
        files[format] = download(page, label, tmp_path)
        assert files[format].name.endswith(entry.suffixes[0])
    for format in ("mid", "csv", "json", "textgrid", "labels"):
        assert [note.pitch for note in read_notes(files[format])] == [note.pitch for note in heard]
    assert files["png"].read_bytes().startswith(b"\x89PNG")
    assert "&lt;img src=x" in files["svg"].read_text()


def test_mending_by_keyboard_makes_a_label_file(page, demo, heard, tmp_path, assert_same_notes):
    open_file(page, demo)
    press(page, "Home ArrowUp ArrowUp Shift+ArrowLeft Shift+ArrowLeft Alt+ArrowLeft")
    press(page, "ArrowRight s ArrowRight Shift+ArrowDown")
    press(page, "End ArrowLeft m ArrowLeft Delete Delete Delete Control+z Control+z")
    press(page, "Control+Shift+z Control+z")
    first, second, *rest, _, before_last, last = heard
    middle = (second.onset + second.offset) / 2
    expected = [
        dtmst.Note(first.onset - 0.02, first.offset - 0.03, first.pitch + 2),
        replace(second, offset=middle),
        replace(second, onset=middle, pitch=second.pitch - 12),
        *rest,
        replace(last, onset=before_last.onset),
    ]
    download(page, "CSV", tmp_path)
    shutil.copy(demo, tmp_path)
    (example,) = read_labelled_folder(tmp_path, None).examples
    assert_same_notes(example.notes, expected, seconds=0.002)
    wait_for_score(page)
    expect(page.locator("#score .note[id$='-0']")).to_have_count(len(expected))


def test_mending_by_mouse_and_zooming(page, demo, heard, tmp_path, assert_same_notes):
    open_file(page, demo)
    fitted = page.locator("#box-1").bounding_box()
    button(page, "Zoom in").click()
    box = page.locator("#box-1").bounding_box()
    assert box["width"] == pytest.approx(1.5 * fitted["width"], abs=1)
    second = box["width"] / (heard[1].offset - heard[1].onset)

    drag(page, "#box-0", -0.3 * second, 2 * box["height"])
    drag(page, "#box-1 [data-edge=offset]", 0.2 * second, 0)  # into the next note
    page.click("#score #note-3-0 .notehead")
    page.fill("#inspector [name=pitch]", "70")
    page.click("#box-4")
    button(page, "Delete").click()
    end = heard[1].offset + 0.2
    expected = [
        dtmst.Note(heard[0].onset - 0.3, heard[0].offset - 0.3, heard[0].pitch + 2),
        replace(heard[1], offset=end),
        replace(heard[2], onset=end),
        replace(heard[3], pitch=70),
        *heard[5:],
    ]
    assert_same_notes(read_notes(download(page, "MIDI", tmp_path)), expected, seconds=0.015)

    page.locator("#viewport").press("End")
    expect(page.locator(f"#box-{len(expected) - 1}")).to_be_in_viewport()
    expect(page.locator("#box-0")).not_to_be_in_viewport()


def test_no_run_of_edits_makes_notes_that_the_server_refuses(page, server, demo):
    take = server.upload(demo.read_bytes())
    notes = server.http.post(f"{take}/transcription").json()["notes"]
    edit = """async ([first, duration]) => {
        const { add, merge, move, remove, resize, split } = await import("./static/edits.js");
        let [seed, notes] = [1, first];
        const random = (size) => ((seed = (seed * 16807) % 2147483647) / 2147483647) * size;
        return Array.from({ length: 3000 }, () => {
          const [index, time] = [Math.floor(random(notes.length)), random(duration + 2) - 1];
          const steps = [
            () => move(notes, index, random(4) - 2, random(80) - 40, duration),
            () => resize(notes, index, "onset", time, duration),
            () => resize(notes, index, "offset", time, duration),
            () => split(notes, index, time),
            () => add(notes, Math.abs(time), 60, duration),
            () => (notes[index + 1] && random(2) < 1 ? merge(notes, index) : notes),
            () => (notes.length > 20 ? remove(notes, index) : notes),
          ];
          return (notes = steps[Math.floor(random(steps.length))]());
        }).filter((_, count) => count % 150 === 0).map((each) => JSON.stringify(each));
    }"""
    states = page.evaluate(edit, [notes, server.http.get(take).json()["duration"]])
    assert len(set(states)) == 20
    for state in states:
        answer = server.http.post(f"{take}/files/csv", json={"notes": json.loads(state)})
        assert answer.is_success, answer.text


def test_switching_uploads_nothing_and_loses_no_edit(page, demo, heard, tmp_path):
    open_file(page, demo)
    page.route("**/api/recordings?*", lambda route: route.abort())
    press(page, "Home Delete")
    page.get_by_label("As sung").check()
    expect(page.locator("#notices")).to_contain_text("Your edits are kept")
    page.get_by_label("Sensitivity").fill("0")
    expected = dtmst.transcribe(demo, mode="performed", sensitivity=0).notes
    assert len(expected) != len(heard)
    expect(page.locator("#notes > *")).to_have_count(len(expected))

    with page.expect_response("**/transcription"):
        page.select_option("#system", "paper")
    expect(page.locator("#busy")).to_be_hidden()
    expect(page.get_by_label("Sensitivity")).to_be_disabled()
    pitches = [note.pitch for note in read_notes(download(page, "CSV", tmp_path))]
    assert pitches == [note.pitch for note in dtmst.transcribe(demo, system="paper").notes]

    page.route("**/transcription", lambda route: None)  # a system that takes for ever
    page.select_option("#system", "crepe")
    button(page, "Cancel").click()
    expect(page.locator("#system")).to_have_value("paper")

    button(page, "Back to my edits").click()
    expect(page.locator("#summary")).to_have_text(f"{len(heard) - 1} notes, edited")
    page.fill("#tempo", "77")
    page.select_option("#key", "E major")
    page.select_option("#metre", "3/4")
    expect(page.locator("#score .tempo")).to_contain_text("77")
    expect(page.get_by_role("img", name="The score, in E major and 3/4")).to_be_visible()

    with page.expect_event("dialog") as asked:  # which is dismissed
        page.once("dialog", lambda dialog: dialog.dismiss())
        page.set_input_files("#file", demo)
    assert "not downloaded your edits" in asked.value.message
    saved = json.loads(download(page, "JSON", tmp_path).read_text())
    assert (saved["tempo"], saved["key"], len(saved["notes"])) == (77, "E major", len(heard) - 1)


def test_playback_of_the_recording_the_notes_or_both(page, demo, heard):
    open_file(page, demo)
    tones = [note.pitch for note in heard[5:7]]
    for what, is_muted, expected in (("Both", 0, tones), ("Recording", 0, []), ("Notes", 1, tones)):
        page.get_by_role("radio", name=what).check()
        page.click("#box-5")
        page.evaluate("tones.length = 0")
        press(page, "Space")
        page.wait_for_selector("#score .sounding:not([id^=note-5-])", state="attached")
        press(page, "Space")
        assert page.evaluate("tones")[:2] == expected
        assert page.evaluate("[audio.muted, audio.paused]") == [is_muted, True]
        cursor, box = (page.locator(each).bounding_box() for each in ("#cursor", "#box-6"))
        assert cursor["x"] + 2 >= box["x"]


def test_a_take_from_the_microphone_survives_a_dropped_connection(
    page, heard, tmp_path, assert_same_notes
):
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


def test_errors_are_in_plain_words_and_cost_no_work(page, server, demo, heard, tmp_path):
    before = server.files()
    open_file(page, demo)
    press(page, "Home Delete")
    wait_for_score(page)
    for content, words in ((b"text", "is not audio"), (bytes(5_000_001), "limit of 5 MB")):
        (tmp_path / "<b>.wav").write_bytes(content)
        page.once("dialog", lambda dialog: dialog.accept())
        page.set_input_files("#file", tmp_path / "<b>.wav")
        expect(page.get_by_role("alert")).to_contain_text(re.compile(f"file: <b>.wav .*{words}"))
    button(page, "Close").click()

    (folder,) = [path for path in server.files() - before if path.is_dir()]
    server.http.delete(f"/api/recordings/{folder.name}")  # as a restart or an idle hour would
    assert len(read_notes(download(page, "CSV", tmp_path))) == len(heard) - 1

    page.route("**/files/*", lambda route: route.abort())
    button(page, "MIDI").click()
    expect(page.get_by_role("alert")).to_contain_text("Is dtmst serve still running?")
    page.unroute_all()
    page.reload()
    assert eventually(lambda: server.files() <= before)


def test_it_fits_a_phone_and_takes_a_finger(page, demo, heard):
    page.set_viewport_size({"width": 340, "height": 700})
    open_file(page, demo)
    outside = """[...document.querySelectorAll("button, select, input, .card, #score svg")]
        .filter((each) => each.getBoundingClientRect().right > innerWidth).length"""
    assert page.evaluate(outside) == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
    page.tap("#box-1")
    button(page, "Raise").tap()

    box, touch = page.locator("#box-1").bounding_box(), page.context.new_cdp_session(page)
    for kind, rows in (("touchStart", 0), ("touchMove", 1), ("touchMove", 2), ("touchEnd", 2)):
        place = {"x": box["x"] + box["width"] / 2, "y": box["y"] + (0.5 - rows) * box["height"]}
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [place]})
    expect(page.get_by_label("Pitch", exact=True)).to_have_value(f"{heard[1].pitch + 3:g}")


def test_a_song_is_heard_as_a_mix_and_written_in_the_bands_tempo(page, demo_samples, tmp_path):
    band = rock_band([4] * 8)[: len(demo_samples)]
    soundfile.write(tmp_path / "song.wav", (demo_samples / demo_samples.std() + band) / 30, 16_000)
    open_file(page, tmp_path / "song.wav")
    expect(page.locator("#notices")).to_contain_text("song.wav has a band")
    expect(page.locator("#purpose")).to_have_text("Heard as a voice with a band.")
    expect(page.locator("#score .tempo")).to_contain_text("104")
    assert download(page, "Score, PDF", tmp_path).read_bytes().startswith(b"%PDF")


def test_a_tempo_in_six_eight_counts_dotted_quarters(page, demo, tmp_path):
    open_file(page, demo)
    page.select_option("#metre", "6/8")
    expect(page.locator("#beat")).to_have_text("♩.")
    page.fill("#tempo", "54")
    page.select_option("#key", "E major")
    expect(page.locator("#score .tempo")).to_contain_text("54")
    assert json.loads(download(page, "JSON", tmp_path).read_text())["tempo"] == 81
