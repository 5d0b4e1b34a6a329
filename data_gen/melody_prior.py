"""Count the steps that folk tunes take from each degree: python -m data_gen.melody_prior"""

import json

import numpy as np
from tqdm import tqdm

from data_gen.tunes import list_tunes, read_melody
from dtmst.decoding.intended import MAX_INTERVAL, PRIOR_PATH
from dtmst.files import whole_file

EVERY_NTH_TUNE = 6
MAJOR_SCALE = (0, 2, 4, 5, 7, 9, 11)


def major_tonic(pitches: list[int]) -> int:
    """Of the major scale that holds most of the notes; where two do, the one with its triad."""
    histogram = np.bincount(np.array(pitches) % 12, minlength=12)
    template = np.isin(range(12), MAJOR_SCALE) + 0.01 * np.isin(range(12), (0, 4, 7))
    return int(np.argmax([np.roll(template, tonic) @ histogram for tonic in range(12)]))


def count_steps(melodies: list[list[int]]) -> list[list[int]]:
    """Rows are degrees in semitones, and columns intervals from an octave down to one up."""
    counts = np.zeros((12, 2 * MAX_INTERVAL + 1), dtype=int)
    for pitches in filter(None, melodies):
        tonic = major_tonic(pitches)
        for pitch, interval in zip(pitches, np.diff(pitches), strict=False):
            if abs(interval) <= MAX_INTERVAL:
                counts[(pitch - tonic) % 12, interval + MAX_INTERVAL] += 1
    return [[int(count) for count in row] for row in counts]


if __name__ == "__main__":
    tunes = tqdm(list_tunes(None)[::EVERY_NTH_TUNE], unit="tune")
    melodies = [[pitch for pitch, _ in read_melody(tune) if pitch is not None] for tune in tunes]
    rows = ",\n".join(f"  {json.dumps(row)}" for row in count_steps(melodies))
    with whole_file(PRIOR_PATH) as partial:
        partial.write_text(f'{{"counts": [\n{rows}\n]}}\n', encoding="utf-8")
