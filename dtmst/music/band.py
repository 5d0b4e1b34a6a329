"""The accompaniment of a song, as far as the score needs it."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias, get_args

import numpy as np

from dtmst.music.harte import NO_CHORD, transposed_chord
from dtmst.music.score import Chord, chord_spans
from dtmst.notes import Floats

# A beat is halved, divided into a long and a short part, or divided into three even ones.
Groove: TypeAlias = Literal["straight", "swing", "compound"]
GROOVES: tuple[Groove, ...] = get_args(Groove)


@dataclass(frozen=True, eq=False)
class Band:
    """What the accompaniment says about a song's bars and its harmony."""

    beats: Floats  # in seconds, with no gap where the band rests
    downbeat_chances: Floats  # for each beat, the probability that it opens a bar
    chords: tuple[str, ...] = ()  # a label of Harte's for each beat, not yet spelt in any key
    tuning: float = 0.0  # the semitones by which it plays above its chords' names, from -0.5 to 0.5
    groove: Groove = "straight"
    keeps_time: bool = True  # otherwise its beats are a guess, which only says when chords change

    @property
    def spans(self) -> list[Chord]:
        """The chords in seconds."""
        return chord_spans(np.r_[self.beats, 2 * self.beats[-1] - self.beats[-2]], self.chords)

    def heard_between(self, start_s: float, end_s: float) -> "Band":
        """Without the chords of other times. Its beats stay, since they place the bars."""
        is_heard = (np.r_[self.beats[1:], np.inf] > start_s) & (self.beats < end_s)
        chords = zip(self.chords, is_heard, strict=False)
        return replace(self, chords=tuple(label if kept else NO_CHORD for label, kept in chords))

    def transposed(self, semitones: int) -> "Band":
        return replace(self, chords=tuple(transposed_chord(c, semitones) for c in self.chords))

    def rounded(self) -> "Band":
        """As exact as our JSON keeps it."""
        beats, chances = (
            np.asarray(each, float).round(4) for each in (self.beats, self.downbeat_chances)
        )
        return replace(self, beats=beats, downbeat_chances=chances, tuning=round(self.tuning, 2))
