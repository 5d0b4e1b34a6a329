"""A real take with its notes and its pitch, and the same take as others might have sung it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import soxr
from scipy.ndimage import binary_erosion

from data_gen import world
from data_gen.check import track_pitch
from data_gen.singer import formant_scale_at, wander
from dtmst.notes import Floats, hz_to_midi
from dtmst.training.corpus import SAMPLE_RATE

AGREEMENT = 0.5  # semitones
QUIET_DB = 22.0


@dataclass(frozen=True, eq=False)
class Take:
    samples: Floats
    spans: Floats  # rows of onset and offset, in seconds

    @cached_property
    def analysis(self) -> world.Analysis:
        return world.analyse(self.samples, SAMPLE_RATE, max_hz=1200)

    @cached_property
    def aperiodicity(self) -> Floats:
        return world.measure_aperiodicity(self.samples, self.analysis.hz)

    @cached_property
    def pitch_curve(self) -> Floats:
        """A MIDI number for each frame, 0 where it is surely unvoiced, and NaN where in doubt."""
        hz = self.analysis.hz
        first = hz_to_midi(np.maximum(hz, 1))
        second = np.resize(track_pitch(self.samples, world.FRAME_S), len(hz))
        low_db = world.level_db(self.analysis.envelope_db[:, world.BIN_HZ < 1200])
        quiet = low_db < np.percentile(low_db, 90) - QUIET_DB
        curve = np.where(
            (np.abs(first - second) < AGREEMENT) & ~quiet, (first + second) / 2, np.nan
        )
        curve[binary_erosion((hz == 0) & quiet, border_value=1)] = 0
        return np.asarray(curve)


def change_speed(take: Take, semitones: float) -> tuple[Floats, Floats, Floats]:
    """Like a tape: pitch, formants and tempo move together, and no vocoder leaves its mark."""
    ratio = 2 ** (semitones / 12)
    positions = np.arange(0, len(take.pitch_curve) - 1, ratio)
    curve = take.pitch_curve[positions.round().astype(int)]
    samples = soxr.resample(take.samples, SAMPLE_RATE * ratio, SAMPLE_RATE)
    return samples, take.spans / ratio, np.where(curve > 0, curve + semitones, curve)


def _stretch(take: Take, factor: float, rng: np.random.Generator) -> Floats:
    """The new time of each frame, in frames. Notes stretch; consonants keep their speed."""
    lengths = np.ones(len(take.pitch_curve))
    for first, last in (take.spans / world.FRAME_S).astype(int):
        lengths[first + 3 : last - 2] = factor * rng.lognormal(0, 0.3)
    return np.cumsum(lengths) - 1


def resing(
    take: Take, centre: float, stretch: float, rng: np.random.Generator
) -> tuple[Floats, Floats, Floats]:
    """Through WORLD, around the pitch `centre`, with the singer's own inflections kept."""
    new_times = _stretch(take, stretch, rng)
    old_frames = np.arange(len(new_times))
    positions = np.interp(np.arange(int(new_times[-1])), new_times, old_frames)

    sure = np.flatnonzero(take.pitch_curve > 0)
    pitch = np.interp(positions, sure, take.pitch_curve[sure])
    own_centre = float(np.median(take.pitch_curve[sure]))
    pitch = centre + (pitch - own_centre) * rng.uniform(0.75, 1.1)
    pitch += rng.uniform(0.03, 0.22) * wander(len(pitch), 0.04, rng)
    voiced = (take.analysis.hz > 0) & (take.pitch_curve != 0) & (take.aperiodicity[:, 0] < 0.5)
    pitch *= voiced[positions.round().astype(int)]

    scale = formant_scale_at(centre) / formant_scale_at(own_centre) * rng.uniform(0.93, 1.07)
    envelope = world.interpolate(take.analysis.envelope_db, positions[:, None], axis=0)
    envelope = world.scale_formants(envelope, np.full((1, 1), scale))
    noise = world.interpolate(take.aperiodicity, positions[:, None], axis=0) ** rng.uniform(
        0.6, 1.2
    )
    spans = np.interp(take.spans / world.FRAME_S, old_frames, new_times) * world.FRAME_S
    return world.synthesise(pitch, envelope, noise), spans, pitch
