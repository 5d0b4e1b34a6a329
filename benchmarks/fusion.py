"""The fusion system's speed and robustness: python benchmarks/fusion.py [BACKING_FOLDER]

The songs of mirex05 are repeated into a minute and ten minutes of 44.1 kHz WAV, then scored at
lower sample rates and in other tunings. Notes are counted in the folder's voiceless recordings.
"""

import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from processes import whole_process, write_wav

from dtmst.audio import Recording, find_recordings
from dtmst.evaluation.datasets import Example, load_dataset
from dtmst.evaluation.frames import score_melody
from dtmst.systems.fusion import FusionSystem

SYSTEM = FusionSystem({})
VOICELESS_RECORDINGS = 39


def speed(songs: list[Example], audio: Path) -> None:
    for seconds in (60, 600):
        write_wav(audio, [str(song.recording) for song in songs], seconds)
        _, cpu_s, mib = whole_process("fusion", audio)
        peer_s = whole_process("swift-f0", audio).cpu_s
        print(
            f"{seconds} s: {seconds / cpu_s:.0f} times real time on one core, {mib:.0f} MiB, "
            f"{cpu_s / peer_s:.1f} times swift-f0's CPU time"
        )


def accuracy(song: Example, rate: int, cents: int) -> tuple[float, float]:
    """Of the song at `rate`, played so much faster that it is `cents` higher."""
    assert song.curve
    samples = Recording(song.recording).samples(rate)
    speed_up = 2 ** (cents / 1200)
    curve = SYSTEM.transcribe(Recording(samples, round(rate * speed_up))).pitch_curve
    moved = replace(song.curve, times=song.curve.times / speed_up, hz=song.curve.hz * speed_up)
    scores = score_melody(moved, curve)
    return scores["raw_pitch_accuracy"], scores["overall_accuracy"]


def main(folders: list[str]) -> None:
    songs = load_dataset("mirex05", curves=True).examples
    with TemporaryDirectory() as scratch:
        speed(songs, Path(scratch, "songs.wav"))
    for rate, cents in ((44_100, 0), (44_100, 45), (16_000, 0), (8000, 0)):
        raw, overall = 100 * np.mean([accuracy(song, rate, cents) for song in songs], axis=0)
        print(f"{rate} Hz, {cents:+} cents: raw pitch {raw:.1f}, overall {overall:.1f}")
    for folder in folders:
        recordings = list(find_recordings(Path(folder)))[:VOICELESS_RECORDINGS]
        print("notes:", *(len(SYSTEM.transcribe(Recording(each)).notes) for each in recordings))


if __name__ == "__main__":
    main(sys.argv[1:])
