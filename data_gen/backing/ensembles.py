"""Who plays: a band, an orchestra, one accompanist or a soloist, as a General MIDI file."""

from collections.abc import Iterator, Sequence

import mido
import numpy as np
from numpy.random import Generator

from data_gen.backing import parts
from data_gen.backing.parts import Chart, Part

# General MIDI's programs, from 0. Its choirs are among the pads: backing singers are no melody.
KEYS_AND_GUITARS = (0, 0, 0, 1, 2, 4, 5, *range(24, 31), 24, 25, 25, 27)
STRUCK = (*KEYS_AND_GUITARS, *range(16), 45, 46, 61, 62, 80, 81, *range(104, 109))
PADS = (*range(16, 24), 29, 30, 44, 48, 48, 48, 49, 49, 50, 51, 52, 53, 61, *range(88, 96))
BASSES = tuple(range(32, 40))
ORCHESTRA = (40, 41, 42, 44, 48, 48, 48, 49, 49, 57, 60, 68, 70, 71, 73)
LEADS = (0, 11, 21, 22, *range(24, 31), 29, 30, 40, 40, 41, 42, 48, *range(56, 61), *range(64, 85))
KITS = (0, 8, 16, 24, 25, 32, 40)
DRUM_CHANNEL = 9
TICKS_PER_S = 960  # mido's default resolution, at MIDI's default tempo
BEND_PER_SEMITONE = 4096

Player = tuple[Sequence[int], Part]  # the programs to draw from, and what is played


def _band(chart: Chart, rng: Generator) -> list[Player]:
    chances = [
        (0.9, BASSES, parts.bass(chart, rng)),
        (0.85, KITS, parts.drums(chart, rng)),
        (1.0, KEYS_AND_GUITARS, parts.chords(chart, rng, rng.uniform(0.1, 0.9))),
        (0.3, STRUCK, parts.chords(chart, rng, 0.4)),
        (0.5, STRUCK, parts.arpeggio(chart, rng)),
        (0.6, PADS, parts.chords(chart, rng, 0)),
        (0.3, LEADS, parts.line(chart, rng)),
    ]
    return [(programs, part) for chance, programs, part in chances if rng.random() < chance]


def _orchestra(chart: Chart, rng: Generator) -> list[Player]:
    return [
        ((42, 43, 45, 48, 58), parts.bass(chart, rng)),
        ((44, 48, 49), parts.chords(chart, rng, rng.choice([0, 0.4]))),
        (ORCHESTRA, parts.chords(chart, rng, 0) if rng.random() < 0.5 else parts.line(chart, rng)),
        ((*ORCHESTRA, 45, 46), parts.arpeggio(chart, rng)),
    ]


def _accompanist(chart: Chart, rng: Generator) -> list[Player]:
    program = (int(rng.choice(KEYS_AND_GUITARS)),)
    return [(program, parts.chords(chart, rng, 0.3)), (program, parts.arpeggio(chart, rng))]


def _soloist(chart: Chart, rng: Generator) -> list[Player]:
    return [(LEADS, parts.line(chart, rng))]


ENSEMBLES = {"band": _band, "orchestra": _orchestra, "accompanist": _accompanist, "solo": _soloist}


def _events(player: Player, channel: int, rng: Generator) -> Iterator[tuple[float, mido.Message]]:
    programs, part = player

    def message(kind: str, **values: float) -> mido.Message:
        return mido.Message(kind, channel=channel, **{k: int(v) for k, v in values.items()})

    yield 0, message("program_change", program=rng.choice(programs))
    yield 0, message("control_change", control=7, value=int(rng.integers(70, 120)))
    force = rng.uniform(60, 110)
    for start, length, pitch in part.strokes:
        late, velocity = rng.uniform(0, 0.012), np.clip(rng.normal(force, 9), 20, 127)
        yield start + late, message("note_on", note=pitch, velocity=velocity)
        yield start + length, message("note_off", note=pitch)
    detuning = rng.normal(0, 0.04)
    for time, semitones in part.bends or [(0, 0)]:
        bend = np.clip((semitones + detuning) * BEND_PER_SEMITONE, -8192, 8191)
        yield time, message("pitchwheel", pitch=bend)


def arrange(ensemble: str, key: int, seconds: float, rng: Generator) -> mido.MidiFile:
    players = ENSEMBLES[ensemble](parts.draw_chart(key, seconds, rng), rng)
    events = [
        event
        for number, player in enumerate(players)
        for event in _events(player, DRUM_CHANNEL if player[0] is KITS else number, rng)
    ]
    track, now = mido.MidiTrack(), 0
    for time, message in sorted(events, key=lambda event: event[0]):
        if time <= seconds or message.type == "note_off":
            message.time = round(min(time, seconds) * TICKS_PER_S) - now
            now += message.time
            track.append(message)
    return mido.MidiFile(tracks=[track])
