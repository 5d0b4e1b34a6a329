"""Quartets of singers who are in neither the dictionary nor the forests."""

from collections.abc import Sequence

import numpy as np

from data_gen.choir.chorales import sing_chorale
from data_gen.choir.mixing import Quartet, Room, mix, through_microphone
from data_gen.choir.stems import HELD_OUT_SINGER, Stem, csd_quartet
from dtmst.systems.msingers.spectrogram import SAMPLE_RATE

# Semitones of transposition, each voice's gain in dB, and the room.
CONDITIONS = {
    "studio": (0.0, (0, 0, 0, 0), None),
    "room": (2.4, (4, -3, 0, -5), Room(decay_s=1.0, reverb_db=-2)),
    "hall": (-3.3, (-4, 3, -3, 2), Room(decay_s=1.8, reverb_db=3)),
}
CHORALES = range(300, 304)  # BWV numbers
FESTIVAL = ("cmu_us_slt_arctic_hts", "cmu_us_slt_arctic_hts", "kal_diphone", "ked_diphone")


def recorded(stems: Sequence[Stem], condition: str, seed: int = 0) -> Quartet:
    semitones, gains_db, room = CONDITIONS[condition]
    seconds = min(len(stem.samples) for stem in stems) / SAMPLE_RATE / 2 ** (semitones / 12)
    rng = np.random.default_rng(seed)
    quartet = mix([stem.excerpt(0, seconds, semitones) for stem in stems], gains_db, room, rng)
    return through_microphone(quartet, rng) if room else quartet


def real_quartets() -> dict[str, list[Quartet]]:
    """The third singer of each section of the Choral Singing Dataset, in each condition."""
    stems = csd_quartet(HELD_OUT_SINGER)
    return {condition: [recorded(stems, condition)] for condition in CONDITIONS}


def synthetic_quartets() -> dict[str, list[Quartet]]:
    """Other pieces than any in training, sung in the room by Festival's voices."""
    names = [f"festival:{name}" for name in FESTIVAL]
    return {"chorales": [recorded(sing_chorale(bwv, names), "room", bwv) for bwv in CHORALES]}
