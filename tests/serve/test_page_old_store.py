"""What the page of ec57d30 stored, in format 1, opens whole.

That page wrote `store_of_ec57d30.json`, so do not make it again with later code. `store` is all of
its IndexedDB and localStorage, and `shown` is what that page then gave for each take:

- a file with edits in both modes, words in two lines, a key, a bar mark, and a last edit that
  reached only localStorage. A stand-in for the aligner placed the words;
- a recording to a click;
- a recording whose tab closed before Stop.
"""

import json
import re
from pathlib import Path

import pytest
import soundfile
from browsing import (
    download,
    downloaded_json,
    open_recent,
    press,
    state,
    summaries,
    summary,
    wait_until_kept,
)
from playwright.sync_api import expect

STORE, SHOWN = json.loads(Path(__file__).with_name("store_of_ec57d30.json").read_text()).values()
# The rows share objects, as the steps of a history share notes, so each object has a number.
FILL = """async ({ version, tables, objects, localStorage: items }) => {
  const MAKERS = {
    Array: (values) => values.map(valueOf),
    Set: (values) => new Set(values.map(valueOf)),
    Object: (fields) =>
      Object.fromEntries(Object.entries(fields).map(([name, value]) => [name, valueOf(value)])),
    Blob: (bytes) => new Blob([Uint8Array.fromBase64(bytes)]),
    File: (bytes, name, type) => new File([Uint8Array.fromBase64(bytes)], name, { type }),
  };
  const made = [];
  function valueOf(value) {
    if (value?.object === undefined) return value?.undefined ? undefined : value;
    const [kind, ...content] = objects[value.object];
    return (made[value.object] ??= MAKERS[kind](...content));
  }
  const request = indexedDB.open("dtmst", version);
  request.onupgradeneeded = () => {
    for (const [name, { keyPath, rows }] of Object.entries(tables)) {
      const table = request.result.createObjectStore(name, { keyPath });
      for (const row of valueOf(rows)) table.put(row);
    }
  };
  await new Promise((resolve) => (request.onsuccess = resolve));
  Object.assign(localStorage, items);
}"""
PITCHES = "state.notes.map((note) => note.pitch)"


@pytest.fixture
def page(tab, server):
    tab.goto(f"{server.url}/static/icon.svg")
    tab.evaluate(FILL, STORE)
    tab.goto(server.url)
    return tab


def shown(page, folder):
    saved = downloaded_json(page, folder)
    notes = [[n["onset"], n["offset"], n["pitch"], n.get("lyric")] for n in saved["notes"]]
    music = {name: saved[name] for name in ("tempo", "metre", "key")}
    grid = {name: state(page, f"state.grid.{name}") for name in ("beats", "bar_lines")}
    return {"notes": notes, **music, **grid}


def test_an_edited_file_has_its_notes_words_bars_and_history(page, tmp_path):
    open_recent(page, "song.ogg.* not downloaded")
    wait_until_kept(page)
    page.reload()  # it has now been written in today's format
    wait_until_kept(page)
    assert shown(page, tmp_path) == SHOWN["song"]
    lyrics = page.locator("#lyrics textarea")
    expect(lyrics).to_have_value("Row your boat,\ngently down the stream")
    lines = download(page, "Lyrics, LRC", tmp_path).read_text()
    first_words = re.compile(r"^\[[\d:.]+\] ?<[\d:.]+> ?\w+", re.M)
    assert first_words.findall(lines) == first_words.findall(SHOWN["lrc"]) != []
    for pitches in SHOWN["history"]:
        assert state(page, PITCHES) == pitches
        press(page, "Control+z")
    expect(summary(page)).not_to_contain_text("edited")
    page.get_by_label("As sung").check()
    expect(summary(page)).to_contain_text("edited")
    assert state(page, PITCHES) == SHOWN["as_sung"]
    assert state(page, "state.take.unsaved") == []  # these had been downloaded
    assert len(summaries(page)) == 3


@pytest.mark.slow
def test_recordings_have_their_samples_and_their_click(page, tmp_path):
    def samples():
        return soundfile.info(download(page, "Your recording", tmp_path)).frames

    open_recent(page, r"take-.* notes? ·")
    expect(summary(page)).not_to_contain_text("edited")
    assert shown(page, tmp_path) == SHOWN["click"]
    assert samples() == SHOWN["click_samples"]
    open_recent(page, "take-.* not transcribed yet")
    expect(page.locator(".busy")).to_have_count(0)
    assert samples() == SHOWN["closed_samples"]
