"""Speed and memory beside swift-f0, in one run: python benchmarks/speed.py [RECORDING...]

The recordings (by default the demo) are repeated into a minute and an hour of 44.1 kHz WAV.
Each tool runs in processes of its own, in turns, from the file and with default settings.
"""

import compileall
import os
import subprocess
import sys
import time
from itertools import cycle
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import soundfile

from dtmst.audio import Recording
from dtmst.networks.folder import GRAPH, shipped_folder

RATE = 44_100
ROUNDS = 5
# For each tool: what is done once, and what turns the file `audio` into `notes`.
WARM = {
    "swift-f0": (
        "import swift_f0; detector = swift_f0.SwiftF0()",
        "notes = swift_f0.segment_notes(detector.detect_file(audio))",
    ),
    "default": ("import dtmst", "dtmst.transcribe(audio)"),
    "paper": ("import dtmst", "dtmst.transcribe(audio, system='paper')"),
}


def write_wav(path: Path, recordings: list[str], seconds: int) -> None:
    with soundfile.SoundFile(path, "w", RATE, channels=1) as wav:
        for block in (b for name in cycle(recordings) for b in Recording(name).blocks(RATE)):
            wav.write(block[: seconds * RATE - wav.frames].clip(-1, 1))
            if wav.frames == seconds * RATE:
                return


def warm_seconds(tool: str, audio: Path) -> float:
    setup, work = WARM[tool]
    program = (
        f"import timeit; audio = {str(audio)!r}; {setup}\n"
        f"print(sorted(timeit.repeat({work!r}, number=1, repeat=6, globals=globals())[1:])[2])"
    )
    return float(subprocess.check_output([sys.executable, "-c", program]))


def whole_process(tool: str, audio: Path) -> tuple[float, float]:
    """Seconds and peak MiB, from the command to a MIDI file."""
    midi = str(audio.with_suffix(".mid"))
    arguments = [
        "-m",
        "dtmst",
        "transcribe",
        str(audio),
        "-o",
        midi,
        "--overwrite",
        "--system",
        tool,
    ]
    if tool == "swift-f0":
        steps = (
            f"audio = {str(audio)!r}",
            *WARM[tool],
            f"swift_f0.export_to_midi(notes, {midi!r})",
        )
        arguments = ["-c", "; ".join(steps)]
    start = time.perf_counter()
    with subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{tool} failed")
    return time.perf_counter() - start, usage.ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )


def main(recordings: list[str]) -> None:
    compileall.compile_dir(Path(__file__).parents[1] / "dtmst", quiet=1)  # as pip does for both
    with TemporaryDirectory() as folder:
        minute, hour = Path(folder, "minute.wav"), Path(folder, "hour.wav")
        write_wav(minute, recordings, 60)
        write_wav(hour, recordings, 3600)
        rounds = [
            {tool: (warm_seconds(tool, minute), *whole_process(tool, minute)) for tool in WARM}
            for _ in range(ROUNDS)
        ]
        hour_s, hour_mib = whole_process("default", hour)

    results = {tool: [median(each[tool][n] for each in rounds) for n in range(3)] for tool in WARM}
    peer_warm, peer_whole, _ = results["swift-f0"]
    print("one minute    warm                 whole process")
    for tool, (warm, whole, mib) in results.items():
        print(
            f"{tool:12}{warm:7.3f} s {peer_warm / warm:5.1f} times"
            f"{whole:7.3f} s {peer_whole / whole:5.1f} times {mib:5.0f} MiB"
        )
    per_minute = hour_s / 60 / results["default"][0]
    print(f"one hour: {hour_s:.1f} s, {per_minute:.2f} times 60 warm minutes, {hour_mib:.0f} MiB")
    print(f"weights: {(shipped_folder('default') / GRAPH).stat().st_size / 1e6:.2f} MB")


if __name__ == "__main__":
    main(sys.argv[1:] or [str(Path(__file__).parents[1] / "docs/demo.flac")])
