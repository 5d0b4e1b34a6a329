"""A real quartet and its six duets, and speed beside swift-f0: python benchmarks/ensemble.py

The singers of `quartet` are mixed at equal levels. Each one's reference is model-labelled, by pYIN
on their own microphone. In the rows for a room, the mix has as much reverberation as direct sound.
"""

import argparse
from itertools import combinations
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import soundfile
from processes import whole_process, write_wav

import dtmst
from data_gen.choir.quartets import Room, mix
from data_gen.choir.stems import RANGES, tracked
from dtmst.evaluation.datasets import data_folder
from dtmst.evaluation.frames import score_multipitch
from dtmst.evaluation.voices import score_voices
from dtmst.notes import VOICES, Floats, PitchCurve, midi_to_hz
from dtmst.systems.msingers.settings import GRID, SAMPLE_RATE

ROOMS = {"dry": None, "room": Room(decay_s=1.2, reverb_db=0)}
GROUPS = {"quartet": 4, "trios": 3, "duets": 2}
HEADINGS = ("right voice", "F in 50", "F in 20", "counted", "named")
ROUNDS = 3


def mixes(count: int, room: Room | None) -> list[tuple[Floats, PitchCurve]]:
    """Every choice of so many singers, with their references."""
    folder, found = data_folder("quartet"), []
    stems = {voice: tracked(folder / f"{voice}.flac", *RANGES[voice]) for voice in VOICES}
    for voices in combinations(VOICES, count):
        heard = mix([stems[each] for each in voices], [0] * count, room, np.random.default_rng(0))
        hz = np.nan_to_num(midi_to_hz(heard.pitch))
        found.append((heard.samples, PitchCurve(GRID.times(len(hz)), hz, hz > 0, voices)))
    return found


def score(samples: Floats, ref: PitchCurve, options: dict[str, Any]) -> list[float]:
    """A figure for each of `HEADINGS`. All but a quartet are given their voices, if that can be."""
    take = unaided = dtmst.transcribe(samples, SAMPLE_RATE, **options)
    if options["system"] != "msingers" and len(ref.voices) < len(VOICES):
        take = dtmst.transcribe(samples, SAMPLE_RATE, voices=",".join(ref.voices), **options)
    frames, named = score_multipitch(ref, take.pitch_curve), unaided.pitch_curve.voices
    return [
        score_voices([], ref, take.notes)["right_voice_f1"],
        *(frames[f"multipitch_{cents}_f1"] for cents in (50, 20)),
        len(named) == len(ref.voices),
        named == ref.voices,
    ]


def accuracy(options: dict[str, Any]) -> None:
    print(f"{'':14}" + "".join(f"{heading:>12}" for heading in HEADINGS))
    for place, room in ROOMS.items():
        for group, count in GROUPS.items():
            means = 100 * np.mean([score(*each, options) for each in mixes(count, room)], axis=0)
            print(f"{group:8}{place:6}" + "".join(f"{mean:12.1f}" for mean in means), flush=True)


def speed(system: str) -> None:
    with TemporaryDirectory() as folder:
        source, minute, hour = (Path(folder, f"{name}.wav") for name in ("mix", "minute", "hour"))
        soundfile.write(source, mixes(len(VOICES), None)[0][0], SAMPLE_RATE)
        write_wav(minute, [str(source)], 60)
        rounds = [[whole_process(t, minute) for t in (system, "swift-f0")] for _ in range(ROUNDS)]
        for kind, title in enumerate(("one minute", "its processor time")):
            ours, peer = (median(each[tool][kind] for each in rounds) for tool in range(2))
            print(f"{title}: {ours:.2f} s, {ours / peer:.2f} times what swift-f0 takes", flush=True)
        write_wav(hour, [str(source)], 3600)
        cost = whole_process(system, hour)
        print(f"one hour: {cost.cpu_s:.0f} s of processor time, {cost.peak_mib:.0f} MiB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--system", choices=("ensemble", "msingers"), default="ensemble")
    parser.add_argument("--checkpoint", help="a run's folder, in place of the shipped model")
    parser.add_argument("--speed", action="store_true", help="measure time and memory instead")
    given = parser.parse_args()
    if given.speed:
        speed(given.system)
    else:
        accuracy({"system": given.system, "checkpoint": given.checkpoint})
