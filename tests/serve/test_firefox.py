"""The main journeys in a second browser."""

import shutil

import pytest
import soundfile
from firefox import launch
from serving import eventually

from dtmst.formats import read_notes

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def downloads(tmp_path_factory):
    return tmp_path_factory.mktemp("downloads")


@pytest.fixture(scope="module")
def new_tab(tmp_path_factory, downloads):
    if not (shutil.which("firefox-esr") and shutil.which("pulseaudio")):
        pytest.skip("this needs Debian's firefox-esr and pulseaudio")
    with launch(tmp_path_factory.mktemp("firefox"), downloads) as new_tab:
        yield new_tab


@pytest.fixture
def download(downloads):
    def click(tab, selector):
        """Firefox writes to a .part file beside an empty one."""
        before = set(downloads.iterdir())
        tab.click(selector)

        def finished():
            new = set(downloads.iterdir()) - before
            is_whole = len(new) == 1 and not any(path.suffix == ".part" for path in new)
            return is_whole and all(path.stat().st_size for path in new)

        assert eventually(finished), tab.text("#notices")
        return (set(downloads.iterdir()) - before).pop()

    return click


def test_open_edit_reload_play_and_download_in_two_tabs(new_tab, server, demo, heard, download):
    tab = new_tab(server.url)
    tab.choose_files(demo)
    tab.wait_for("#summary", f"^{len(heard)} notes$")
    assert eventually(lambda: tab.value("document.querySelectorAll('#score .note').length"))
    tab.press("Home Delete Delete")
    tab.do("browsingContext.reload", wait="complete")
    tab.wait_for("#summary", f"^{len(heard) - 2} notes, edited$")
    tab.press("Space")
    assert eventually(lambda: tab.value("audio.currentTime > 0.2")), tab.text("#notices")
    tab.press("Space")

    other = new_tab(server.url)
    other.wait_for("#takes", "demo.flac.* not downloaded")
    other.click("#takes .take")
    other.wait_for("#summary", f"^{len(heard) - 2} notes")
    other.press("Home Delete Delete Control+z")
    other.wait_for("#kept", "kept in this browser")
    table = download(tab, "#formats [value=csv]")
    assert [note.pitch for note in read_notes(table)] == [note.pitch for note in heard[3:]]

    tab.press("Home Delete")
    tab.choose_files(table)
    tab.wait_for("#notices", f"demo.csv has {len(heard) - 3} notes")
    assert tab.text("[role=alert]") == other.text("[role=alert]") == ""


def test_record_and_download(new_tab, server, download):
    tab = new_tab(server.url)
    tab.click("#welcome [data-action=record]")
    tab.wait_for("#sung", "A4")
    tab.wait_for("#elapsed", "0:0(2.[1-9]|[3-9])")  # the clock rounds 1.95 s up
    tab.click("#stop")
    tab.wait_for("#kept", "kept in this browser")
    assert soundfile.info(download(tab, "#formats > :last-child")).duration >= 2
    assert {note.pitch for note in read_notes(download(tab, "#formats [value=mid]"))} == {69}
