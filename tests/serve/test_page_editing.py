"""Editing notes, bars and lyrics on the page."""

import json
import re
import shutil
from dataclasses import replace
from itertools import zip_longest

import numpy as np
import pretty_midi
import pytest
import soundfile
from browsing import (
    button,
    download,
    downloaded_json,
    downloaded_notes,
    drag,
    drag_from,
    middle_of,
    open_file,
    press,
    selected,
    state,
    wait_for_score,
    wait_until_kept,
)
from playwright.sync_api import expect

import dtmst
from dtmst.formats import read_notes
from dtmst.notes import VOICES
from dtmst.training.labelled import read_labelled_folder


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


@pytest.mark.slow
def test_mending_by_mouse_and_zooming(page, demo, heard, tmp_path, assert_same_notes):
    open_file(page, demo)
    page.get_by_label("Snap").uncheck()
    fitted = page.locator("#box-1").bounding_box()
    button(page, "Zoom in").click()
    box = page.locator("#box-1").bounding_box()
    assert box["width"] == pytest.approx(1.5 * fitted["width"], abs=1)
    second = box["width"] / (heard[1].offset - heard[1].onset)

    drag(page, "#box-0", -0.3 * second, 2 * box["height"])
    drag(page, "#box-1 [data-edge=offset]", 0.2 * second, 0)  # into the next note
    page.click("#score #note-3-0 .notehead")
    page.fill("#inspector [name=pitch]", "Bb4")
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
    press(page, "Alt+ArrowUp Alt+ArrowUp")
    last = page.locator(f"#box-{len(expected) - 1}")
    assert last.bounding_box()["height"] > 1.4 * box["height"]
    expect(last).to_be_in_viewport()


@pytest.mark.slow
def test_several_notes_are_selected_and_edited_together(
    page, demo, heard, tmp_path, assert_same_notes
):
    open_file(page, demo)
    page.click("#box-1")
    page.click("#box-4", modifiers=["Shift"])
    page.click("#box-2", modifiers=["Control"])
    assert selected(page) == [1, 3, 4]
    drag(page, "#box-3", 0, 2 * page.locator("#box-3").bounding_box()["height"])
    press(page, "Control+a Shift+ArrowRight Shift+ArrowDown Escape")

    wait_for_score(page)
    (x, _), (right, _) = (middle_of(page, f"#box-{index}") for index in (8, 10))
    roll = page.locator("#timeline").bounding_box()
    drag_from(page, (x, roll["y"] + 40), right - x, 45 - roll["height"])
    assert selected(page) == [8, 9, 10]
    press(page, "Delete End Control+Shift+ArrowLeft Control+Shift+ArrowLeft Delete Control+z")
    assert selected(page) == [len(heard) - count for count in (6, 5, 4)]
    expected = [
        replace(note, pitch=note.pitch - 12 + 2 * (index in (1, 3, 4)))
        for index, note in enumerate(heard)
        if index not in (8, 9, 10)
    ]
    assert_same_notes(downloaded_notes(page, tmp_path), expected, shift_s=0.01, seconds=0.002)


@pytest.mark.slow
def test_pitches_are_shown_and_typed_by_name(page, demo):
    open_file(page, demo)
    field = page.get_by_label("Pitch", exact=True)
    page.select_option("#key", "G minor")
    page.locator("#viewport").press("Home")
    typed = {"gb4": "F♯4", "A#3 +20": "B♭3 +20¢", "d": "D4", "71": "B4", "H9": "B4"}
    for text, name in typed.items():
        press(page, "p")
        page.keyboard.type(f"{text}\n")
        expect(field).to_have_value(name)
    expect(page.get_by_role("alert")).to_contain_text("“H9” is no pitch")
    assert state(page, "state.notes[0].pitch") == 71


