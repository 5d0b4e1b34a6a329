"""The auditory system's speed, growth and pitch: python benchmarks/auditory.py [RECORDING...]

The recordings (by default the demo) are repeated into a minute and ten minutes of 44.1 kHz WAV.
Their pitch curves are compared with pYIN's, with and without the spectral extractor.
"""

import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import numpy as np
import soundfile
from processes import DEMO, whole_process, write_wav

import dtmst
from dtmst.notes import hz_to_midi
from dtmst.systems.auditory.ear import SAMPLE_RATE

ROUNDS = 3
HIGH_HZ = 500


def speed(recordings: list[str], audio: Path) -> None:
    write_wav(audio, recordings, 60)
    rounds = [
        [whole_process(t, audio).cpu_s for t in ("auditory", "swift-f0")] for _ in range(ROUNDS)
    ]
    ours, peer = map(median, zip(*rounds, strict=True))
    print(f"one minute: {ours:.2f} CPU s, {60 / ours:.0f} times real time; swift-f0 {peer:.2f} s")

    def report(name: str) -> None:
        _, seconds, mib = whole_process("auditory", audio)
        print(f"ten minutes of {name}: {seconds / ours:.1f} times one minute, {mib:.0f} MiB")

    write_wav(audio, recordings, 600)
    report("singing")
    sawtooth = np.linspace(-9000, 9000, SAMPLE_RATE // 200, dtype=np.int16)
    soundfile.write(audio, np.resize(sawtooth, 600 * SAMPLE_RATE), SAMPLE_RATE)
    report("one note")


def pitch(recordings: list[str]) -> None:
    peers = [dtmst.transcribe(name, system="pyin").pitch_curve for name in recordings]
    peer_hz = np.concatenate([peer.hz[peer.voiced] for peer in peers])
    for high_pitches in (True, False):
        ours = []
        for name, peer in zip(recordings, peers, strict=True):
            settings = {"high_pitches": high_pitches}
            curve = dtmst.transcribe(name, system="auditory", settings=settings).pitch_curve
            ours.append(np.interp(peer.times[peer.voiced], curve.times, curve.hz).clip(min=1))
        agrees = np.abs(hz_to_midi(np.concatenate(ours)) - hz_to_midi(peer_hz)) < 0.5
        line = (
            f"{high_pitches=}: within 50 cents of pYIN in {agrees.mean():.1%} of its voiced frames"
        )
        if (high := peer_hz > HIGH_HZ).any():
            line += f", and in {agrees[high].mean():.1%} of those above {HIGH_HZ} Hz"
        print(line)


if __name__ == "__main__":
    names = sys.argv[1:] or [DEMO]
    with TemporaryDirectory() as folder:
        speed(names, Path(folder, "take.wav"))
    pitch(names)
