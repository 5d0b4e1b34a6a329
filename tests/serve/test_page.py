"""The page as a whole: opening, choosing, listening, downloading, and who can use it."""

import os
import re
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pypdf
import pytest
import soundfile
from browsing import (
    button,
    download,
    downloaded_json,
    downloaded_notes,
    open_file,
    press,
    selected,
    state,
    wait_for_score,
)
from playwright.sync_api import expect
from serving import eventually
from tones import phrase, rock_band, tone, vibrato

import dtmst
from dtmst.formats import read_notes
from dtmst.notes import VOICES
from dtmst.saving import FORMATS


@pytest.mark.slow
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
    assert page.get_attribute("#curves path", "d").count("L") > 300
    assert page.evaluate("[...document.fonts].map(font => font.status)") == ["loaded"]

    assert page.get_attribute("#waveform", "d").count("L") > 300

    files, need_lyrics = {}, ("lrc", "lrc-lines", "srt", "ass", "ultrastar")
    for format, entry in FORMATS.items():
        if format in (*need_lyrics, "chords", "chordpro"):
            expect(page.locator(f"#formats [value={format}]")).to_be_hidden()
            continue
        label = page.inner_text(f"#formats [value={format}]")
        files[format] = download(page, label, tmp_path)
        assert files[format].name.endswith(entry.suffixes[0])
    for format in ("mid", "csv", "json", "textgrid", "labels"):
        assert [note.pitch for note in read_notes(files[format])] == [note.pitch for note in heard]
    assert files["png"].read_bytes().startswith(b"\x89PNG")
    assert "&lt;img src=x" in files["svg"].read_text()


@pytest.mark.slow
def test_switching_uploads_nothing_and_loses_no_edit(page, demo, heard, tmp_path):
    open_file(page, demo)
    page.route("**/api/recordings?*", lambda route: route.abort())
    press(page, "Home Delete")
    page.get_by_label("As sung").check()
    expect(page.locator("#notices")).to_contain_text("Your edits are kept")
    page.get_by_label("Sensitivity").fill("0")
    expected = dtmst.transcribe(demo, mode="performed", sensitivity=0).notes
    assert len(expected) != len(heard)
    expect(page.locator("#summary")).to_have_text(f"{len(expected)} notes")  # not the edited ones
    expect(page.locator("#notes > *")).to_have_count(len(expected))

    page.get_by_text("More options").click()
    with page.expect_response(lambda answer: '"paper"' in (answer.request.post_data or "")):
        page.select_option("#system", "paper")
    expect(page.locator(".busy")).to_be_hidden()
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
    saved = downloaded_json(page, tmp_path)
    assert (saved["tempo"], saved["key"], len(saved["notes"])) == (77, "E major", len(heard) - 1)


def test_a_download_waits_for_the_notes_that_were_asked_for(page, clip, tmp_path):
    open_file(page, clip)
    page.get_by_text("More options").click()
    page.fill("#choice [name=end]", "2")
    with page.expect_download() as started:
        button(page, "CSV").dispatch_event("click")  # as a tap, which leaves the field in focus
    started.value.save_as(tmp_path / "cut.csv")
    assert 1 < read_notes(tmp_path / "cut.csv")[-1].offset <= 2

    held = []
    page.route("**/transcription", lambda route: held.append(route))
    page.get_by_label("With a band").check()
    button(page, "MIDI").click()
    assert eventually(lambda: page.evaluate("true") and held)
    held[0].abort()
    expect(page.get_by_role("alert").last).to_contain_text("Could not download clip.mid")


@pytest.mark.slow
def test_the_options_of_the_command_line_are_there(page, demo, tmp_path, assert_same_notes):
    open_file(page, demo)
    page.get_by_text("More options").click()
    options = {"start": "0:03", "end": "9", "tuning": 415, "min_pitch": "C4"}
    for name, value in options.items():
        page.fill(f"#choice [name={name}]", str(value))
    page.fill("[name=transpose]", "-12")
    page.focus("#viewport")
    expected = dtmst.transcribe(demo, **options).notes
    expect(page.locator("#summary")).to_have_text(f"{len(expected)} notes")
    lower = [replace(note, pitch=note.pitch - 12) for note in expected]
    assert_same_notes(downloaded_notes(page, tmp_path), lower)


@pytest.mark.slow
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


@pytest.mark.slow
def test_errors_are_in_plain_words_and_cost_no_work(page, server, demo, heard, tmp_path):
    before = server.files()
    open_file(page, demo)
    press(page, "Home Delete")
    wait_for_score(page)
    for content, words in ((b"text", "is not audio"), (bytes(5_000_001), "limit of 5 MB")):
        (tmp_path / "<b>.wav").write_bytes(content)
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
    page.goto("about:blank")
    assert eventually(lambda: server.files() <= before)


