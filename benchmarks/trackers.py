"""The pitch trackers beside their peers, and on long recordings: python benchmarks/trackers.py

Times are CPU seconds. Set OMP_NUM_THREADS=1 to compare them with those in the docs.
"""

import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from timeit import repeat

import numpy as np
import soundfile
from processes import DEMO, whole_process

from dtmst.audio import Recording
from dtmst.features.framing import FrameGrid
from dtmst.notes import Floats

RATE = 16_000
# CREPE's cost for a frame is fixed, so its cheapest settings show the growth as well as any.
SYSTEMS = ("yin", "pyin", "crepe --set capacity=tiny --set hop_s=0.064")


def singing(seconds: float, rate: int) -> Floats:
    return np.resize(Recording(DEMO).samples(rate), int(seconds * rate))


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

    from dtmst.features.pyin import pyin
    from dtmst.systems.crepe import load_crepe

    samples = singing(5, 22_050)
    compare(
        "pYIN and librosa, 5 s",
        lambda: pyin(samples, FrameGrid(22_050, 128), 2048, min_hz=65, max_hz=830, threshold=0.1),
        lambda: librosa.pyin(samples, sr=22_050, hop_length=128, fmin=65, fmax=830),
    )
    clip = singing(1.27, RATE)
    compare(
        "CREPE and torchcrepe, 64 frames",
        lambda: load_crepe("full", "cpu").track([clip], hop=320, min_hz=60, max_hz=1100),
        lambda: torchcrepe.predict(torch.tensor(clip[None]), RATE, 320, batch_size=32),
    )


def growth() -> None:
    with TemporaryDirectory() as folder:
        audio = Path(folder, "take.wav")
        for sound, minutes in (singing, 1), (singing, 10), (held_note, 10):
            soundfile.write(audio, sound(60 * minutes, RATE), RATE)
            for system in SYSTEMS:
                name, *flags = system.split()
                _, cpu_s, mib = whole_process(name, audio, *flags)
                print(f"{sound.__name__:10}{minutes:3} min {cpu_s:5.1f} s {mib:5.0f} MiB {system}")


if __name__ == "__main__":
    growth()
    beside_peers()
