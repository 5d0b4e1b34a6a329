"""The browser's store, several tabs, and that no work is lost."""

import random
import re
import shutil

import pytest
from browsing import (
    WOULD_WARN,
    button,
    download,
    downloaded_json,
    downloaded_notes,
    new_profile,
    notices,
    open_file,
    open_recent,
    press,
    state,
    summaries,
    summary,
    wait_until_kept,
)
from playwright.sync_api import expect
from serving import eventually, serving

STALL_THE_STORE = """() => {
  IDBDatabase.prototype.transaction = () => ({ objectStore: () => ({ get: () => ({}) }) });
}"""
# As for a tab that the browser has put to sleep.
DEAFEN = "BroadcastChannel.prototype.addEventListener = () => {}"


@pytest.mark.slow
def test_edits_outlast_a_reload_a_closed_tab_and_the_server(browser, demo, heard, tmp_path):
    audio = shutil.copy(demo, tmp_path / demo.name)
    with new_profile(browser) as profile:
        page = profile.new_page()
        with serving(tmp_path) as first:
            page.goto(first.url)
            expect(page.locator("#recent")).to_be_hidden()
            open_file(page, audio)
            page.select_option("#key", "E major")
            page.focus("#viewport")
            press(page, "Home Delete")
            wait_until_kept(page)
        audio.rename(tmp_path / "renamed.flac")
        with serving(tmp_path, "--port", first.address[1]) as second:
            press(page, "Space")
            page.wait_for_function("() => audio.currentTime > 0.1")
            assert len(downloaded_notes(page, tmp_path)) == len(heard) - 1
            expect(page.get_by_role("alert")).to_have_count(0)
            page.evaluate(STALL_THE_STORE)
            press(page, "Home Delete")  # whose write is still under way when the page goes
            assert not page.evaluate(WOULD_WARN)
            page.reload()
            expect(summary(page)).to_have_text(f"{len(heard) - 2} notes, edited")
            wait_until_kept(page)
            page.goto("about:blank")
            page.close()

            page = profile.new_page()
            page.goto(second.url)
            expect(page.locator("#recent")).to_contain_text("only in this browser")
            open_recent(page, "demo.flac.* not downloaded")
            saved = downloaded_json(page, tmp_path)
            assert (saved["key"], len(saved["notes"])) == ("E major", len(heard) - 2)

            button(page, "Recent").click()
            page.once("dialog", lambda dialog: dialog.accept())
            button(page, "Delete demo.flac").click()
            expect(page.locator("#welcome")).to_be_visible()
            page.reload()
            assert summaries(page) == []
            assert eventually(lambda: not second.files())


@pytest.mark.slow
def test_a_tab_that_has_slept_opens_the_newest_and_overwrites_nothing(
    page, open_tab, clip, tmp_path
):
    open_file(page, clip)
    count = state(page, "state.notes.length")
    press(page, "Home Delete")
    wait_until_kept(page)
    asleep = open_tab(DEAFEN)
    open_file(asleep, clip)
    expect(notices(asleep)).to_contain_text("Your earlier edits of this file are back")
    press(page, "Home Delete")
    wait_until_kept(page)
    open_recent(asleep, "clip.flac")
    assert len(downloaded_notes(asleep, tmp_path)) == count - 2

    press(page, "Home Delete")
    wait_until_kept(page)
    press(asleep, "Control+z")
    expect(notices(asleep)).to_contain_text("kept as a copy")
    expect(asleep.locator("#copy")).to_be_visible()
    wait_until_kept(asleep)
    button(asleep, "Start afresh").click()
    expect(summary(asleep)).to_have_text(f"{count} notes")
    wait_until_kept(asleep)
    button(page, "Recent").click()
    rows = (
        f"^(?!.*a copy).*· {count} ",
        f"a copy .*· {count - 1} ",
        f"^(?!.*a copy).*· {count - 3} ",
    )
    expect(page.locator("#takes li")).to_have_text([re.compile(row) for row in rows])


@pytest.mark.slow
def test_a_take_that_another_tab_deletes_is_not_called_kept(page, open_tab, clip):
    open_file(page, clip)
    press(page, "Home Delete")
    wait_until_kept(page)
    other = open_tab()
    other.once("dialog", lambda dialog: dialog.accept())
    button(other, "Delete clip.flac").click()
    expect(page.locator("#kept")).to_have_text("deleted from this browser")
    assert page.evaluate(WOULD_WARN)
    button(page, "Keep it again").click()
    wait_until_kept(page)
    expect(other.locator("#takes li")).to_contain_text("not downloaded")


@pytest.mark.slow
def test_edits_under_another_choice_are_pointed_to_when_the_file_comes_back(page, server, clip):
    open_file(page, clip)
    press(page, "Home Delete")
    page.get_by_label("Sensitivity").fill("0.7")
    expect(notices(page)).to_contain_text("Your edits are kept")
    wait_until_kept(page)
    page.goto(server.url)
    open_file(page, clip)
    expect(notices(page)).to_contain_text("This file is back as you left it")
    button(page, "Back to my edits").click()
    expect(summary(page)).to_contain_text("edited")


