"""Beats and bar lines of the quantised MIDI file: python benchmarks/beats.py [FOLDER]

Beside each recording lies `<stem>.beats`, with a beat's time and its number in the bar on each
line. The default is the set `bands`. The figures are mir_eval's F-measure, within 70 ms.
Each recording is also heard in the three of `rooms` that ring longest, with as much reverberation
as direct sound.
"""

import io
import sys
import warnings
from pathlib import Path

import librosa
import mir_eval
import numpy as np
import pretty_midi
from conditions import RATE, in_room, sound

import dtmst
from dtmst.audio import Recording, find_recordings
from dtmst.evaluation.datasets import data_folder

HALLS, PEER_RATE = 3, 22_050


def halls() -> list[int]:
    """Their numbers among the rooms."""
    responses = [sound("rooms", n) for n in range(len(find_recordings(data_folder("rooms"))))]
    late = [np.sum(each[RATE // 2 :] ** 2) / np.sum(each**2) for each in responses]
    return list(np.argsort(late)[-HALLS:])


def measure(recording: Path, room: int | None = None) -> list[float]:
    """Our beats, our bar lines, and librosa's beats, as far as the labels reach."""
    times, numbers = np.loadtxt(recording.with_suffix(".beats")).T
    file, samples = io.BytesIO(), Recording(recording).samples(RATE)
    if room is not None:
        samples = in_room((samples, []), room)[0] / 4
    dtmst.transcribe(samples, RATE).save(file, "mid", quantise=True)
    midi = pretty_midi.PrettyMIDI(io.BytesIO(file.getvalue()))
    pairs = [(times, midi.get_beats()), (times[numbers == 1], midi.get_downbeats())]
    if room is None:  # the rooms are at our own rate, which would hamper it
        usual = Recording(recording).samples(PEER_RATE)
        pairs.append((times, librosa.beat.beat_track(y=usual, sr=PEER_RATE, units="time")[1]))
    return [100 * mir_eval.beat.f_measure(ref, est[est < times[-1] + 0.1]) for ref, est in pairs]


if __name__ == "__main__":
    warnings.simplefilter("ignore", dtmst.DtmstWarning)
    folder = Path(sys.argv[1]) if sys.argv[1:] else data_folder("bands") / "mixes"
    rows = {path.stem: measure(path) for path in find_recordings(folder)}
    rooms = halls()
    in_halls = [measure(path, room) for path in find_recordings(folder) for room in rooms]
    means = {"mean": np.mean([*rows.values()], axis=0), "in halls": np.mean(in_halls, axis=0)}
    print(f"{'':20} beats  bar lines  librosa's beats")
    for name, row in (rows | means).items():
        print(f"{name:20}", *(f"{figure:<8.1f}" for figure in row))
