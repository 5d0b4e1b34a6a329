"""`default` in rooms, beside faint sound, and on soft passages.

python benchmarks/conditions.py [--checkpoint FOLDER] SET...

Each recording of the labelled sets is changed in each way, and scored against its own labels.
"""

import argparse
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.signal import fftconvolve

import dtmst
from dtmst.audio import Recording, find_recordings
from dtmst.evaluation.datasets import data_folder, load_dataset
from dtmst.evaluation.metrics import LEVELS, score_notes
from dtmst.notes import Floats, Note
from dtmst.training.augment import DIRECT_SAMPLES
from dtmst.training.studio import at_unit_level, gain

RATE = 16_000
PAUSE_S = 5

Take = tuple[Floats, list[Note]]


def sound(name: str, number: int) -> Floats:
    paths = find_recordings(data_folder(name))
    return Recording(paths[number % len(paths)]).samples(RATE)


def in_room(take: Take, number: int) -> Take:
    """As much reverberation as direct sound."""
    response = sound("rooms", number)
    response = response[np.abs(response).argmax() :]
    response[: DIRECT_SAMPLES + 1] = 0
    response /= np.linalg.norm(response)
    response[0] = 1
    return fftconvolve(take[0], response)[: len(take[0])], take[1]


def twice(take: Take, second_db: float) -> Take:
    """Before, between and after the two lie pauses."""
    (voice, notes), pause = take, np.zeros(PAUSE_S * RATE)
    starts = PAUSE_S, 2 * PAUSE_S + len(voice) / RATE
    moved = [replace(n, onset=n.onset + s, offset=n.offset + s) for s in starts for n in notes]
    return np.concatenate([pause, voice, pause, gain(second_db) * voice, pause]), moved


def over_faint(name: str, decibels: float, take: Take, number: int) -> Take:
    voice, notes = twice(take, 0)
    other = np.resize(sound(name, number), len(voice))
    return voice + gain(decibels) * other / other.std(), notes


CONDITIONS: dict[str, Callable[[Take, int], Take]] = {
    "as recorded": lambda take, _: take,
    "in a real room": in_room,
    "twice, with pauses": lambda take, _: twice(take, 0),
    "the second 25 dB softer": lambda take, _: twice(take, -25),
    "the second 34 dB softer": lambda take, _: twice(take, -34),
    "the second 40 dB softer": lambda take, _: twice(take, -40),
    "a band 34 dB under it": partial(over_faint, "instrumental", -34),
    "a band 40 dB under it": partial(over_faint, "instrumental", -40),
    "speech 34 dB under it": partial(over_faint, "speech", -34),
    "speech 40 dB under it": partial(over_faint, "speech", -40),
}


def main(sets: list[str], checkpoint: str | None) -> None:
    for dataset in map(load_dataset, sets):
        transcribe = partial(
            dtmst.transcribe, source="solo", checkpoint=checkpoint, mode=dataset.mode
        )
        takes = [
            (at_unit_level(Recording(each.recording).samples(RATE)), each.notes)
            for each in dataset.examples
        ]
        for name, change in CONDITIONS.items():
            changed = (change(take, number) for number, take in enumerate(takes))
            scores = [score_notes(notes, transcribe(x / 50, RATE).notes) for x, notes in changed]
            means = (100 * np.mean([each[f"{level}_f1"] for each in scores]) for level in LEVELS)
            print(f"{dataset.name:14}{name:26}", " / ".join(f"{mean:.1f}" for mean in means))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("sets", nargs="+")
    parser.add_argument("--checkpoint")
    main(**vars(parser.parse_args()))
