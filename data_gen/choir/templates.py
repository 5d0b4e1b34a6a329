"""The dictionary of spectral templates: section 2.1 of Schramm and Benetos (2017)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d
from sklearn.cluster import KMeans

from data_gen.choir.stems import RANGES, Stem
from dtmst.notes import VOICES, Floats, Frames
from dtmst.systems.msingers import spectrogram
from dtmst.systems.msingers.spectrogram import BINS, BINS_PER_SEMITONE, PITCHES, WINDOW

VOWELS = ("a", "e", "i", "o", "ou")  # as vocobox names them
TRIMMED_SHARE = 0.2
MIN_FRAMES = 8  # for a template
FORMANT_BINS = np.arange(140, BINS - 10, 10)  # from 300 Hz


@dataclass(frozen=True, eq=False)
class SungFrames:
    """A singer's steady frames: each one's spectrum, with a sum of 1, and its MIDI pitch."""

    spectra: Floats
    pitch: Floats

    def envelopes(self) -> Floats:
        """Each frame's formants: a line through the logarithms of its partials, less its mean."""
        peaks = np.log(maximum_filter1d(self.spectra, 5, axis=1))
        partials = np.array([spectrogram.bins_above(number) for number in range(1, 60)])
        lines = np.empty((len(peaks), len(FORMANT_BINS)))
        for frame, first in enumerate(spectrogram.pitch_to_bin(self.pitch).round().astype(int)):
            bins = first + partials[first + partials < BINS]
            lines[frame] = np.interp(FORMANT_BINS, bins, peaks[frame, bins])
        return np.asarray(lines - lines.mean(axis=1, keepdims=True))


def steady_frames(stems: Sequence[Stem]) -> SungFrames:
    spectra, pitches = [], []
    for stem in stems:
        magnitudes = spectrogram.vqt(np.pad(stem.samples, WINDOW // 2))
        pitch = stem.frame_pitch[: len(magnitudes)]
        steady = np.flatnonzero(np.abs(pitch[2:] - pitch[:-2]) < 0.4) + 1
        steady = steady[np.isfinite(pitch[steady])]
        spectra.append(spectrogram.normalised(magnitudes[steady]))
        pitches.append(pitch[steady])
    return SungFrames(np.concatenate(spectra), np.concatenate(pitches))


def label_vowels(frames: SungFrames, examples: Sequence[SungFrames]) -> Frames:
    """Clusters of formants that start from `examples`, once each singer's colour is taken away."""
    known = np.array([example.envelopes().mean(axis=0) for example in examples])
    heard = frames.envelopes()
    known, heard = known - known.mean(axis=0), heard - heard.mean(axis=0)
    return np.asarray(KMeans(len(known), init=known, n_init=1).fit_predict(heard))


def shifted(spectrum: Floats, semitones: float) -> Floats:
    bins = np.arange(BINS)
    return np.asarray(np.interp(bins - BINS_PER_SEMITONE * semitones, bins, spectrum, 0, 0))


def trimmed_mean(spectra: Floats) -> Floats:
    """The metrically trimmed mean: without the spectra that lie farthest from the median."""
    distance = np.abs(spectra - np.median(spectra, axis=0)).sum(axis=1)
    kept = distance.argsort()[: round((1 - TRIMMED_SHARE) * len(spectra))]
    return np.asarray(spectra[kept].mean(axis=0))


def replicated(measured: dict[int, Floats], lowest: int, highest: int) -> Floats:
    """(pitches, bins). A pitch in the range without a template gets the next below, shifted."""
    templates = np.zeros((len(PITCHES), BINS))
    for pitch in range(lowest, highest + 1):
        source = max((each for each in measured if each <= pitch), default=min(measured))
        templates[PITCHES.index(pitch)] = shifted(measured[source], pitch - source)
    return templates


def _measured(spectra: Floats, pitch: Floats) -> dict[int, Floats]:
    semitones, measured = pitch.round().astype(int), {}
    for semitone in np.unique(semitones):
        if len(frames := np.flatnonzero(semitones == semitone)) >= MIN_FRAMES:
            in_tune = [shifted(spectra[frame], semitone - pitch[frame]) for frame in frames]
            measured[int(semitone)] = trimmed_mean(np.array(in_tune))
    return measured


def build_dictionary(
    sections: Sequence[Sequence[SungFrames]], examples: Sequence[SungFrames]
) -> Floats:
    """(pitches, voice types, singers, vowels, bins), from as many singers for each of `VOICES`."""
    dictionary = np.zeros((len(PITCHES), len(VOICES), len(sections[0]), len(examples), BINS))
    for voice, section in enumerate(sections):
        for singer, frames in enumerate(section):
            vowels = label_vowels(frames, examples)
            for vowel in range(len(examples)):
                measured = _measured(frames.spectra[vowels == vowel], frames.pitch[vowels == vowel])
                dictionary[:, voice, singer, vowel] = replicated(measured, *RANGES[VOICES[voice]])
    return dictionary