def test_edits_count_as_unsaved_where_the_browser_may_clear_its_store(page, clip, tmp_path):
    page.evaluate("navigator.storage.persist = async () => false; null")
    open_file(page, clip)
    assert not page.evaluate(WOULD_WARN)
    press(page, "Home Delete")
    expect(page.locator("#kept")).to_contain_text("download your work")
    assert page.evaluate(WOULD_WARN)
    download(page, "CSV", tmp_path)
    wait_until_kept(page)
    assert not page.evaluate(WOULD_WARN)


@pytest.mark.slow
def test_a_full_store_warns_and_only_a_note_file_counts_as_saved(browser, server, clip, tmp_path):
    quota = {"origin": server.url, "quotaSize": 1000}
    with new_profile(browser) as profile:  # a used one remembers how much room it had
        page = profile.new_page()
        page.goto(server.url)
        page.context.new_cdp_session(page).send("Storage.overrideQuotaForOrigin", quota)
        open_file(page, clip)
        expect(page.get_by_role("alert")).to_contain_text("The browser's store is full")
        expect(page.locator("#kept")).to_have_text("not kept")
        press(page, "Home Delete")
        download(page, "Preview, WAV", tmp_path)
        assert page.evaluate(WOULD_WARN)
        with page.expect_event("dialog") as asked:
            page.once("dialog", lambda dialog: dialog.dismiss())
            page.set_input_files("#file", clip)
        assert "not downloaded your edits" in asked.value.message
        download(page, "CSV", tmp_path)
        assert not page.evaluate(WOULD_WARN)


@pytest.mark.slow
def test_a_take_from_a_newer_release_is_left_alone(page):
    page.evaluate("""async () => {
        await (await import("./static/store.js")).summaries();
        const request = indexedDB.open("dtmst");
        await new Promise((resolve) => (request.onsuccess = resolve));
        const transaction = request.result.transaction("summaries", "readwrite");
        transaction.objectStore("summaries").put({ key: "a", name: "a.wav", format_version: 99 });
        await new Promise((resolve) => (transaction.oncomplete = resolve));
    }""")
    page.reload()
    page.get_by_role("button", name="a.wav Stored by a newer release").click()
    expect(page.get_by_role("alert")).to_contain_text("Upgrade dtmst")


class Model:
    """What the user expects: one history of pitches for each mode, whichever tab shows it."""

    def __init__(self):
        self.mode, self.histories, self.positions = "As meant", {}, {}

    def meet(self, pitches):
        self.histories.setdefault(self.mode, [pitches])
        self.positions.setdefault(self.mode, 0)

    @property
    def pitches(self):
        return self.histories[self.mode][self.positions[self.mode]]

    def edit(self, pitches):
        self.positions[self.mode] += 1
        self.histories[self.mode][self.positions[self.mode] :] = [pitches]

    def travel(self, direction):
        last = len(self.histories[self.mode]) - 1
        self.positions[self.mode] = min(max(self.positions[self.mode] + direction, 0), last)


def pitches_on(page):
    return state(page, "state.notes.map((note) => Math.round(note.pitch))")


@pytest.mark.parametrize(
    ("seed", "turns"),
    [(0, 8), *(pytest.param(seed, 50, marks=pytest.mark.slow) for seed in (1, 2, 3))],
)
def test_random_edits_reloads_and_two_tabs_follow_a_model(
    page, open_tab, server, clip, tmp_path, seed, turns
):
    chance, model = random.Random(seed), Model()
    open_file(page, clip)
    model.meet(pitches_on(page))
    wait_until_kept(page)
    tabs = [page, open_tab()]
    open_recent(tabs[1], "clip.flac")

    def change(tab):
        pitches, index = model.pitches, chance.randrange(len(model.pitches))
        key = chance.choice(["ArrowUp", "ArrowDown", "Delete", "Control+z", "Control+Shift+z"])
        if key == "Delete" and len(pitches) == 1:
            key = "ArrowUp"
        tab.focus("#viewport")
        press(tab, f"Home {'ArrowRight ' * index} {key}")
        if key.startswith("Control"):
            return model.travel(1 if "Shift" in key else -1)
        new = [] if key == "Delete" else [pitches[index] + (1 if key == "ArrowUp" else -1)]
        return model.edit([*pitches[:index], *new, *pitches[index + 1 :]])

    def change_and_reload(tab):
        if chance.random() < 0.5:
            tab.evaluate(STALL_THE_STORE)
        change(tab)
        tab.reload()

    def leave_and_come_back(tab):
        tab.goto(server.url)
        open_recent(tab, "clip.flac")

    def switch_mode(tab):
        model.mode = "As sung" if model.mode == "As meant" else "As meant"
        tab.get_by_label(model.mode).check()
        expect(tab.locator(".busy")).to_have_count(0)
        model.meet(pitches_on(tab))

    def take_home(tab):
        assert [round(note.pitch) for note in downloaded_notes(tab, tmp_path)] == model.pitches

    moves = [*[change] * 5, *[change_and_reload] * 2, leave_and_come_back, switch_mode, take_home]
    for turn in range(turns):
        for tab in tabs:
            assert eventually(lambda: pitches_on(tab) == model.pitches), turn  # noqa: B023
            expect(tab.get_by_label(model.mode)).to_be_checked()
            expect(tab.locator("#kept")).to_have_text("kept in this browser")
        chance.choice(moves)(chance.choice(tabs))
    for tab in tabs:
        assert eventually(lambda: pitches_on(tab) == model.pitches)  # noqa: B023
        take_home(tab)
    assert [each["isCopy"] for each in summaries(page)] == [False]
