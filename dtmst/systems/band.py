"""What a band says about a song: its beats, its bar lines, its chords and its tuning."""

from dataclasses import replace
from functools import partial

import numpy as np

from dtmst.audio import Recording
from dtmst.decoding.beats import track_beats
from dtmst.decoding.chords import decode_chords
from dtmst.decoding.curve_notes import mean_tuning, tuning_votes
from dtmst.decoding.groove import likeliest_groove
from dtmst.features.front_end import Features
from dtmst.music.band import Band
from dtmst.music.harte import NO_CHORD
from dtmst.networks.model import BAND, Model, load_model, shipped_folder
from dtmst.networks.pitches import CHORD_FRAMES
from dtmst.notes import Floats, hz_to_midi
from dtmst.systems.neural import Frames, FrameSource, Measure

# These were set by hand, on `bands`, `pop`, `chords`, and singing without a band.
CLEAR_BEAT = 0.3  # the mean probability of the stronger half of the beats
FEWEST_BEATS = 8
LEAST_CHORD_SHARE = 0.5  # of the time, for music without a beat to count as a band
TUNING_HZ = (150, 2000)  # lower partials are blurred, and higher ones are seldom fundamentals
TOLERATED_TUNING = 0.2  # semitones; a band that is further off is heard again, at its own pitch


class BandFinder(FrameSource):
    needs = ("beat", "downbeat", "groove", "chord", "bass")
    chunk_scale = 1.875  # long, since the network sees far; and whole frames of its harmony

    def measure(self, features: Features) -> dict[str, Floats]:
        """Each frame's strokes, and its vote for the tuning. A smooth spectrum has none."""
        mel, fine = self.front_end.spectrograms
        rises = np.gradient(features.network_input[:, : mel.bins], axis=0).clip(0)
        hz = np.geomspace(fine.min_hz, fine.max_hz, fine.bins)
        weights = np.sin(np.pi * np.interp(np.log(hz), np.log(TUNING_HZ), (0, 1))) ** 0.5
        strengths = np.exp(features.network_input[:, -fine.bins :])
        votes = strengths @ tuning_votes(hz_to_midi(hz)[:, None], weights[:, None])
        return {"strokes": rises.mean(axis=1), "tuning": votes}

    def chunk_frames(self, features: Features, keep: slice, measure: Measure) -> dict[str, Floats]:
        """The harmony is kept only as often as it is heard."""
        frames = super().chunk_frames(features, keep, measure)
        return frames | {n: frames[n][::CHORD_FRAMES].astype(np.float16) for n in ("chord", "bass")}

    def _retuned(self, semitones: float) -> "BandFinder":
        (mel, fine), factor = self.front_end.spectrograms, 2 ** (round(semitones, 1) / 12)
        fine = replace(fine, min_hz=factor * fine.min_hz, max_hz=factor * fine.max_hz)
        features = replace(self.front_end, spectrograms=(mel, fine))
        return BandFinder(Model(replace(self.model.settings, features=features), self.model.runner))

    def frames_in_tune(self, recording: Recording) -> tuple[Frames, float]:
        """The frames, and the band's tuning, from which their chords count."""
        frames = self.frames(recording)
        tuning = float(mean_tuning(frames["tuning"].sum()))
        if abs(tuning) > TOLERATED_TUNING:
            frames = self._retuned(tuning).frames(recording.again().during(1, 1))
        return frames, tuning

    def chord_times(self, frames: Frames) -> Floats:
        firsts = CHORD_FRAMES * np.arange(len(frames["chord"]))
        return self.front_end.seconds(firsts + (CHORD_FRAMES - 1) / 2)

    def decode(self, frames: Frames, tuning: float) -> Band | None:
        """None if nothing keeps a beat or plays chords, as with a singer alone."""
        groove = partial(likeliest_groove, frames["groove"], frames["strokes"])
        places, strengths = track_beats(frames["beat"], lambda beats: groove(beats) == "compound")
        if len(places) < 2:
            return None
        beats, times = self.front_end.seconds(places), self.chord_times(frames)
        chances = np.interp(places, np.arange(len(frames["downbeat"])), frames["downbeat"])
        chords = decode_chords(frames["chord"], frames["bass"], times, beats, chances)
        is_clear = np.sort(strengths)[len(beats) // 2 :].mean() >= CLEAR_BEAT
        keeps_time = bool(is_clear) and len(beats) >= FEWEST_BEATS
        if not keeps_time and chords.count(NO_CHORD) > (1 - LEAST_CHORD_SHARE) * len(chords):
            return None
        return Band(beats, chances, chords, tuning, groove(places), keeps_time)


def hear_band(recording: Recording, model: Model | None = None) -> Band | None:
    finder = BandFinder(model or load_model(shipped_folder(BAND)))
    return finder.decode(*finder.frames_in_tune(recording))
