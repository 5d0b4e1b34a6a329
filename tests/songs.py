"""Traditional songs: metre, tempo, key, the first note's place in its bar, and the notes.

A note is a name and, unless it is a quarter, its value in quarters; `r` is a rest.
"""

from fractions import Fraction

import numpy as np

from dtmst import Note, Transcription
from dtmst.music.key import Key
from dtmst.music.metre import Metre
from dtmst.music.score import Bar, Score, TempoMap

SONGS = {
    "twinkle": ("4/4", 108, "C", 0, "C C G G A A G:2 F F E E D D C:2 G G F F E E D:2"
        " G G F F E E D:2 C C G G A A G:2 F F E E D D C:2"),
    "ode to joy": ("4/4", 120, "D", 0, "F# F# G A A G F# E D D E F# F#:1.5 E:.5 E:2"
        " F# F# G A A G F# E D D E F# E:1.5 D:.5 D:2"),
    "amazing grace": ("3/4", 90, "G", 2, "D G:2 B:.5 G:.5 B:2 A G:2 E D:2 D G:2 B:.5 G:.5 B:2 A"
        " D5:5 B D5:2 B:.5 G:.5 B:2 A G:2 E D:2 D G:2 B:.5 G:.5 B:2 A G:3"),
    "god save the king": ("3/4", 84, "G", 0, "G G A F#:1.5 G:.5 A B B C5 B:1.5 A:.5 G A G F# G:3"
        " D5 D5 D5 D5:1.5 C5:.5 B C5 C5 C5 C5:1.5 B:.5 A B C5:.5 B:.5 A:.5 G:.5 B:1.5 C5:.5 D5"
        " E5:.5 C5:.5 B A G:3"),
    "row your boat": ("6/8", 132, "C", 0, "C:1.5 C:1.5 C D:.5 E:1.5 E D:.5 E F:.5 G:3"
        " C5:.5 C5:.5 C5:.5 G:.5 G:.5 G:.5 E:.5 E:.5 E:.5 C:.5 C:.5 C:.5 G F:.5 E D:.5 C:3"),
    "greensleeves": ("6/8", 84, "Em", 2.5, "E:.5 G A:.5 B:.75 C5:.25 B:.5 A F#:.5 D:.75 E:.25"
        " F#:.5 G E:.5 E:.75 D#:.25 E:.5 F# D#:.5 B3 E:.5 G A:.5 B:.75 C5:.25 B:.5 A F#:.5 D:.75"
        " E:.25 F#:.5 G:.75 F#:.25 E:.5 D#:.75 C#:.25 D#:.5 E:3"),
    "auld lang syne": ("4/4", 88, "F", 3, "C F:1.5 E:.5 F A G:1.5 F:.5 G A F:1.5 F:.5 A C5 D5:3"
        " D5 C5:1.5 A:.5 A F G:1.5 F:.5 G A F:1.5 D:.5 D C F:4"),
    "frere jacques": ("4/4", 116, "F", 0, "F G A F F G A F A Bb C5:2 A Bb C5:2 C5:.5 D5:.5 C5:.5"
        " Bb:.5 A F C5:.5 D5:.5 C5:.5 Bb:.5 A F F C F:2 F C F:2"),
    "the saints": ("4/4", 168, "C", 1, "C E F G:4 r C E F G:4 r C E F G:2 E:2 C:2 E:2 D:4"
        " r E E D C:3 C E:2 G G G F:3 r:2 E F G:2 E:2 C:2 D:2 C:4"),
    "my bonnie": ("3/4", 150, "G", 2, "D B:1.5 A:.5 G A G E D B3:4 D B:1.5 A:.5 G G F# G A:4 r"
        " D B:1.5 A:.5 G A G E D B3:4 D E A G F# E F# G:3"),
    "clementine": ("3/4", 92, "F", 2, "F:.75 F:.25 F C A:.75 A:.25 A F F:.75 A:.25 C5:1.5 C5:.5"
        " Bb:.5 A:.5 G:2 G:.75 A:.25 Bb Bb A:.75 G:.25 A F F:.75 A:.25 G:1.5 C:.5 E:.5 G:.5 F:3"),
    "oh susanna": ("4/4", 144, "D", 3, "D:.5 E:.5 F# A A:1.5 B:.5 A F# D:1.5 E:.5 F# F# E D E:3"
        " D:.5 E:.5 F# A A:1.5 B:.5 A F# D:1.5 E:.5 F# F# E E D:4"),
    "london bridge": ("4/4", 132, "C", 0, "G:1.5 A:.5 G F E F G:2 D E F:2 E F G:2"
        " G:1.5 A:.5 G F E F G:2 D:2 G:2 E C:3"),
    "yankee doodle": ("4/4", 100, "G", 0, "G:.5 G:.5 A:.5 B:.5 G:.5 B:.5 A:.5 D:.5 G:.5 G:.5 A:.5"
        " B:.5 G F# G:.5 G:.5 A:.5 B:.5 C5:.5 B:.5 A:.5 G:.5 F#:.5 D:.5 E:.5 F#:.5 G G"),
    "god rest you": ("4/4", 138, "Em", 3, "E E B B A G F# E D E F# G A B:3 E E B B A G F# E D"
        " E F# G A B:3 B C5 A B C5 D5 E5 B A G E F# G A:2 G A B:2 C5 B B A G F# E:4"),
    "the weasel": ("6/8", 150, "C", 0, "C C:.5 D D:.5 E:.5 G:.5 E:.5 C G3:.5 C C:.5 D D:.5 E:1.5 C"
        " G3:.5 C C:.5 D D:.5 E:.5 G:.5 E:.5 C:1.5 A:1.5 D F:.5 E:1.5 C:1.5"),
    "battle hymn": ("4/4", 100, "Bb", 0, "F:1.5 Eb:.5 D:.75 F:.25 Bb:.75 C5:.25 D5:2 Bb r"
        " G:1.5 A:.5 Bb:.75 A:.25 Bb:.75 G:.25 F:2 D r F:1.5 Eb:.5 D:.75 F:.25 Bb:.75 C5:.25 D5:2"
        " Bb Bb C5 C5 Bb A Bb:4"),
}  # fmt: skip


