"""Bytes and open files go in, an excerpt is transcribed, and results cross between processes."""

import io
import multiprocessing
import os
import pickle
import re
import sys
from dataclasses import replace

import numpy as np
import pytest
import soundfile

import dtmst
from dtmst import errors
from dtmst.audio import Excerpt
from dtmst.cli.status import exit_status
from dtmst.cores import pool_size
from dtmst.errors import AudioError, UsageError
from dtmst.formats import read_notes
from dtmst.web.limits import Refusal

RATE = 16_000


@pytest.fixture(scope="module")
def content(demo_samples):
    file = io.BytesIO()
    soundfile.write(file, demo_samples[: 3 * RATE], RATE, format="WAV")
    return file.getvalue()


@pytest.fixture
def path(content, tmp_path):
    (tmp_path / "a.wav").write_bytes(content)
    return tmp_path / "a.wav"


class Upload:
    """A stream that can do nothing but read."""

    def __init__(self, content):
        self.read = io.BytesIO(content).read


@pytest.mark.parametrize("wrap", [bytes, bytearray, memoryview, io.BytesIO, Upload])
def test_content_gives_the_notes_of_the_path(content, path, wrap):
    notes = pickle.loads(pickle.dumps(dtmst.transcribe(wrap(content)))).notes
    assert notes == dtmst.transcribe(path).notes != []


def test_an_open_file_stays_open_and_the_preview_outlives_it(path, tmp_path):
    dtmst.transcribe(path).save(tmp_path / "a.preview.wav")
    with path.open("rb") as file:
        result = dtmst.transcribe(file)
        assert dtmst.transcribe(file).notes == result.notes  # from its end, it is read again
    path.unlink()
    result.save(tmp_path / "b.preview.wav")
    assert (tmp_path / "b.preview.wav").read_bytes() == (tmp_path / "a.preview.wav").read_bytes()


@pytest.mark.parametrize(("mode", "cause"), [("r", "binary mode"), ("ab", "not open for reading")])
def test_a_file_in_the_wrong_mode_or_closed(path, mode, cause):
    with path.open(mode) as file, pytest.raises(UsageError, match=rf"a\.wav.*{cause}"):
        dtmst.transcribe(file)
    with pytest.raises(UsageError, match=r"a\.wav is closed"):
        dtmst.transcribe(file)


def test_a_buffer_with_a_rate_holds_samples_unless_it_is_a_file(content, demo_samples):
    samples = demo_samples[: 3 * RATE]
    result = pickle.loads(pickle.dumps(dtmst.transcribe(memoryview(samples), RATE)))
    assert result.notes == dtmst.transcribe(samples, RATE).notes
    with pytest.raises(UsageError, match="a file states its own"):
        dtmst.transcribe(bytearray(content), RATE)
    with pytest.raises(AudioError, match="the data is empty"):
        dtmst.transcribe(b"")


@pytest.mark.parametrize("options", [{"mode": "performed"}, {"system": "paper"}, {"source": "mix"}])
def test_an_excerpt_has_the_notes_of_the_whole(demo_samples, options, assert_same_notes):
    samples = np.pad(demo_samples[: 9 * RATE], (7 * RATE, 0))
    whole = dtmst.transcribe(samples, RATE, **options)
    first, *inside, last = whole.notes[3:9]
    start, end = (first.onset + first.offset) / 2, (last.onset + last.offset) / 2
    assert Excerpt(start, end).with_context().start_s > 0
    part = dtmst.transcribe(samples, RATE, start=start, end=end, **options)
    expected = [replace(first, onset=start), *inside, replace(last, offset=end)]
    assert_same_notes(part.notes, expected, seconds=0.001)
    times = whole.pitch_curve.times
    np.testing.assert_allclose(part.pitch_curve.times, times[(start <= times) & (times <= end)])


