"""The accompaniment of a song, as far as the score needs it."""

from dataclasses import dataclass

import numpy as np

from dtmst.notes import Floats


@dataclass(frozen=True, eq=False)
class Band:
    """What the accompaniment says about a song's bars and its key."""

    beats: Floats  # in seconds, with no gap where the band rests
    downbeat_chances: Floats  # for each beat, the probability that it opens a bar
    chroma: Floats  # how strongly each pitch class sounds, from C on

    def rounded(self) -> "Band":
        """As exact as our JSON keeps it."""
        arrays = (self.beats, self.downbeat_chances, self.chroma)
        return Band(*(np.asarray(each, float).round(4) for each in arrays))
