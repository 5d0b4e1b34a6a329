"""How soon the page shows an edit to a long take: python benchmarks/page.py [RECORDING]

Without a recording, the take is the demo, repeated for ten minutes. This needs Chromium on PATH.
"""

import shutil
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile
from playwright.sync_api import Page, sync_playwright
from serve import DEMO, served

TAKE_S, ROUNDS = 600, 5
KEYS = {"raise a note": "ArrowUp", "delete a note": "Delete", "undo": "Control+z"}
FLAGS = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
# The milliseconds from a key until the next frame has been painted, and until the score is new.
STOPWATCH = """addEventListener("keydown", ({ timeStamp }) => {
  const since = () => performance.now() - timeStamp;
  const score = document.querySelector("#score");
  window.times = Promise.all([
    new Promise((done) => requestAnimationFrame(() => setTimeout(() => done(since())))),
    new Promise((done) => {
      const check = () => score.ariaBusy === "false" && done(since());
      new MutationObserver(check).observe(score, { attributes: true });
    }),
  ]);
})"""


def time_edits(page: Page, view: str) -> None:
    """The last column is the CPU time that the page takes for both, which load hardly raises."""
    browser = page.context.new_cdp_session(page)
    browser.send("Performance.enable", {"timeDomain": "threadTicks"})

    def busy_ms() -> float:
        metrics = browser.send("Performance.getMetrics")["metrics"]
        return 1000 * float(next(m["value"] for m in metrics if m["name"] == "TaskDuration"))

    for name, key in KEYS.items():
        rounds = []
        for _ in range(ROUNDS):
            before = busy_ms()
            page.keyboard.press(key)
            rounds.append((*page.evaluate("times"), busy_ms() - before))
        print(f"{view:12}{name:15}", *(f"{ms:7.0f} ms" for ms in np.median(rounds, axis=0)))


def measure(url: str, recording: Path) -> None:
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=FLAGS)
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        page.set_default_timeout(0)
        page.goto(url)
        start = time.perf_counter()
        page.set_input_files("#file", recording)
        page.wait_for_selector("#score[aria-busy=false]")
        print(f"{page.inner_text('#summary')}, opened in {time.perf_counter() - start:.1f} s")
        for key in ("End", "ArrowLeft", "ArrowLeft"):
            page.keyboard.press(key)
        page.wait_for_selector("#score .chosen")
        page.evaluate(STOPWATCH)
        print(f"{'':27}{'the roll':>11}{'the score':>11}{'CPU':>11}")
        time_edits(page, "usual zoom")
        page.keyboard.press("0")
        time_edits(page, "whole take")


def main(recording: str | None = None) -> None:
    with TemporaryDirectory() as folder, served() as url:
        path = Path(recording or f"{folder}/long.flac")
        if not recording:
            samples, rate = soundfile.read(DEMO, dtype="int16")
            soundfile.write(path, np.resize(samples, TAKE_S * rate), rate)
        measure(url, path)


if __name__ == "__main__":
    main(*sys.argv[1:])
