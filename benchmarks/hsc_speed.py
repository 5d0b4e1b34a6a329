"""The hsc system's time and memory: python benchmarks/hsc_speed.py [--growth] [RECORDING...]

The recordings (by default the demo) are repeated into three minutes of 44.1 kHz WAV. We are timed
as a whole process, from the command to a MIDI file; librosa.pyin as one call, already compiled.
"""

import argparse
import os
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import soundfile
from processes import DEMO, RATE, Cost, whole_process, write_wav


def write_hum(path: Path, seconds: int) -> None:
    """One note with vibrato, whose third partial swells and fades, so that EM has work to do."""
    with soundfile.SoundFile(path, "w", RATE, channels=1) as wav:
        for second in range(seconds):
            times = second + np.arange(RATE) / RATE
            phase = 2 * np.pi * 196 * times + np.sin(2 * np.pi * 5.5 * times)
            wav.write(0.3 * np.sin(phase) + 0.1 * np.sin(times) * np.sin(3 * phase))


def hsc_cost(audio: Path, *flags: str) -> Cost:
    """Numba's cache lies beside `audio`, so that the first run compiles."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(audio.parent / "numba")}
    return whole_process("hsc", audio, *flags, environment=environment)


def librosa_pyin(audio: Path) -> tuple[float, float]:
    """Wall seconds and CPU seconds."""
    import librosa

    samples, rate = librosa.load(audio, sr=22_050)
    for part in (samples[:8192], samples):  # the first call compiles
        wall, cpu = time.perf_counter(), time.process_time()
        librosa.pyin(part, fmin=65, fmax=830, sr=rate, hop_length=128)
    return time.perf_counter() - wall, time.process_time() - cpu


def against_librosa(recordings: list[str], audio: Path) -> None:
    write_wav(audio, recordings, 180)
    ours = {name: hsc_cost(audio) for name in ("hsc, first run", "hsc, second run")}
    peer_wall, peer_cpu = librosa_pyin(audio)
    print(f"{'three minutes':18}{'wall':22}CPU")
    print(f"{'librosa.pyin':16}{peer_wall:6.1f} s{peer_cpu:20.1f} s")
    for name, (wall, cpu, _) in ours.items():
        print(
            f"{name:16}{wall:6.1f} s {peer_wall / wall:5.1f} times"
            f"{cpu:8.1f} s {peer_cpu / cpu:5.1f} times"
        )


def growth(recordings: list[str], audio: Path) -> None:
    write_hum(audio, 1)
    hsc_cost(audio)  # compiles
    for name in ("singing", "one note"):
        for minutes in (1, 5, 10):
            if name == "singing":
                write_wav(audio, recordings, 60 * minutes)
            else:
                write_hum(audio, 60 * minutes)
            for detector in ("hmm", "similarity"):
                _, cpu, mib = hsc_cost(audio, "--set", f"detector={detector}")
                print(f"{name:9}{minutes:3} min  {detector:11}{cpu:6.1f} s of CPU {mib:5.0f} MiB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", nargs="*", default=[DEMO])
    parser.add_argument("--growth", action="store_true", help="time 1, 5 and 10 minutes instead")
    options = parser.parse_args()
    with TemporaryDirectory() as folder:
        measure = growth if options.growth else against_librosa
        measure(options.recordings, Path(folder, "take.wav"))
