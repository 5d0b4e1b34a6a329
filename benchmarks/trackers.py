"""The pitch trackers beside their peers, and on long recordings: python benchmarks/trackers.py

Times are CPU seconds. Set OMP_NUM_THREADS=1 to compare them with those in the docs.
"""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from timeit import repeat

import numpy as np
import soundfile

from dtmst.audio import Recording
from dtmst.notes import Floats

DEMO = Recording(Path(__file__).parents[1] / "docs/demo.flac")
RATE = 16_000
# CREPE's cost for a frame is fixed, so its cheapest settings show the growth as well as any.
SYSTEMS = ("yin", "pyin", "crepe --set capacity=tiny --set hop_s=0.064")


def singing(seconds: float, rate: int) -> Floats:
    return np.resize(DEMO.samples(rate), int(seconds * rate))


def held_note(seconds: float, rate: int) -> Floats:
    return np.resize(np.linspace(-0.3, 0.3, rate // 200), int(seconds * rate))


def compare(name: str, ours: Callable[[], object], peer: Callable[[], object]) -> None:
    ours_s, peer_s = (
        min(repeat(f, timer=time.process_time, number=1, repeat=2)) for f in (ours, peer)
    )
    print(f"{name}: {ours_s:.3f} s against {peer_s:.3f} s, {peer_s / ours_s:.1f} times as fast")


def beside_peers() -> None:
    import librosa
    import torch
    import torchcrepe
    from dtmst.features.crepe import load_crepe

    from dtmst.features.pyin import pyin

    samples = singing(5, 22_050)
    compare(
        "pYIN and librosa, 5 s",
        lambda: pyin(samples, 22_050, hop=128, window=2048, min_hz=65, max_hz=830),
        lambda: librosa.pyin(samples, sr=22_050, hop_length=128, fmin=65, fmax=830),
    )
    clip = singing(1.27, RATE)
    compare(
        "CREPE and torchcrepe, 64 frames",
        lambda: load_crepe("full", "cpu").track([clip], hop=320, min_hz=60, max_hz=1100),
        lambda: torchcrepe.predict(torch.tensor(clip[None]), RATE, 320, batch_size=32),
    )


def whole_process(system: str, audio: Path) -> str:
    command = [sys.executable, "-m", "dtmst", "transcribe", str(audio), "-o", str(audio.parent)]
    command += ["--overwrite", "--system", *system.split()]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{system} failed")
    mib = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return f"{usage.ru_utime + usage.ru_stime:5.1f} s {mib:5.0f} MiB"


def growth() -> None:
    with TemporaryDirectory() as folder:
        audio = Path(folder, "take.wav")
        for sound, minutes in (singing, 1), (singing, 10), (held_note, 10):
            soundfile.write(audio, sound(60 * minutes, RATE), RATE)
            for system in SYSTEMS:
                print(f"{sound.__name__:10}{minutes:3} min {whole_process(system, audio)} {system}")


if __name__ == "__main__":
    growth()  # first: a process's peak memory counts that of its parent at the start
    beside_peers()