@pytest.mark.slow
def test_a_corrected_note_is_bent_around_its_new_pitch(page, demo, heard, tmp_path):
    def sounding():
        (voice,) = pretty_midi.PrettyMIDI(str(download(page, "MIDI", tmp_path))).instruments
        note = voice.notes[1]
        bends = [
            each.pitch / 4096 for each in voice.pitch_bends if note.start < each.time < note.end
        ]
        return note.pitch + np.median(bends), np.subtract(*np.percentile(bends, [75, 25]))

    open_file(page, demo)
    page.get_by_label("MIDI with pitch bends").check()
    pitch, vibrato_width = sounding()
    press(page, "Home ArrowRight ArrowUp")
    corrected, corrected_width = sounding()
    assert (pitch, corrected) == pytest.approx((heard[1].pitch, heard[1].pitch + 1), abs=0.25)
    assert corrected_width == pytest.approx(vibrato_width, abs=0.02)
    assert vibrato_width > 0.05


@pytest.mark.slow
def test_the_bars_hold_still_until_the_user_says_otherwise(page, demo, heard, tmp_path):
    def music():
        wait_for_score(page)
        saved = downloaded_json(page, tmp_path)
        return saved["tempo"], saved["metre"], saved["key"], page.get_attribute("#bars", "d")

    def opens_a_bar(index):
        first_heads = "bars => bars.map(bar => bar.querySelector('.note, .rest')?.id)"
        return f"note-{index}-0" in page.locator("#score .measure").evaluate_all(first_heads)

    open_file(page, demo)
    before = music()
    press(page, "Home Delete ArrowRight s m m End ArrowLeft ArrowLeft ArrowLeft Shift+End Delete")
    press(page, "Control+a ArrowUp")
    assert music() == before
    button(page, "Estimate again").click()
    assert music()[2] != before[2]
    press(page, "Control+z")
    assert music() == before

    inside = next(index for index in range(3, 9) if not opens_a_bar(index))
    page.click(f"#box-{inside}")
    button(page, "The bar starts here").click()
    assert music()[:3] == before[:3]
    assert opens_a_bar(inside)
    line = round(page.locator(f"#box-{inside}").evaluate("box => box.offsetLeft"))
    lines = [int(x) for x in re.findall(r"M(-?\d+)", page.get_attribute("#bars", "d"))]
    assert min(abs(x - line) for x in lines) <= 1


@pytest.mark.slow
def test_a_dragged_note_snaps_to_the_grid_and_a_region_loops(page, demo, heard):
    open_file(page, demo)
    page.fill("#tempo", "60")
    page.select_option("#metre", "4/4")
    page.get_by_label("Sung to a click").check()
    wait_for_score(page)
    drag(page, "#box-0", -21, 0)
    onset = state(page, "state.notes[0].onset")
    assert onset < heard[0].onset
    assert onset % 0.25 == 0
    press(page, "Control+ArrowLeft")
    assert state(page, "state.notes[0].onset") == onset - 0.25

    press(page, "g")
    (left, _), (right, _) = (middle_of(page, f"#box-{index}") for index in (2, 3))
    drag_from(page, (left, middle_of(page, "#ruler")[1]), right - left, 0)
    expect(button(page, "Loop")).to_have_attribute("aria-pressed", "true")
    page.evaluate("tones.length = 0")
    press(page, "Space")
    page.wait_for_function("() => tones.length >= 5")
    press(page, "Space l")
    looped = [heard[2].pitch, heard[3].pitch]
    assert set(page.evaluate("tones")) == set(looped)
    expect(page.locator("#region")).to_be_hidden()


@pytest.mark.slow
def test_a_tempo_in_six_eight_counts_dotted_quarters(page, demo, tmp_path):
    open_file(page, demo)
    page.select_option("#metre", "6/8")
    expect(page.locator("#beat")).to_have_text("♩.")
    page.fill("#tempo", "54")
    page.select_option("#key", "E major")
    expect(page.locator("#score .tempo")).to_contain_text("54")
    assert downloaded_json(page, tmp_path)["tempo"] == 81
    page.select_option("#metre", "2/4")
    assert downloaded_json(page, tmp_path)["tempo"] == 54


