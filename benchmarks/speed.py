"""Speed and memory beside swift-f0, in one run: python benchmarks/speed.py [INPUT...]

Each folder is one input, and all loose recordings together are another (by default the demo).
An input's recordings are joined end to end into a minute and an hour of 44.1 kHz WAV.
Each tool runs in processes of its own, in turns, from the file and with default settings.
The figures for a minute are the medians of five runs.
"""

import compileall
import subprocess
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from processes import DEMO, SWIFT_F0, whole_process, write_wav

from dtmst.audio import find_recordings
from dtmst.networks.model import GRAPH, shipped_folder

ROUNDS = 5
# For each tool: what is done once, and what turns the file `audio` into `notes`.
WARM = {
    "swift-f0": SWIFT_F0,
    "default": ("import dtmst", "dtmst.transcribe(audio)"),
    "paper": ("import dtmst", "dtmst.transcribe(audio, system='paper')"),
}


def warm_seconds(tool: str, audio: Path) -> float:
    setup, work = WARM[tool]
    program = (
        f"import timeit; audio = {str(audio)!r}; {setup}\n"
        f"print(sorted(timeit.repeat({work!r}, number=1, repeat=6, globals=globals())[1:])[2])"
    )
    return float(subprocess.check_output([sys.executable, "-c", program]))


def measure(recordings: list[str]) -> None:
    with TemporaryDirectory() as folder:
        minute, hour = Path(folder, "minute.wav"), Path(folder, "hour.wav")
        write_wav(minute, recordings, 60)
        write_wav(hour, recordings, 3600)
        rounds = [
            {tool: (warm_seconds(tool, minute), *whole_process(tool, minute)) for tool in WARM}
            for _ in range(ROUNDS)
        ]
        hour_s, _, hour_mib = whole_process("default", hour)

    results = {tool: [median(each[tool][n] for each in rounds) for n in range(4)] for tool in WARM}
    peer_warm, peer_whole, _, _ = results["swift-f0"]
    print("one minute    warm                 whole process")
    for tool, (warm, whole, _, mib) in results.items():
        print(
            f"{tool:12}{warm:7.3f} s {peer_warm / warm:5.1f} times"
            f"{whole:7.3f} s {peer_whole / whole:5.1f} times {mib:5.0f} MiB"
        )
    per_minute = hour_s / 60 / results["default"][0]
    print(f"one hour: {hour_s:.1f} s, {per_minute:.2f} times 60 warm minutes, {hour_mib:.0f} MiB")


def main(paths: list[Path]) -> None:
    compileall.compile_dir(Path(__file__).parents[1] / "dtmst", quiet=1)  # as pip does for both
    inputs = {path.name: find_recordings(path) for path in paths if path.is_dir()}
    inputs["recordings"] = [path for path in paths if not path.is_dir()]
    for name, recordings in inputs.items():
        if recordings:
            print(name)
            measure(list(map(str, recordings)))
    print(f"weights: {(shipped_folder('default') / GRAPH).stat().st_size / 1e6:.2f} MB")


if __name__ == "__main__":
    main(list(map(Path, sys.argv[1:] or [DEMO])))
