"""What a band says about a song: its beats, its bar lines and its harmony."""

import numpy as np

from dtmst.audio import Recording
from dtmst.decoding.beats import track_beats
from dtmst.decoding.curve_notes import staircase
from dtmst.features.front_end import Features
from dtmst.music.band import Band
from dtmst.music.harte import TONES, Harmony
from dtmst.networks.model import load_model, shipped_folder
from dtmst.notes import Floats
from dtmst.systems.neural import FrameSource

# These were set by hand, on `bands`, `pop`, and singing without a band.
CLEAR_BEAT = 0.3  # the mean probability of the stronger half of the beats
FEWEST_BEATS = 8
HARMONY_RANGE = 1.5  # under each frame's strongest semitone, in the features' unit of 20 dB


class BandFinder(FrameSource):
    needs = ("beat", "downbeat")

    def measure(self, features: Features) -> dict[str, Floats]:
        """The strength of each pitch class, from the spectrum's peaks. It begins on a C."""
        semitones = features.network_input[:, self.front_end.bins[0] :]
        beside = np.pad(semitones, ((0, 0), (1, 1)), mode="edge")
        peaks = (semitones - (beside[:, :-2] + beside[:, 2:]) / 2).clip(0)
        heard = (semitones - semitones.max(axis=1, keepdims=True) + HARMONY_RANGE).clip(0)
        return {"chroma": (peaks * heard).reshape(len(peaks), -1, 12).sum(axis=1)}

    def hear(self, recording: Recording) -> Band | None:
        """None if nothing keeps a beat, as with a singer alone."""
        frames = self.frames(recording)
        beats, strengths = track_beats(frames["beat"])
        if len(beats) < FEWEST_BEATS or np.sort(strengths)[len(beats) // 2 :].mean() < CLEAR_BEAT:
            return None
        chances = np.interp(beats, np.arange(len(frames["downbeat"])), frames["downbeat"])
        triads = [Harmony.of(root, kind) for kind in ("maj", "min") for root in range(12)]
        tones = [np.isin((np.arange(12) - t.root_class) % 12, TONES[t.quality]) for t in triads]
        chroma = np.add.reduceat(
            frames["chroma"], beats.clip(0, len(frames["beat"]) - 1).astype(int)
        )
        chroma /= np.linalg.norm(chroma, axis=1, keepdims=True) + 1e-9
        path = staircase(-chroma @ np.transpose(tones), 0.4)
        return Band(self.front_end.seconds(beats), chances, tuple(str(triads[n]) for n in path))


def hear_band(recording: Recording) -> Band | None:
    return BandFinder(load_model(shipped_folder("beat"))).hear(recording)