@pytest.mark.slow
def test_pasted_lyrics_stand_under_the_notes_and_in_the_score(page, data_root, tmp_path):
    song = data_root / "vocadito/Audio/vocadito_1.wav"
    soundfile.write(tmp_path / "lobo.wav", *soundfile.read(song, stop=int(3.3 * 44_100)))
    open_file(page, tmp_path / "lobo.wav")
    page.get_by_role("tab", name="Lyrics").click()
    page.get_by_role("textbox", name="The lyrics").fill("Ako ay may lobo")
    button(page, "Place the words").click()
    page.wait_for_selector("#score .syl, .notice[role=alert]")
    if "cannot download the model" in page.inner_text("#notices"):
        pytest.skip("the model for lyrics is not on this computer")
    syllables = page.locator("#notes .lyric").all_text_contents()
    assert re.sub("[-_ ]", "", "".join(syllables)) == "Akoaymaylobo"

    page.locator("#roll").scroll_into_view_if_needed()
    page.mouse.dblclick(*middle_of(page, "#notes .lyric:text('may')"))
    page.keyboard.type("<mai>\n")
    expect(page.get_by_label("Syllable")).to_be_focused()
    expect(page.locator("#score")).to_contain_text("<mai>")
    assert "<mai>" in [note.lyric for note in downloaded_notes(page, tmp_path)]
    assert "Ako" in download(page, "Lyrics, LRC", tmp_path).read_text()


def test_lines_and_corrections_stay_with_their_notes(page, demo, tmp_path):
    def place_a_word_on_each_note(route):
        asked = route.request.post_data_json
        lines = [line.split() for line in asked["text"].splitlines()]
        words = [
            {"lyric": word} | ({} if number else {"starts_line": True})
            for line in lines
            for number, word in enumerate(line)
        ]
        bare = [{key: note[key] for key in ("onset", "offset", "pitch")} for note in asked["notes"]]
        notes = [note | word for note, word in zip_longest(bare, words, fillvalue={})]
        route.fulfill(json={"notes": notes, "warnings": []})

    def place(text):
        page.get_by_role("tab", name="Lyrics").click()
        page.get_by_role("textbox", name="The lyrics").fill(text)
        button(page, "Place the words").click()
        expect(page.locator("#notes")).to_contain_text(text.split()[-1])

    open_file(page, demo)
    if not state(page, "state.info.places_lyrics"):
        pytest.skip("the extra lyrics is not installed")
    page.route("**/lyrics", place_a_word_on_each_note)
    place("one two\nthree for five")
    press(page, "Home ArrowRight ArrowRight" + 9 * " Shift+ArrowLeft" + " ArrowRight")
    page.get_by_label("Syllable").fill("four")
    press(page, "Enter")
    page.get_by_role("checkbox", name="Starts a line").check()
    place("one two\nthree for five\nsix seven")
    expect(page.locator("#notes .starts-line")).to_have_text(["one", "three", "five", "six"])
    lines = re.sub(r"<.*?>|\[.*?]", "", download(page, "Lyrics, LRC", tmp_path).read_text())
    assert re.findall(".+", lines) == ["one two", "three four", "five", "six seven"]


