"""The melody network as a third estimator of `fusion`: python benchmarks/melody_fusion.py

Each recording of mirex05 is scored with the histograms of the others.
"""

from statistics import fmean

import numpy as np

from data_gen.fusion_histograms import SETTINGS, EstimatedSong, read_songs
from dtmst.audio import Recording
from dtmst.evaluation.datasets import load_dataset
from dtmst.evaluation.frames import score_melody
from dtmst.networks.model import load_model, shipped_folder
from dtmst.systems.fusion import fuse
from dtmst.systems.fusion.estimators import Track
from dtmst.systems.fusion.hmm import count_histograms
from dtmst.systems.melody import MelodySystem


def with_network(song: EstimatedSong, recording: Recording) -> EstimatedSong:
    system = MelodySystem(load_model(shipped_folder("melody")), {"min_peak_voicing": 0})
    frames = system.track(system.frames(recording))
    count, voicing = len(song.tracks["mismatch"].hz), frames["voicing"]
    reliability = np.interp(np.arange(count) / 2, np.arange(len(voicing)), voicing)
    track = Track(np.resize(system.pitch_curve(frames).hz, count), reliability)
    return EstimatedSong(song.reference, {**song.tracks, "network": track})


def held_out_scores(song: EstimatedSong, songs: list[EstimatedSong]) -> dict[str, float]:
    others = [other for other in songs if other is not song]
    histograms = {
        name: np.sum([count_histograms(each.tracks[name], each.reference) for each in others], 0)
        for name in song.tracks
    }
    return score_melody(song.reference, fuse(song.tracks, histograms, SETTINGS)[0])


if __name__ == "__main__":
    recordings = (
        Recording(each.recording) for each in load_dataset("mirex05", curves=True).examples
    )
    all_songs = list(map(with_network, read_songs("mirex05"), recordings))
    rows = [held_out_scores(song, all_songs) for song in all_songs]
    for measure in rows[0]:
        print(f"{measure}: {100 * fmean(row[measure] for row in rows):.1f}")
