import shutil

import pytest
import soundfile
from browsing import DESKTOP, EAVESDROP, FLAGS, PATIENCE_MS
from playwright.sync_api import sync_playwright
from serving import serving

import dtmst


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    options = ("--max-megabytes", 5, "--max-minutes", 0.5, "--allow-host", "studio.test")
    with serving(tmp_path_factory.mktemp("server"), *options) as server:
        yield server


@pytest.fixture(scope="session")
def heard(demo):
    """The demo's notes, as the library gives them."""
    return dtmst.transcribe(demo).notes


@pytest.fixture(scope="module")
def browser(tmp_path_factory, demo_samples):
    """Its microphone sings the demo. Playwright's event loop must not outlive the module."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("Chromium is not on PATH: install Debian's chromium")
    voice = tmp_path_factory.mktemp("microphone") / "voice.wav"
    soundfile.write(voice, demo_samples, 16_000)
    flags = [*FLAGS.split(), f"--use-file-for-fake-audio-capture={voice}%noloop"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=flags)


@pytest.fixture
def profile(browser):
    """A browser with an empty store. No script may fail in it, or ask for another site."""
    faults = []
    context = browser.new_context(viewport=DESKTOP, has_touch=True)
    context.set_default_timeout(PATIENCE_MS)
    context.add_init_script(EAVESDROP)
    context.on("weberror", lambda failure: faults.append(failure.error))
    context.on("request", lambda sent: "//127.0.0.1:" in sent.url or faults.append(sent.url))
    context.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
    yield context
    context.close()
    assert faults == []


@pytest.fixture
def page(profile, server):
    page = profile.new_page()
    page.goto(server.url)
    return page
