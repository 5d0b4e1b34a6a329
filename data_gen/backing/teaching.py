"""Real music with the beats and chords of which a band model is sure. They are model-labelled."""

from pathlib import Path

import numpy as np
import soxr
from scipy.ndimage import uniform_filter1d

from dtmst.audio import Recording
from dtmst.decoding.chords import chord_number, triad_chances
from dtmst.music.band import Band
from dtmst.music.score import Chord
from dtmst.networks.model import load_model
from dtmst.notation.downbeats import BAR_COSTS, find_downbeats
from dtmst.notes import Floats
from dtmst.systems.band import BandFinder
from dtmst.systems.neural import Frames
from dtmst.training.corpus import DOUBTFUL_BEAT, SAMPLE_RATE, SongFiles

# Mean probabilities, above which a label is kept; set by hand.
SURE_BEATS, SURE_BARS, SURE_CHORD = 0.37, 0.5, 0.55
NEARBY_BEATS = 33


def _numbers(band: Band, strengths: Floats) -> Floats:
    costs = BAR_COSTS[band.groove]
    lines, places = find_downbeats(band.downbeat_chances, costs)[0], np.arange(len(band.beats))
    bars = (lines.searchsorted(places, side="right") - 1).clip(0)
    is_sure = uniform_filter1d(band.downbeat_chances[lines], 5)[bars] > SURE_BARS
    numbers = np.where(is_sure, places - lines[bars] + 1, 0).clip(0)
    return np.where(uniform_filter1d(strengths, NEARBY_BEATS) > SURE_BEATS, numbers, DOUBTFUL_BEAT)


def _sure_chords(band: Band, frames: Frames, times: Floats) -> list[Chord]:
    chances = triad_chances(frames["chord"].astype(np.float32))

    def is_sure(chord: Chord) -> bool:
        own = chances[(chord.onset <= times) & (times < chord.offset), chord_number(chord.label)]
        return bool(own.sum() > SURE_CHORD * len(own))

    return [chord for chord in band.spans if is_sure(chord)]


def label_band(samples: Floats, teacher: Path, song: SongFiles) -> Floats:
    """Write the song's beats and chords. Returns its samples, brought to A = 440 Hz."""
    finder = BandFinder(load_model(teacher))
    frames, tuning = finder.frames_in_tune(Recording(samples, SAMPLE_RATE))
    band, stretch = finder.decode(frames, tuning), 2 ** (tuning / 12)
    beats, chords = np.array([[0, DOUBTFUL_BEAT]]), []
    if band:
        places = finder.front_end.frames(band.beats)
        strengths = np.interp(places, np.arange(len(frames["beat"])), frames["beat"])
        beats = np.c_[stretch * band.beats, _numbers(band, strengths)]
        chords = _sure_chords(band, frames, finder.chord_times(frames))
    song.write_beats(beats)
    song.write_chords([Chord(stretch * a, stretch * b, label) for a, b, label in chords])
    return np.asarray(soxr.resample(samples, 1, stretch))
