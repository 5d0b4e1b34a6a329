"""Count the fusion system's histograms: python -m data_gen.fusion_histograms [DATA]

With `--table`, write nothing and print table 1 of Sutton et al. (2006), scoring each recording
with the histograms of the others.
"""

import argparse
import sys
from collections.abc import Iterator, Mapping, Sequence
from statistics import NormalDist, fmean
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from dtmst.audio import Recording
from dtmst.errors import DataError, DtmstError
from dtmst.evaluation.datasets import load_dataset
from dtmst.evaluation.frames import COLUMNS, score_melody
from dtmst.files import write_json
from dtmst.notes import Floats, PitchCurve
from dtmst.systems.fusion import fuse
from dtmst.systems.fusion.estimators import Track, run_estimators
from dtmst.systems.fusion.hmm import HISTOGRAMS_PATH, count_histograms
from dtmst.systems.fusion.settings import SAMPLE_RATE, FusionSettings

SETTINGS = FusionSettings()


class EstimatedSong(NamedTuple):
    reference: PitchCurve
    tracks: Mapping[str, Track]


def read_songs(name: str) -> Iterator[EstimatedSong]:
    for example in tqdm(load_dataset(name, curves=True).examples, disable=None, unit="file"):
        if example.curve is None or example.curve.hz.ndim > 1:
            raise DataError(f"{example.recording} has no pitch curve of one voice")
        blocks = Recording(example.recording).blocks(SAMPLE_RATE)
        yield EstimatedSong(example.curve, run_estimators(blocks, SETTINGS))


def count(songs: Sequence[EstimatedSong]) -> dict[str, Floats]:
    return {
        name: np.sum([count_histograms(each.tracks[name], each.reference) for each in songs], 0)
        for name in SETTINGS.estimators
    }


def held_out_scores(songs: Sequence[EstimatedSong], estimators: Sequence[str]) -> dict[str, float]:
    """The mean over songs, each decoded with the histograms of all the others."""
    if len(songs) < 2:
        raise DataError("leaving one recording out needs at least two")
    rows = []
    for song in songs:
        histograms = count([other for other in songs if other is not song])
        curve, _ = fuse({name: song.tracks[name] for name in estimators}, histograms, SETTINGS)
        rows.append(score_melody(song.reference, curve))
    return {key: fmean(row[key] for row in rows) for key in rows[0]}


def table(songs: Sequence[EstimatedSong]) -> Iterator[str]:
    yield f"| estimators | {' | '.join(COLUMNS['melody'].values())} | d' |"
    yield "| --- " * 7 + "|"
    for estimators in (*([name] for name in SETTINGS.estimators), SETTINGS.estimators):
        scores = held_out_scores(songs, estimators)
        rates = np.clip([scores["voicing_recall"], scores["voicing_false_alarm"]], 0.001, 0.999)
        hits, false_alarms = map(NormalDist().inv_cdf, rates)
        cells = " | ".join(f"{100 * score:.1f}" for score in scores.values())
        yield f"| {' and '.join(estimators)} | {cells} | {hits - false_alarms:.2f} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", nargs="?", default="mirex05", help="a set with pitch references")
    parser.add_argument("--table", action="store_true", help="print the table, and write nothing")
    options = parser.parse_args()
    try:
        all_songs = list(read_songs(options.data))
        if options.table:
            print("\n".join(table(all_songs)))
        else:
            counts = {name: each.astype(int).tolist() for name, each in count(all_songs).items()}
            write_json(HISTOGRAMS_PATH, counts)
    except DtmstError as error:
        sys.exit(str(error))
