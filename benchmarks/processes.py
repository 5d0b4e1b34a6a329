"""What the benchmarks share: a long recording, and the cost of a process that transcribes it."""

import subprocess
import sys
from collections.abc import Mapping
from itertools import cycle
from pathlib import Path
from typing import NamedTuple

import soundfile

from dtmst.audio import Recording

DEMO = str(Path(__file__).parents[1] / "docs/demo.flac")
RATE = 44_100
# For our peer: what is done once, and what turns the file `audio` into `notes`.
SWIFT_F0 = (
    "import swift_f0; detector = swift_f0.SwiftF0()",
    "notes = swift_f0.segment_notes(detector.detect_file(audio))",
)
# A child's peak memory starts from its parent's, so a small process stands between.
LAUNCHER = """
import os, subprocess, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(status, time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
"""


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mib: float


def write_wav(path: Path, recordings: list[str], seconds: int) -> None:
    """Repeat `recordings` into so many `seconds` of mono WAV at `RATE`."""
    with soundfile.SoundFile(path, "w", RATE, channels=1) as wav:
        for block in (b for name in cycle(recordings) for b in Recording(name).blocks(RATE)):
            wav.write(block[: seconds * RATE - wav.frames].clip(-1, 1))
            if wav.frames == seconds * RATE:
                return


def whole_process(
    tool: str, audio: Path, *flags: str, environment: Mapping[str, str] | None = None
) -> Cost:
    """From the command to a MIDI file beside `audio`. `tool` is a system of ours, or swift-f0.

    For `default` no system is named, so that the choice of the source is timed too.
    """
    midi = str(audio.with_suffix(".mid"))
    if tool == "swift-f0":
        steps = f"audio = {str(audio)!r}", *SWIFT_F0, f"swift_f0.export_to_midi(notes, {midi!r})"
        arguments = ["-c", "; ".join(steps)]
    else:
        arguments = ["-m", "dtmst", "transcribe", str(audio), "-o", midi, "--overwrite"]
        arguments += [*(() if tool == "default" else ("--system", tool)), *flags]
    return process_cost(arguments, environment)


def process_cost(arguments: list[str], environment: Mapping[str, str] | None = None) -> Cost:
    """Of Python with these arguments."""
    command = [sys.executable, "-c", LAUNCHER, sys.executable, *arguments]
    printed = subprocess.check_output(command, env=environment)
    status, wall_s, cpu_s, peak = map(float, printed.split())
    if status:
        raise SystemExit(f"python {' '.join(arguments)} failed")
    return Cost(wall_s, cpu_s, peak / (2**20 if sys.platform == "darwin" else 2**10))
