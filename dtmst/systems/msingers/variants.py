"""The paper's three ways from an activation to pitches, and ours."""

import numpy as np
from scipy.special import logit

from dtmst.systems.msingers.candidates import Evidence, Pitches, find_candidates, likeliest
from dtmst.systems.msingers.features import all_features, paper_features
from dtmst.systems.msingers.learnt import Learnt
from dtmst.systems.msingers.refinement import refine
from dtmst.systems.msingers.settings import MsingersSettings
from dtmst.systems.msingers.spectrogram import bin_to_pitch
from dtmst.systems.msingers.voices import PLACES, VoiceModel, assign_voices

FULL_SHARE = 0.25  # of each of four even voices
CERTAIN = 20.0  # log odds that outweigh the cost of any path


def detect_pitches(evidence: Evidence, learnt: Learnt, settings: MsingersSettings) -> Pitches:
    found, shape = find_candidates(evidence), (len(evidence.level), PLACES)
    tonal = evidence.tonal[found.frame]
    if settings.variant == "tracked":
        probability = learnt.full_forest.probability(all_features(evidence, found))
        return likeliest(found.frame, found.pitch, tonal * probability, shape)

    kept = tonal & (found.share >= settings.min_share)
    if settings.variant == "pruned":
        probability = learnt.paper_forest.probability(paper_features(evidence, found))
        kept &= probability >= settings.min_probability
    confidence = kept * np.minimum(found.share / FULL_SHARE, 1)
    pitches = likeliest(found.frame, bin_to_pitch(found.bin), confidence, shape)
    if settings.variant == "plca":
        return pitches
    reaches = settings.peak_reach_cents, settings.held_peak_reach_cents
    return refine(pitches, evidence.spectra, *reaches)


def follow_voices(pitches: Pitches, settings: MsingersSettings) -> Pitches:
    """In our variant the voices also decide which pitches are sung. The paper's have decided."""
    if settings.variant == "tracked":
        odds = logit(pitches.probability.clip(0.01, 0.99)) - logit(settings.min_probability)
        return assign_voices(pitches, odds, VoiceModel())
    odds = CERTAIN * (1 + pitches.probability)
    return assign_voices(pitches, odds, VoiceModel(unison=CERTAIN, doubling=CERTAIN))