def test_the_picture_and_preview_of_an_excerpt_keep_its_times(demo, demo_samples, tmp_path):
    result = dtmst.transcribe(demo.read_bytes(), start=8, end=10)
    result.save(tmp_path / "a.preview.wav")
    result.save(tmp_path / "a.svg")
    sides, rate = soundfile.read(tmp_path / "a.preview.wav")
    assert len(sides) == 10 * rate
    assert not sides[: 8 * rate].any()
    heard = np.interp(np.arange(8 * RATE, 10 * RATE) / RATE * rate, range(len(sides)), sides[:, 0])
    assert np.corrcoef(heard, demo_samples[8 * RATE : 10 * RATE])[0, 1] > 0.99
    ticks = re.findall(r">(\d+\.\d+)</text>", (tmp_path / "a.svg").read_text())
    assert 8 == min(map(float, ticks)) < max(map(float, ticks)) <= 10


@pytest.mark.parametrize(
    ("time", "seconds"),
    [
        (1.5, 1.5),
        (np.float32(2), 2),
        ("90", 90),
        ("1:30.5", 90.5),
        ("75:00", 4500),
        ("1:02:03", 3723),
    ],
)
def test_a_time_is_seconds_or_a_clock(time, seconds):
    assert Excerpt.parse(time, None).start_s == Excerpt.parse(None, time).end_s == seconds


@pytest.mark.parametrize("start", [-1, "nan", "inf", "1:60", "1:5", "1:75:00", "", True, [1], 1e9])
def test_a_wrong_start_is_named(start):
    with pytest.raises(UsageError, match=r"^start must"):
        dtmst.transcribe("never opened", start=start)


def test_the_flags(cli, path, tmp_path):
    arguments = ("transcribe", path, "-o", tmp_path / "a.csv", "--overwrite")
    assert cli(*arguments, "--start", "0:01", "--end", 99)[0] == 0
    assert read_notes(tmp_path / "a.csv")[0].onset == 1
    status, _, (line,) = cli(*arguments, "--start", 2, "--end", 1)
    assert (status, line) == (2, "dtmst: end (1 s) must come after start (2 s)")
    for start in (3, 60):
        status, _, (line,) = cli(*arguments, "--start", start)
        assert status == 1
        assert line == f"dtmst: {path} lasts only 3.00 s: the start lies after its end"


@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_a_pool_maps_transcribe(path, tmp_path, method):
    notes = dtmst.transcribe(path).notes  # the parent has used the model
    with multiprocessing.get_context(method).Pool(1) as pool:
        (result,) = pool.map_async(dtmst.transcribe, [path]).get(120)
        with pytest.raises(AudioError, match="absent does not exist"):
            pool.map_async(dtmst.transcribe, [tmp_path / "absent"]).get(120)
    assert result.notes == notes
    result.save(tmp_path / "a.preview.wav")
    assert soundfile.read(tmp_path / "a.preview.wav")[0][:, 0].max() > 0.5


@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
def test_a_forked_worker_does_not_wait_for_the_threads_of_torch():
    torch = pytest.importorskip("torch")
    threads = torch.get_num_threads()
    torch.set_num_threads(2)
    try:
        with multiprocessing.get_context("fork").Pool(1) as pool:
            assert pool.apply_async(torch.get_num_threads).get(120) == 1
    finally:
        torch.set_num_threads(threads)


@pytest.mark.parametrize("kind", [*errors.DtmstError.__subclasses__(), errors.DtmstWarning])
def test_errors_pickle(kind):
    error = kind(413, "the cause") if kind is Refusal else kind("the cause")
    copy = pickle.loads(pickle.dumps(error))
    assert (type(copy), str(copy)) == (kind, "the cause")


def test_a_name_need_not_fit_the_console(monkeypatch):
    consoles = {name: io.TextIOWrapper(io.BytesIO(), "ascii") for name in ("stdout", "stderr")}
    for name, console in consoles.items():
        monkeypatch.setattr(sys, name, console)

    def command():
        print("歌" + os.fsdecode(b"\xff"))
        raise AudioError("歌 is empty")

    assert exit_status(command) == 1
    printed = [console.detach().getvalue() for console in consoles.values()]
    assert printed == [b"\\u6b4c\\udcff\n", b"dtmst: \\u6b4c is empty\n"]


@pytest.mark.parametrize(("platform", "size"), [("win32", 61), ("linux", 128)])
def test_a_pool_stays_within_the_limit_of_windows(monkeypatch, platform, size):
    monkeypatch.setattr(sys, "platform", platform)
    assert (pool_size(128), pool_size(2)) == (size, 2)
