"""The installed dtmst runs the README's command, and hears the demo clip in each compressed format.

`plain_install.py` runs this in an empty folder, with nothing but the plain install.
"""

import shutil
import subprocess
import sys
import sysconfig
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


def transcribe(*arguments: str | Path) -> list[tuple[float, int]]:
    """The onsets and pitches in the MIDI file that `dtmst`'s last argument names."""
    program = shutil.which("dtmst", path=sysconfig.get_path("scripts")) or "dtmst"
    done = subprocess.run([program, *arguments], capture_output=True, text=True)
    if done.returncode or done.stderr:
        print(done.stderr, end="", file=sys.stderr)
        return []
    messages = list(mido.MidiFile(arguments[-1]))
    times = np.cumsum([message.time for message in messages])
    return [
        (time, message.note)
        for time, message in zip(times, messages, strict=True)
        if message.type == "note_on" and message.velocity
    ]


def main() -> int:
    commands: list[list[str]] = [
        ["transcribe", str(path), "-o", f"{path}.mid"] for path in write_recordings()
    ]
    readme = (CLONE / "README.md").read_text(encoding="utf-8").splitlines()
    commands.append(
        next(line for line in readme if line.startswith("dtmst transcribe")).split()[1:]
    )
    expected, failed = dtmst.transcribe(DEMO).notes, 0
    for command in commands:
        notes = transcribe(*command)
        heard = sum(
            any(abs(onset - note.onset) < MAX_DELAY_S and key == note.pitch for onset, key in notes)
            for note in expected
        )
        print(f"dtmst {' '.join(command)}: {heard} of the demo's {len(expected)} notes")
        if heard <= MIN_SHARE_HEARD * max(len(expected), len(notes)):
            failed += 1
    print(f"{len(commands) - failed} passed, {failed} failed")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