@pytest.mark.slow
def test_our_json_file_brings_all_the_work_back(page, demo, tmp_path):
    def work():
        wait_for_score(page)
        grid = "{ ...state.grid, places: null }"  # a file's are those of the edited notes
        shown = f"[state.notes, state.version.choice, state.version.step.music, {grid}]"
        boxes = page.locator("#notes .mended").evaluate_all("boxes => boxes.map(box => box.id)")
        marks = page.get_attribute("#bar-starts", "d")
        return state(page, shown), boxes, marks, page.is_checked("#pitch-bends")

    open_file(page, demo)
    page.click("#more summary")
    page.fill("[name=tuning]", "415")
    page.get_by_label("As sung").check()
    page.wait_for_function("() => document.querySelector('#box-0').ariaLabel.includes('¢')")
    page.select_option("#metre", "6/8")
    page.fill("#tempo", "54")
    page.select_option("#key", "Bb major")
    page.get_by_label("Sung to a click").check()
    page.fill("[name=transpose]", "-3")
    page.fill("[name=title]", "Abendlied")
    page.get_by_label("MIDI with pitch bends").check()
    page.get_by_role("tab", name="Lyrics").click()
    page.locator("#viewport").press("Home")
    press(page, "ArrowUp Alt+ArrowRight ArrowRight ArrowRight ArrowRight b")
    page.get_by_label("Syllable").fill("là")
    page.get_by_label("Syllable").press("Tab")
    page.get_by_role("checkbox", name="Starts a line").check()
    page.get_by_role("tab", name="Score").click()
    before, sheet = work(), download(page, "MusicXML", tmp_path).read_bytes()
    assert before[1] == ["box-0", "box-3"]
    saved = download(page, "JSON", tmp_path)
    content = saved.read_bytes()
    assert state(page, "state.take.unsaved") == []
    dtmst.load(saved).save(tmp_path / "loaded.musicxml")
    assert (tmp_path / "loaded.musicxml").read_bytes() == sheet

    # Under another name, the store does not know the recording.
    (folder := tmp_path / "elsewhere").mkdir()
    page.goto(page.url.partition("#")[0])
    files = [shutil.copy(path, folder / f"again{path.suffix}") for path in (demo, saved)]
    open_file(page, *files)
    expect(page.locator("#notices")).to_contain_text("again.json has")
    assert work() == before
    assert state(page, "state.take.unsaved") == []
    again = download(page, "JSON", folder).read_bytes()
    assert again.replace(b"again", demo.stem.encode()) == content


@pytest.mark.slow
def test_a_dropped_score_keeps_its_bars_its_key_and_its_parts(page, demo, tmp_path):
    notes = [
        dtmst.Note(n / 2, (n + 1) / 2, pitch + n % 3, voice=voice)
        for n in range(9)
        for voice, pitch in (("Ann", 69), ("Bob", 57))
    ]
    music = {"tempo": 120, "metre": "3/4", "key": "A major"}
    dtmst.Transcription(notes).save(tmp_path / "duet.musicxml", **music)
    page.set_input_files("#file", [demo, tmp_path / "duet.musicxml"])
    expect(page.locator("#part option")).to_have_text(["Ann", "Bob"])
    button(page, "Use its notes").click()
    expect(page.locator("#notices")).to_contain_text("duet.musicxml has 18 notes")
    page.locator("#viewport").focus()
    press(page, "Home ArrowUp")
    saved = downloaded_json(page, tmp_path)
    assert saved.items() > music.items()
    first_notes = [(note["voice"], note["pitch"]) for note in saved["notes"][:2]]
    assert first_notes == [("Ann", 70), ("Bob", 57)]


@pytest.mark.slow
def test_another_audio_track_is_chosen_where_a_file_has_several(page, demo, two_tracks):
    def hears(name, seconds):
        expect(page.locator("#box-0")).to_have_attribute("data-name", name)
        page.wait_for_function(f"() => document.querySelector('#audio').duration === {seconds}")
        assert state(page, "state.waveform.length") == 100 * seconds <= 100 * duration()

    def duration():
        return state(page, "state.duration")

    open_file(page, two_tracks)
    hears("A3", 1)
    page.get_by_label("Audio track").select_option("2")
    hears("E4", 2)
    wait_until_kept(page)
    page.reload()
    hears("E4", 2)
    expect(page.get_by_label("Audio track")).to_have_value("2")
    open_file(page, demo)
    expect(page.get_by_label("Audio track")).to_be_hidden()


@pytest.mark.slow
@pytest.mark.parametrize(("field", "text"), [("pitch", "C3"), ("offset", "1"), ("tempo", "77")])
def test_the_browsers_own_undo_changes_nothing(page, demo, field, text):
    open_file(page, demo)
    before = state(page, "[state.notes, state.version.step.music]")
    press(page, "Home")
    page.locator(f"[name={field}]").select_text()
    page.keyboard.type(f"{text}\n")
    assert state(page, "state.version.position") == 1
    press(page, "Control+z Control+z")
    # As the browser's menu gives it.
    undo = {"type": "keyDown", "key": "Unidentified", "commands": ["undo"]}
    page.context.new_cdp_session(page).send("Input.dispatchKeyEvent", undo)
    page.click("#box-3")
    page.locator(f"[name={field}]").focus()
    press(page, "Tab")
    assert state(page, "[state.notes, state.version.step.music]") == before
    assert state(page, "state.version.steps.length") == 2


