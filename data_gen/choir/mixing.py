"""Single voices become a quartet, in a studio or in a room."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import fftconvolve

from data_gen.choir.stems import Stem
from dtmst.notes import Floats
from dtmst.systems.msingers.spectrogram import SAMPLE_RATE


@dataclass(frozen=True, eq=False)
class Quartet:
    """`pitch` is (frames, voices), in MIDI numbers with NaN for silence."""

    samples: Floats
    pitch: Floats


@dataclass(frozen=True)
class Room:
    decay_s: float  # by 60 dB
    reverb_db: float  # against the direct sound

    def response(self, rng: np.random.Generator) -> Floats:
        """The direct sound, and from 5 ms later, noise that decays."""
        seconds = np.arange(round(self.decay_s * SAMPLE_RATE)) / SAMPLE_RATE
        tail = rng.standard_normal(len(seconds)) * 1e-3 ** (seconds / self.decay_s)
        tail[seconds < 0.005] = 0
        return np.asarray(
            (seconds == 0) + 10 ** (self.reverb_db / 20) * tail / np.linalg.norm(tail)
        )


def mix(
    stems: Sequence[Stem], gains_db: Sequence[float], room: Room | None, rng: np.random.Generator
) -> Quartet:
    """Stems of one length, at equal levels but for `gains_db`, each in its own place in `room`."""
    samples = np.zeros(len(stems[0].samples))
    for stem, gain_db in zip(stems, gains_db, strict=True):
        heard = fftconvolve(stem.samples, room.response(rng)) if room else stem.samples
        samples += 0.03 * 10 ** (gain_db / 20) * heard[: len(samples)] / (heard.std() + 1e-4)
    pitch = np.column_stack([stem.frame_pitch for stem in stems])
    return Quartet(samples.astype(np.float32), pitch)


def _filtered(samples: Floats, octaves_to_db: Floats) -> Floats:
    """With a gain for each octave from 31 Hz to 8 kHz."""
    hz = np.fft.rfftfreq(len(samples), 1 / SAMPLE_RATE)
    gain_db = np.interp(np.log2(np.maximum(hz, 1) / 31.25), np.arange(9), octaves_to_db)
    return np.fft.irfft(np.fft.rfft(samples) * 10 ** (gain_db / 20), len(samples))


def through_microphone(quartet: Quartet, rng: np.random.Generator) -> Quartet:
    """With a colour drawn at random, perhaps without its bass, and over hiss or rumble."""
    bass_cut_db = rng.exponential(4) * np.maximum(3 - np.arange(9), 0)
    samples = _filtered(quartet.samples, rng.normal(0, 3, 9) - bass_cut_db)
    noise = _filtered(rng.standard_normal(len(samples)), rng.uniform(-7, 0) * np.arange(9))
    samples += noise / noise.std() * samples.std() * 10 ** (rng.uniform(-50, -15) / 20)
    return Quartet(samples.astype(np.float32), quartet.pitch)