@pytest.mark.slow
def test_it_offers_only_what_is_installed_and_shows_long_work(page, server, demo):
    info = server.http.get("/api/info").json()
    del info["sources"]["choir"], info["systems"]["crepe"], info["formats"]["pdf"]
    page.route("**/api/info", lambda route: route.fulfill(json=info))
    page.reload()
    held = []
    page.route("**/transcription", lambda route: held.append(route))
    page.route(re.compile("/recordings/\\w+$"), lambda route: route.fulfill(json={"progress": 0.6}))
    page.set_input_files("#file", demo)
    expect(page.locator(".busy")).to_contain_text(re.compile("Transcribing.*69 %", re.S))
    held[0].continue_()
    expect(page.locator("#source label:visible")).to_have_text(
        ["Automatic: one voice", "One voice", "With a band"]
    )
    assert page.locator("#system option").all_text_contents()[:2] == ["none", "paper"]
    assert page.locator("option:text('crepe'), #formats [value=pdf]").count() == 0


@pytest.mark.slow
def test_a_song_is_heard_as_a_mix_and_written_in_the_bands_tempo(page, demo_samples, tmp_path):
    band = rock_band([4] * 8)[: len(demo_samples)]
    soundfile.write(tmp_path / "song.wav", (demo_samples / demo_samples.std() + band) / 30, 16_000)
    open_file(page, tmp_path / "song.wav")
    expect(page.get_by_label("Automatic: with a band")).to_be_checked()
    expect(page.locator("#score .tempo")).to_contain_text("104")
    assert download(page, "Score, PDF", tmp_path).read_bytes().startswith(b"%PDF")


@pytest.mark.slow
def test_a_choir_has_a_colour_and_a_staff_for_each_voice(page, tmp_path):
    chords = np.repeat([[72, 67, 60, 48], [71, 65, 62, 55]], 16_000, axis=0)
    swings = np.transpose([vibrato(len(chords), 0.4, hz=hz) for hz in (5.9, 5.1, 5.5, 4.7)])
    voices = tone(chords + swings, partials=10, tilt=1.5).sum(axis=1)
    soundfile.write(tmp_path / "choir.wav", voices / 20, 16_000)
    open_file(page, tmp_path / "choir.wav")
    expect(page.get_by_label("Automatic: a choir")).to_be_checked()
    expect(page.locator("#notes > *")).to_have_count(8)
    wait_for_score(page)
    colour = "box => getComputedStyle(box).borderColor"
    assert len({page.locator(f"#notes .{voice}").first.evaluate(colour) for voice in VOICES}) == 4
    assert page.locator("#score .measure").first.locator(".staff").count() == 4

    page.click("#score #note-2-0 .notehead")
    expect(page.locator("#inspector [name=voice]")).to_have_value("alto")
    page.select_option("#inspector [name=voice]", "tenor")  # whose note goes to the alto
    page.focus("#viewport")
    press(page, "Control+ArrowDown End Delete Control+ArrowUp End 4")
    lines = {voice: [] for voice in VOICES}
    for note in downloaded_notes(page, tmp_path):
        lines[note.voice].append(note.pitch)
    assert lines == {"soprano": [72, 71], "alto": [60, 65], "tenor": [67], "bass": [48, 62]}


@pytest.mark.slow
def test_a_long_score_is_engraved_where_it_is_seen_and_prints_whole(page, tmp_path):
    soundfile.write(tmp_path / "long.wav", np.zeros(29 * 8000), 8000)
    rows = (f"{n / 10},{(n + 1) / 10},{60 + n % 7}" for n in range(280))
    (tmp_path / "long.csv").write_text("\n".join(["onset,offset,pitch", *rows]))
    page.set_viewport_size({"width": 500, "height": 600})
    open_file(page, tmp_path / "long.wav", tmp_path / "long.csv")
    expect(page.locator("#summary")).to_contain_text("280 notes")
    page.wait_for_selector("#note-0-0")
    assert 0 < page.locator("#notes > *").count() < 280
    press(page, "End")
    page.wait_for_selector("#score #note-279-0.chosen")
    with page.expect_response("**/score") as answer:
        press(page, "ArrowUp")
    pages = answer.value.json()["pages"]
    assert pages[0] is None
    assert pages[-1]

    count_heads = "window.heads = paper.querySelectorAll(`.note[id$='-0']`).length"
    page.evaluate(f"addEventListener('beforeprint', () => {{ {count_heads} }})")
    page.pdf(path=tmp_path / "printed.pdf")
    assert page.evaluate("heads") == 280
    text = "".join(each.extract_text() for each in pypdf.PdfReader(tmp_path / "printed.pdf").pages)
    assert "long" in text
    assert "Download" not in text
    page.evaluate(f"window.heads = 0; window.print = () => {{ {count_heads} }}; null")
    button(page, "Print").click()
    page.wait_for_function("() => heads === 280")


