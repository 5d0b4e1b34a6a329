"""Learn the steps that songs take from each degree: python -m data_gen.melody_prior"""

import json
from collections.abc import Mapping, Sequence

import numpy as np

from data_gen.notation.scores import SHARES, Melody, read_scores
from dtmst.decoding.intended import MAX_INTERVAL, PRIOR_PATH
from dtmst.files import whole_file
from dtmst.music.key import MAJOR_SCALE
from dtmst.notes import Floats, Indices

PASSAGE_NOTES = 32  # a song changes its key more often than its signature


def major_tonic(pitches: Indices, stated: int) -> int:
    """Of the major scale that holds most of the notes; where several do, the signature's."""
    held = np.isin((pitches - np.arange(12)[:, None]) % 12, MAJOR_SCALE).sum(axis=1)
    return int(np.argmax(held + 1.5 * (np.arange(12) == stated)))


def count_steps(melodies: Sequence[Melody]) -> Floats:
    """Rows are degrees in semitones, and columns intervals from an octave down to one up."""
    counts = np.zeros((12, 2 * MAX_INTERVAL + 1))
    for melody in melodies:
        for first in range(0, len(melody.notes), PASSAGE_NOTES):
            pitches = melody.notes[first : first + PASSAGE_NOTES + 1, 2]
            degrees = (pitches[:-1] - major_tonic(pitches, 7 * melody.sharps % 12)) % 12
            is_near = np.abs(intervals := np.diff(pitches)) <= MAX_INTERVAL
            np.add.at(counts, (degrees[is_near], intervals[is_near] + MAX_INTERVAL), 1)
    return counts


def step_shares(melodies: Mapping[str, Sequence[Melody]]) -> Floats:
    """Each kind of song counts by its share, however many scores it has."""
    counts = {kind: count_steps(melodies[kind]) for kind in SHARES}
    return np.asarray(sum(SHARES[kind] * each / each.sum() for kind, each in counts.items()))


def write_prior(shares: Floats) -> None:
    rows = ",\n".join(f"  {json.dumps(row)}" for row in np.rint(1e6 * shares).astype(int).tolist())
    with whole_file(PRIOR_PATH) as partial:
        partial.write_text(f'{{"steps_in_a_million": [\n{rows}\n]}}\n', encoding="utf-8")


if __name__ == "__main__":
    write_prior(step_shares(read_scores()))
