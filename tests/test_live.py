import json
import os
import re
import select
import signal
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

import dtmst
from dtmst import Note
from dtmst.cli.live import sources, take_file
from dtmst.cli.live.roll import Moment, PianoRoll
from dtmst.formats import read_notes

STDIN = ("--stdin", "--rate", "16000")


@pytest.fixture(scope="module")
def pcm(demo_samples):
    return np.rint(30_000 * demo_samples[:48_000]).astype("<i2")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "here").mkdir()
    monkeypatch.chdir(tmp_path / "here")
    return tmp_path / "here"


@pytest.fixture
def live(cli, folder, monkeypatch):
    """Run `dtmst live` with these bytes as its standard input."""

    def run(raw, *arguments):
        (folder.parent / "input").write_bytes(raw)
        with (folder.parent / "input").open() as file:
            monkeypatch.setattr(sys, "stdin", file)
            return cli("live", *arguments)

    return run


def printed_notes(output):
    lines = map(json.loads, output.splitlines())
    return [Note(line["onset"], line["offset"], line["pitch"]) for line in lines]


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_real_singing_is_shown_and_saved(live, folder, data_root, assert_same_notes):
    samples, rate = soundfile.read(min(data_root.glob("ssvd/*.flac")), 200_000, dtype="int16")
    status, output, errors = live(samples.tobytes(), "--stdin", "--rate", rate, "-o", "song.csv")
    expected = dtmst.transcribe(samples, rate, mode="performed").notes
    assert (status, errors) == (0, [f"song.wav: {len(expected)} notes -> song.csv"])
    assert_same_notes(printed_notes(output), expected)
    assert_same_notes(read_notes(folder / "song.csv"), expected)
    np.testing.assert_array_equal(soundfile.read("song.wav", dtype="int16")[0], samples)


