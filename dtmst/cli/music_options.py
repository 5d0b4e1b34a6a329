"""The flags that shape MIDI and MusicXML."""

import argparse
from dataclasses import fields

from dtmst.formats.document import MusicOptions


def add_music_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "MIDI and MusicXML; what is not given is estimated"
    ).add_argument
    add("--tempo", type=float, metavar="BPM", help="in quarter notes a minute")
    add("--metre", "--meter", metavar="N/D", help="the time signature, such as 3/4 or 6/8")
    add("--key", help="such as G, Bb or F#m")
    add("--quantise", "--quantize", action="store_true", help="give MIDI the score's rhythm")
    add("--pitch-bends", action="store_true", help="bend MIDI notes along the sung pitch")


def music_options(options: argparse.Namespace) -> MusicOptions:
    return MusicOptions(**{each.name: getattr(options, each.name) for each in fields(MusicOptions)})
