import shutil

import av
import pytest
import soundfile
from browsing import DESKTOP, FLAGS, new_profile
from playwright.sync_api import sync_playwright
from serving import serving
from tones import RATE, phrase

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


@pytest.fixture(scope="session")
def clip(tmp_path_factory, demo_samples):
    """The demo's first notes, which are transcribed and engraved sooner."""
    path = tmp_path_factory.mktemp("clip") / "clip.flac"
    soundfile.write(path, demo_samples[:64_000], 16_000)
    return path


@pytest.fixture(scope="session")
def two_tracks(tmp_path_factory):
    """The first has an A3 and lasts a second. The second has an E4, and lasts two."""
    path = tmp_path_factory.mktemp("film") / "film.mkv"
    with av.open(path, "w") as container:
        tracks = [container.add_stream("flac", rate=RATE, layout="mono") for _ in range(2)]
        for track, (rest_s, pitch) in zip(tracks, ((0.2, 57), (1.2, 64)), strict=True):
            samples = phrase((rest_s, None), (0.6, pitch), (0.2, None))
            frame = av.AudioFrame.from_ndarray(samples[None], "flt", "mono")
            frame.sample_rate, frame.pts = RATE, 0
            container.mux([*track.encode(frame), *track.encode(None)])
    return path


@pytest.fixture(scope="module")
def browser(tmp_path_factory, demo_samples):
    """Its microphone sings the demo. Playwright's event loop must not outlive the module."""
    names = ("chromium-headless-shell", "chromium", "chromium-browser")  # the quickest first
    chromium = next(filter(None, map(shutil.which, names)), None)
    if not chromium:
        pytest.skip("Chromium is not on PATH: install Debian's chromium")
    voice = tmp_path_factory.mktemp("microphone") / "voice.wav"
    soundfile.write(voice, demo_samples, 16_000)
    flags = [*FLAGS.split(), f"--use-file-for-fake-audio-capture={voice}%noloop"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=flags)


@pytest.fixture(scope="module")
def shared_tab(browser):
    with new_profile(browser) as profile:
        yield profile.new_page()


@pytest.fixture
def tab(shared_tab, server):
    """With an empty store. Clearing it takes less time than a new profile."""
    tab = shared_tab
    tab.set_viewport_size(DESKTOP)
    yield tab
    for other in set(tab.context.pages) - {tab}:
        other.close()
    tab.unroute_all()
    tab.emulate_media(color_scheme="light")
    tab.goto(f"{server.url}/static/icon.svg")
    everything = {"origin": server.url, "storageTypes": "all"}
    tab.context.new_cdp_session(tab).send("Storage.clearDataForOrigin", everything)


@pytest.fixture
def page(tab, server):
    tab.goto(server.url)
    return tab


@pytest.fixture
def open_tab(page, server):
    """Opens the page beside `page`. `script` runs there before the page's own."""

    def open_it(script=""):
        other = page.context.new_page()
        other.add_init_script(script)
        other.goto(server.url)
        return other

    return open_it