@pytest.mark.slow
def test_a_teacher_sees_each_notes_cents_and_the_drift(page, tmp_path):
    cents = np.linspace(15, -35, 16)
    cents[5] += 30
    tune = np.resize([60, 62, 64, 65, 67, 65, 64, 62], 16) + cents / 100
    parts = [part for pitch in tune for part in ((0.5, pitch), (0.1, None))]
    soundfile.write(tmp_path / "lesson.wav", phrase(*parts), 16_000)
    open_file(page, tmp_path / "lesson.wav")
    page.get_by_role("tab", name="Score").press("ArrowLeft")
    page.click("#cents summary")
    expect(page.locator("#cents tbody tr")).to_have_count(16)
    shown = page.locator("#cents td:nth-child(3)").all_text_contents()
    numbers = [int(each.replace("\N{MINUS SIGN}", "-")) for each in shown]
    np.testing.assert_allclose(numbers, cents, atol=8)
    fall = re.search(r"the pitch falls by (\d+) cents", page.inner_text("#verdict"))
    assert 35 <= int(fall[1]) <= 60
    page.click("#chart [data-index='5']")
    expect(page.locator("#play")).to_have_text("Pause")


# The fields whose text is wider than the room that they leave for it.
CLIPPED = """[...document.querySelectorAll("select, [type=number], [type=text]")]
.filter((field) => {
  const pen = new OffscreenCanvas(1, 1).getContext("2d");
  const { font, paddingLeft, paddingRight } = getComputedStyle(field);
  const text = field.selectedOptions?.[0]?.text ?? (field.value || field.placeholder || "");
  const margins = parseFloat(paddingLeft) + parseFloat(paddingRight) + (field.options ? 18 : 0);
  pen.font = font;
  return field.checkVisibility() && pen.measureText(text).width + margins > field.clientWidth;
}).map((field) => field.name)"""


def test_it_fits_a_phone_and_takes_a_finger(page, demo, heard):
    page.set_viewport_size({"width": 340, "height": 700})
    open_file(page, demo)
    outside = """[...document.querySelectorAll("button, select, input, .card, #score svg")]
        .filter((each) => each.getBoundingClientRect().right > innerWidth).length"""
    assert page.evaluate(outside) == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 340
    expect(page.locator("#shortcuts")).to_contain_text("Who sings: one voice")
    for shortcut, card in (("Download", "#formats"), ("Who sings", "#source")):
        page.evaluate("scrollTo(0, 0)")
        expect(page.locator(card)).not_to_be_in_viewport()
        page.locator("#shortcuts button", has_text=shortcut).tap()
        expect(page.locator(card)).to_be_in_viewport(ratio=1)
    page.tap("#box-1")
    assert page.evaluate(CLIPPED) == []
    button(page, "Raise").tap()

    box, touch = page.locator("#box-1").bounding_box(), page.context.new_cdp_session(page)
    start_s = time.time()  # the drag is a quick one, however slow the machine is
    for kind, rows in (("touchStart", 0), ("touchMove", 1), ("touchMove", 2), ("touchEnd", 2)):
        place = {"x": box["x"] + box["width"] / 2, "y": box["y"] + (0.5 - rows) * box["height"]}
        event = {"type": kind, "touchPoints": [place], "timestamp": start_s + 0.008 * rows}
        touch.send("Input.dispatchTouchEvent", event)
    assert state(page, "state.notes[1].pitch") == heard[1].pitch + 3
    page.get_by_label("Select several").tap()
    page.tap("#box-2")
    assert selected(page) == [1, 2]


@pytest.mark.provided
def test_every_view_passes_axe(page, demo):
    script = Path(os.environ.get("DTMST_AXE", ""))
    if not script.is_file():
        pytest.skip("DTMST_AXE does not name axe.min.js: get it with npm install axe-core")

    def violations():
        expect(page.locator("[aria-busy=true]")).to_have_count(0)  # a busy panel fades
        found = page.evaluate("axe.run({ resultTypes: ['violations'] })")["violations"]
        return [(rule["id"], node["target"]) for rule in found for node in rule["nodes"]]

    page.evaluate(script.read_text())
    button(page, "Microphone and click").click()
    expect(page.get_by_role("dialog")).to_be_visible()
    assert violations() == []
    press(page, "Escape")
    assert violations() == []
    open_file(page, demo)
    page.get_by_text("More options").click()
    page.locator("#viewport").press("Control+a")
    assert violations() == []
    page.emulate_media(color_scheme="dark")
    page.set_viewport_size({"width": 390, "height": 700})
    for name in ("Lyrics", "Comparison"):
        page.get_by_role("tab", name=name).click()
        assert violations() == []
    button(page, "Recent").click()
    expect(page.get_by_role("dialog")).to_be_visible()
    assert violations() == []