@pytest.mark.slow
def test_a_held_key_is_one_step_of_undo(page, demo):
    def hold(key):
        for _ in range(12):
            page.keyboard.down(key)
        page.keyboard.up(key)

    open_file(page, demo)
    press(page, "Home")
    end = state(page, "state.notes[0].offset")
    page.keyboard.down("Alt")
    hold("ArrowRight")
    hold("ArrowRight")
    page.keyboard.up("Alt")
    page.get_by_label("End", exact=True).focus()
    hold("ArrowUp")
    ends = state(page, "state.version.steps.map((step) => step.notes[0].offset)")
    assert ends == pytest.approx([end, end + 0.12, end + 0.24, end + 0.252])


@pytest.mark.slow
def test_a_value_that_cannot_be_taken_is_explained_in_the_users_terms(page, demo):
    def enter(name, text, message):
        page.fill(f"[name={name}]", text)
        press(page, "Enter")
        expect(page.locator("#notices")).to_contain_text(message)

    open_file(page, demo)
    press(page, "Home")
    enter("onset", "9", "The Start must come before the End")
    enter("offset", "0.1", "The End must come after the Start")
    enter("offset", "9", "This note has room for its End from")
    enter("transpose", "1.5", "Transpose takes a whole number")
    assert state(page, "state.version.steps.length") == 1
    page.select_option("#metre", "3/4")
    enter("tempo", "500", "In 3/4, the tempo counts quarter notes, from 20 to 400 a minute.")
    enter("tempo", "180", "")
    page.select_option("#metre", "6/4")
    expect(page.locator("#notices")).to_contain_text("dotted half notes, from 7 to 133 a minute")
    expect(page.locator("#tempo")).to_have_value("60")
    expect(page.locator("#score .tempo")).to_contain_text("60")


@pytest.mark.parametrize("voices", [[None], VOICES], ids=["solo", "choir"])
@pytest.mark.slow
def test_no_run_of_edits_makes_notes_that_the_server_refuses(page, server, demo, voices):
    take = server.upload(demo.read_bytes())
    line = server.http.post(f"{take}/transcription").json()["notes"]
    notes = [note | {"voice": voice} if voice else note for voice in voices for note in line]
    grid = server.http.post(f"{take}/grid", json={"notes": notes}).json()
    edit = """async ([first, voices, duration]) => {
        const { add, merge, move, remove, resize, split, toVoice, neighbour } =
          await import("./static/edits.js");
        let [seed, notes] = [1, first];
        const random = (size) => ((seed = (seed * 16807) % 2147483647) / 2147483647) * size;
        return Array.from({ length: 3000 }, () => {
          const [index, time] = [Math.floor(random(notes.length)), random(duration + 2) - 1];
          const some = [...notes.keys()].filter((n) => n === index || random(9) < 1);
          const voice = voices[Math.floor(random(voices.length))] ?? undefined;
          const steps = [
            () => move(notes, some, random(4) - 2, random(20) - 10, duration),
            () => (voice ? toVoice(notes, some, voice)[0] : notes),
            () => move(notes, index, random(4) - 2, random(80) - 40, duration),
            () => resize(notes, index, "onset", time, duration),
            () => resize(notes, index, "offset", time, duration),
            () => split(notes, index, time),
            () => add(notes, Math.abs(time), 60, duration, voice),
            () => (neighbour(notes, index, 1) && random(2) < 1 ? merge(notes, index) : notes),
            () => (notes.length > 20 ? remove(notes, index) : notes),
          ];
          return (notes = steps[Math.floor(random(steps.length))]());
        }).filter((_, count) => count % 150 === 0).map((each) => JSON.stringify(each));
    }"""
    states = page.evaluate(edit, [notes, voices, server.http.get(take).json()["duration"]])
    assert len(set(states)) == 20
    for edited in map(json.loads, states):
        answer = server.http.post(f"{take}/files/musicxml", json={"notes": edited, "grid": grid})
        assert answer.is_success, answer.text
