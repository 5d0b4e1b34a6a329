"""Use the installed dtmst. `install.py` runs this in an empty folder, on the plain install."""

import re
import shutil
import subprocess
import sysconfig
from importlib.metadata import distribution
from importlib.util import find_spec
from pathlib import Path

import av
import mido
import numpy as np
import soundfile
import soxr

import dtmst

CLONE = Path(__file__).resolve().parents[1]
DEMO = CLONE / "docs/demo.flac"
RATE = 48_000  # which all of these codecs take
CODECS = {
    "take.m4a": "aac",
    "lossless.m4a": "alac",
    "take.aac": "aac",
    "take.mp3": "libmp3lame",
    "take.opus": "libopus",
    "take.webm": "libopus",
    "take.wma": "wmav2",
    "take.flac": "flac",
}
SYSTEMS = ("default", "paper", "auditory", "melody", "fusion", "ensemble")
FORMATS = ("mid", "musicxml", "csv", "json", "textgrid", "labels", "f0", "preview")
NEEDING_EXTRAS = {
    "evaluate": "evaluate .",
    "torch": "transcribe take.flac --device cuda",
    "plot": "transcribe take.flac --format png",
    "pdf": "transcribe take.flac --format pdf",
    "lyrics": "transcribe take.flac --lyrics take.flac",
    "hsc": "transcribe take.flac --system hsc",
    "classical": "transcribe take.flac --system pyin",
    "crepe": "transcribe take.flac --system crepe",
    "choir": "transcribe take.flac --system msingers",
    "serve": "serve",
}
TITLE, LATIN_1_TITLE = b"Cafe song", "Café song".encode("latin-1")
# Set by hand: a lossy codec may delay the sound, and may tip a doubtful note.
MAX_DELAY_S, MIN_SHARE_HEARD = 0.1, 0.8


def write_recordings() -> list[Path]:
    samples, rate = soundfile.read(DEMO, dtype="float32")
    soundfile.write("take.ogg", samples, rate)  # not every build of PyAV encodes Vorbis
    for name, codec in CODECS.items():
        frame = av.AudioFrame.from_ndarray(soxr.resample(samples, rate, RATE)[None], "flt", "mono")
        frame.sample_rate, frame.pts = RATE, 0
        with av.open(name, "w") as container:
            container.metadata["title"] = TITLE.decode()
            stream = container.add_stream(codec, rate=RATE, layout="mono", bit_rate=128_000)
            assert isinstance(stream, av.AudioStream)
            container.mux([*stream.encode(frame), *stream.encode(None)])
    tagged = Path("take.m4a").read_bytes()
    assert TITLE in tagged
    Path("latin-1-tag.m4a").write_bytes(tagged.replace(TITLE, LATIN_1_TITLE))
    return [Path(name) for name in (*CODECS, "take.ogg", "latin-1-tag.m4a")]


def command(*arguments: str | Path) -> subprocess.CompletedProcess[str]:
    program = shutil.which("dtmst", path=sysconfig.get_path("scripts")) or "dtmst"
    print("dtmst", *arguments, flush=True)
    return subprocess.run([program, *arguments], capture_output=True, text=True)


def succeed(*arguments: str | Path) -> None:
    done = command(*arguments)
    assert (done.returncode, done.stderr) == (0, ""), done.stderr


def notes_from(*arguments: str | Path) -> list[tuple[float, int]]:
    """The onsets and pitches in the MIDI file that the last argument names."""
    succeed(*arguments)
    messages = list(mido.MidiFile(arguments[-1]))
    times = np.cumsum([message.time for message in messages])
    return [
        (time, message.note)
        for time, message in zip(times, messages, strict=True)
        if message.type == "note_on" and message.velocity
    ]


def check_codecs_and_readme() -> None:
    commands = [f"dtmst transcribe {path} -o {path}.mid" for path in write_recordings()]
    readme = (CLONE / "README.md").read_text(encoding="utf-8").splitlines()
    commands.append(next(line for line in readme if line.startswith("dtmst transcribe")))
    expected = dtmst.transcribe(DEMO).notes
    for each in commands:
        notes = notes_from(*each.split()[1:])
        heard = sum(
            any(abs(onset - note.onset) < MAX_DELAY_S and key == note.pitch for onset, key in notes)
            for note in expected
        )
        assert heard > MIN_SHARE_HEARD * max(len(expected), len(notes)), heard


def check_systems_and_formats() -> None:
    for system in SYSTEMS:
        assert len(notes_from("transcribe", DEMO, "--system", system, "-o", f"{system}.mid")) > 10
    succeed("transcribe", DEMO, "-o", "out/", "--format", ",".join(FORMATS))
    assert len(list(Path("out").iterdir())) == len(FORMATS)
    Path("words.csv").write_text("onset,offset,pitch,lyric\n1,2,60,la\n", encoding="utf-8")
    succeed("convert", "words.csv", "-o", "words/", "--format", "ustx,ass,srt,lrc-lines")
    succeed(
        "compare", DEMO, "--score", f"{SYSTEMS[0]}.mid", "-o", "compared/", "--format", "json,csv"
    )


def check_missing_extras() -> None:
    assert not find_spec("torch")
    for extra, arguments in NEEDING_EXTRAS.items():
        (line,) = command(*arguments.split()).stderr.splitlines()
        assert f'pip install ".[{extra}]"' in line, line


def check_credits() -> None:
    """Every folder of weights has its card, and the wheel declares the licence that it names."""
    wheel = distribution("dtmst")
    paths, notice = wheel.files or [], wheel.read_text("licenses/NOTICE") or ""
    for folder in {path.parent for path in paths if path.suffix in (".onnx", ".npz")}:
        card = Path(str(wheel.locate_file(folder)), "README.md").read_text(encoding="utf-8")
        licence = re.findall(r"(?:weights|arrays) are under (?:the |\[)(MIT|CC \S+ 4.0)", card)[-1]
        assert re.search(rf"{licence} .*/{folder.name}\b", notice), folder
        assert licence.replace(" ", "-") in wheel.metadata["License-Expression"].split()


if __name__ == "__main__":
    check_codecs_and_readme()
    check_systems_and_formats()
    check_missing_extras()
    check_credits()
