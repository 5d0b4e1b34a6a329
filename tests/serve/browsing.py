"""What a user does on the page, in headless Chromium."""

import json
import re
from contextlib import contextmanager

from playwright.sync_api import expect

from dtmst.formats import read_notes

FLAGS = (
    "--disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --force-prefers-reduced-motion "
    "--use-fake-device-for-media-stream --use-fake-ui-for-media-stream"
)
# Keeps the pitch and the time of each tone that the page starts.
EAVESDROP = """
window.tones = [];
window.toneTimes = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (time) {
  tones.push(Math.round(69 + 12 * Math.log2(this.frequency.value / 440)));
  toneTimes.push(time);
  start.call(this, time);
};
"""
# Chromium grants this only to a site that its user has often visited.
PERSISTENT = "if (navigator.storage) navigator.storage.persist = async () => true"
WOULD_WARN = "!dispatchEvent(new Event('beforeunload', { cancelable: true }))"
DESKTOP = {"width": 900, "height": 600}
PATIENCE_MS = 120_000
expect.set_options(timeout=PATIENCE_MS)


@contextmanager
def new_profile(browser):
    """A browser with an empty store. No script may fail in it, or ask for another site."""
    faults = []
    context = browser.new_context(viewport=DESKTOP, has_touch=True)
    context.set_default_timeout(PATIENCE_MS)
    context.add_init_script(EAVESDROP + PERSISTENT)
    context.on("weberror", lambda failure: faults.append(failure.error))
    context.on("request", lambda sent: "//127.0.0.1:" in sent.url or faults.append(sent.url))
    context.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
    yield context
    context.close()
    assert faults == []


def button(page, name):
    return page.locator(f'button:text-is("{name}"):visible, button[aria-label="{name}"]:visible')


def notices(page):
    return page.locator("#notices")


def summary(page):
    return page.locator("#summary")


def wait_for_score(page):
    page.wait_for_selector("#score[aria-busy=false]")


def wait_until_kept(page):
    wait_for_score(page)
    expect(page.locator("#kept")).to_have_text("kept in this browser")


def open_file(page, *paths):
    with page.expect_file_chooser() as chooser:
        button(page, "Open a file").press("Enter")
    chooser.value.set_files(paths)
    wait_for_score(page)


def open_recent(page, pattern):
    if page.get_attribute("body", "data-view") == "take":
        button(page, "Recent").click()
    page.locator("#takes .take").filter(has_text=re.compile(pattern)).click()
    page.wait_for_selector("body[data-view=take]")


def download(page, label, folder):
    with page.expect_download() as started:
        button(page, label).press("Enter")
    started.value.save_as(path := folder / started.value.suggested_filename)
    page.evaluate("document.querySelector('#viewport').focus()")
    return path


def downloaded_notes(page, folder):
    return read_notes(download(page, "CSV", folder))


def downloaded_json(page, folder):
    return json.loads(download(page, "JSON", folder).read_text())


def press(page, keys):
    for key in keys.split():
        page.keyboard.press(key)


def middle_of(page, selector):
    box = page.locator(selector).bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def drag_from(page, place, right, up):
    x, y = place
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x + right, y - up, steps=2)
    page.mouse.up()


def drag(page, selector, right, up):
    page.locator("#roll").scroll_into_view_if_needed()
    drag_from(page, middle_of(page, selector), right, up)


def selected(page):
    boxes = page.locator("#notes [aria-selected=true]")
    return boxes.evaluate_all("boxes => boxes.map(box => Number(box.id.slice(4)))")


def state(page, expression):
    return page.evaluate(f"import('./static/state.js').then(({{ state }}) => {expression})")


def summaries(page):
    return page.evaluate("import('./static/store.js').then((store) => store.summaries())")