def events(text):
    for word in text.split():
        name, _, value = word.partition(":")
        yield name, Fraction(value or 1)


def perform(text, tempo, *, jitter_s=0.0, slowing=0.0, seed=0):
    """Notes in seconds. By the end, a beat is longer by the share `slowing`."""
    rng, total = np.random.default_rng(seed), float(sum(value for _, value in events(text)))
    notes, beats, start_s = [], 0.0, 0.7
    for name, value in events(text):
        beats += float(value)
        end_s = 0.7 + 60 / tempo * beats * (1 + slowing * beats / total / 2)
        end_s += jitter_s * rng.normal()
        if name != "r":
            octave = int(name[-1]) if name[-1].isdigit() else 4
            step = "C D EF G A B".index(name[0]) + name.count("#") - name.count("b")
            notes.append(Note(start_s, max(end_s, start_s + 0.04), 12.0 * (octave + 1) + step))
        start_s = max(end_s, start_s + 0.04)
    return notes


def changing_song(notes=()):
    """From 1 s on: two bars of 4/4 in C, and then two of 3/4 in D, a beat every half second."""
    four, three = Metre(4, 4), Metre(3, 4)
    bars = (Bar(0, 96, four), Bar(96, 192, four), Bar(192, 264, three), Bar(264, 336, three))
    grid = Score(
        bars,
        TempoMap.of_beats(1 + np.arange(14) / 2, four),
        120,
        keys={0: Key(0), 192: Key(2)},
        chords={0: "N", 48: "A:min7", 96: "G/3", 192: "D", 264: "N"},
        sections={0: "A", 192: "Refrão"},
        end=336,
    )
    return Transcription(list(notes), grid=grid, artist="Zoë")