@pytest.mark.parametrize(
    ("encoding", "convert"),
    [
        ("f32le", lambda x: (x / 2**15).astype("<f4")),
        ("s32le", lambda x: x.astype("<i4") << 16),
        ("u8", lambda x: (x // 256 + 128).astype("u1")),
    ],
)
def test_encodings_and_channels(live, pcm, encoding, convert, assert_same_notes):
    samples = convert(np.stack([pcm] * 3, axis=1))  # frames straddle the reads
    options = ("--encoding", encoding, "--channels", 3, "-o", "a.wav")
    status, output, _ = live(samples.tobytes() + b"\0", *STDIN, *options)
    saved, rate = soundfile.read("a.wav")
    assert (status, rate) == (0, 16_000)
    np.testing.assert_allclose(saved[:, 2], pcm / 2**15, atol=2**-7)
    assert_same_notes(printed_notes(output), dtmst.transcribe("a.wav", mode="performed").notes)


def test_each_take_gets_a_name_of_its_own(live, folder, pcm, monkeypatch):
    monkeypatch.setattr("time.strftime", lambda _: "take")
    for options in ((), ("--system", "paper", "--format", "csv"), ("--no-save",)):
        assert live(pcm[:16_000].tobytes(), *STDIN, *options)[0] == 0
    assert names(folder) == ["take-2.csv", "take-2.wav", "take.mid", "take.wav"]


def test_the_score_can_be_saved(live, folder, pcm):
    live(pcm.tobytes(), *STDIN, "--mode", "score", "-o", "new/a.csv")
    assert {note.pitch % 1 for note in read_notes(folder / "new/a.csv")} == {0}


@pytest.mark.parametrize("existing", ["a.wav", "a.mid"])
def test_a_file_is_replaced_only_on_request(live, folder, pcm, existing):
    (folder / existing).write_text("mine")
    status, output, (line,) = live(pcm.tobytes(), *STDIN, "-o", "a.mid")
    assert (status, output) == (1, "")
    assert f"{existing} exists" in line
    assert live(b"", *STDIN, "-o", "a.mid", "--overwrite")[0] == 1
    assert (names(folder), (folder / existing).read_text()) == ([existing], "mine")
    assert live(pcm[:9000].tobytes(), *STDIN, "-o", "a.mid", "--overwrite")[0] == 0
    assert (folder / existing).read_bytes()[:4] in (b"RIFF", b"MThd")


@pytest.mark.parametrize(
    ("raw", "arguments", "status", "cause"),
    [
        (b"", STDIN, 1, "no audio came"),
        (b"RIFF$\0\0\0WAVE" + bytes(99), STDIN, 1, "not raw PCM"),
        (b"00", ("--stdin",), 2, "needs --rate"),
        (b"00", ("--stdin", "--rate", "44"), 2, "rate must be between"),
        (b"00", (*STDIN, "--channels", "0"), 2, "channels must be between"),
        (b"00", (*STDIN, "--system", "yin"), 2, "cannot stream"),
        (b"00", (*STDIN, "-o", "a.doc"), 2, "names no format"),
        (b"00", (*STDIN, "-o", "../input/"), 1, "cannot write"),
        (b"00", (*STDIN, "--no-save", "-o", "a.mid"), 2, "does not go with"),
    ],
)
def test_a_mistake_is_one_line_and_leaves_no_file(live, folder, raw, arguments, status, cause):
    actual, output, (line,) = live(raw, *arguments)
    assert (actual, output, names(folder)) == (status, "", [])
    assert cause in line


def test_silence_is_pointed_out(live):
    status, output, errors = live(bytes(9000), *STDIN)
    assert (status, output) == (0, "")
    assert "only silence" in errors[0]
    assert "no notes found" in errors[1]


def test_a_take_that_cannot_go_on_is_saved_so_far(live, folder, pcm, monkeypatch):
    monkeypatch.setattr(take_file, "MAX_WAV_BYTES", 80_000)
    status, _, errors = live(pcm.tobytes(), *STDIN, "-o", "a.csv")
    assert status == 1
    assert "a.wav is full" in errors[0]
    assert soundfile.info("a.wav").duration > 2
    assert read_notes(folder / "a.csv")


def start(pcm, **streams):
    """A process whose input stays open."""
    command = [sys.executable, "-m", "dtmst", "live", *STDIN, "-o", "a.csv"]
    environment = os.environ | {"TERM": "xterm", "PYTHONUTF8": "1"}
    process = subprocess.Popen(command, stdin=subprocess.PIPE, env=environment, **streams)
    process.stdin.write(pcm.tobytes())
    process.stdin.flush()
    return process


def test_ctrl_c_leaves_the_screen_and_saves(folder, pcm):
    ours, theirs = os.openpty()
    with start(pcm, stdout=theirs, stderr=theirs) as process:
        shown = b""
        while b"0:03.0" not in shown and select.select([ours], [], [], 60)[0]:
            shown += os.read(ours, 2**16)
        process.send_signal(signal.SIGINT)
        while b"-> a.csv" not in shown and select.select([ours], [], [], 60)[0]:
            shown += os.read(ours, 2**16)
        assert process.wait(60) == 0
    os.close(ours), os.close(theirs)
    screen, after = shown.decode().split("\x1b[?1049l")
    assert "▐█" in screen
    assert after.strip() == f"a.wav: {len(read_notes(folder / 'a.csv'))} notes -> a.csv"
    np.testing.assert_array_equal(soundfile.read("a.wav", dtype="int16")[0], pcm)


def test_notes_come_before_the_end_and_a_crash_loses_no_audio(folder, pcm):
    with start(pcm, stdout=subprocess.PIPE) as process:
        note = json.loads(process.stdout.readline())
        process.kill()
    assert list(note) == ["onset", "offset", "pitch", "confidence", "name"]
    saved = soundfile.read("a.wav", dtype="int16")[0]
    assert len(saved) > 16_000 * note["offset"]
    np.testing.assert_array_equal(saved, pcm[: len(saved)])


def test_the_take_is_saved_when_its_reader_goes_away(folder, pcm):
    reader, writer = os.pipe()
    os.close(reader)
    with start(pcm[:32_000], stdout=writer, stderr=subprocess.DEVNULL) as process:
        assert process.wait(60) == 0
    os.close(writer)
    assert read_notes(folder / "a.csv")


@pytest.fixture
def sound_card(monkeypatch, pcm):
    """In place of sounddevice: it hands over `pcm` in three blocks, and is then unplugged."""
    devices = [("Speakers", 0), ("USB mic", 1), ("USB mic 2", 2)]
    card = SimpleNamespace(lost_s=[0] * 3, has_clock=True, now_s=5.0)
    card.default = SimpleNamespace(device=(2, 0))
    card.devices = [
        {
            "index": n,
            "name": name,
            "max_input_channels": count,
            "hostapi": 0,
            "default_samplerate": 16e3,
        }
        for n, (name, count) in enumerate(devices)
    ]

    def open_stream(callback, device, **_):
        def start():
            for block, lost_s in zip(np.split(pcm, 3), card.lost_s, strict=True):
                card.now_s += 1 + lost_s
                times = SimpleNamespace(inputBufferAdcTime=card.now_s * card.has_clock)
                callback(block.data, len(block), times, SimpleNamespace(input_overflow=lost_s > 0))

        card.opened = device
        return SimpleNamespace(start=start, close=lambda: None, active=False)

    card.query_devices, card.query_hostapis = lambda: card.devices, lambda _: {"name": "ALSA"}
    card.RawInputStream, card.PortAudioError = open_stream, ConnectionError
    monkeypatch.setitem(sys.modules, "sounddevice", card)
    return card


def test_microphones_are_listed_and_chosen(cli, sound_card):
    listed = "  1  USB mic, ALSA, 16000 Hz\n  2  USB mic 2, ALSA, 16000 Hz (default)\n"
    assert cli("live", "--list-microphones") == (0, listed, [])
    for wanted, number in ((None, 2), ("1", 1), ("usb MIC", 1), ("c 2", 2)):
        with sources.Microphone(wanted, None, 1):
            assert sound_card.opened == number
    for wanted, cause in (("usb", "several microphones"), ("0", "no microphone")):
        status, _, (line,) = cli("live", "--microphone", wanted)
        assert status == 2
        assert cause in line


@pytest.mark.parametrize("has_clock", [True, False])
def test_lost_audio_becomes_silence(
    cli, folder, sound_card, pcm, monkeypatch, assert_same_notes, has_clock
):
    sound_card.lost_s[2], sound_card.has_clock = 1.5, has_clock
    if not has_clock:
        monkeypatch.setattr("time.monotonic", lambda: sound_card.now_s)
    status, output, errors = cli("live", "-o", "a.csv")
    assert status == 1
    assert errors[0] == "dtmst: audio was dropped at 0:02.0"
    assert "USB mic 2 stopped recording" in errors[1]
    expected = np.insert(pcm, 32_000, np.zeros(24_000, np.int16))
    np.testing.assert_array_equal(soundfile.read("a.wav", dtype="int16")[0], expected)
    assert_same_notes(printed_notes(output), read_notes(folder / "a.csv"))
    assert printed_notes(output)[-1].onset > 3.4


def test_the_callback_counts_what_it_drops_rather_than_wait(sound_card, monkeypatch):
    monkeypatch.setattr(sources, "BACKLOG_S", 2 * sources.CHUNK_S)
    source = sources.Microphone(None, None, 1)
    with source:
        assert [source.read().lost_frames for _ in range(2)] == [0, 0]
    with source:
        assert [source.read().lost_frames for _ in range(2)] == [16_000, 0]


def test_what_a_microphone_lacks_is_one_line(cli, folder, sound_card, monkeypatch, tmp_path):
    def advice():
        status, _, (line,) = cli("live")
        assert (status, names(folder)) == (1, [])
        return line

    del sound_card.devices[1:]
    assert "no microphone: connect one" in advice()
    monkeypatch.setitem(sys.modules, "sounddevice", None)
    assert 'pip install ".[live]"' in advice()
    monkeypatch.delitem(sys.modules, "sounddevice")
    (tmp_path / "sounddevice.py").write_text("raise OSError('PortAudio library not found')")
    monkeypatch.syspath_prepend(tmp_path)
    assert "apt install libportaudio2" in advice()


def test_the_roll_follows_the_voice_and_parts_repeated_notes():
    roll = PianoRoll("a microphone", is_unicode=False, has_colour=False)
    roll.add([Note(0, 1, 84), Note(60, 60.4, 45), Note(60.4, 60.8, 45.2)])
    lines = roll.draw(Moment(61.2, 46.8, [Note(60.8, 61.2, 47)], 0.5, 2), 80, 12)
    assert re.fullmatch(r" 1:01.2 +B2 +-20 cents .* audio dropped: 2", lines[0])
    rows = {line[:4].strip(): line[5:] for line in lines[1:-2]}
    assert rows["A2"].endswith(" [####[####      ")
    assert rows["B2"].endswith(" [====*")
    assert lines[-2] == "C6 A2 A2"
    assert "".join(lines).isascii()


@pytest.mark.parametrize(("width", "height"), [(1, 1), (7, 4), (33, 9), (300, 90)])
def test_the_roll_fits_any_terminal(width, height):
    roll = PianoRoll("a microphone", has_colour=False)
    roll.add(Note(n, n + 1, 40 + n % 50) for n in range(999))
    lines = roll.draw(Moment(999, 60.5, [], 1.0, 0), width, height)
    assert (len(lines), max(map(len, lines))) == (height, width)
