"""Who plays: a band, an orchestra, one accompanist or a soloist, as a General MIDI file."""

from collections.abc import Iterator, Sequence

import mido
import numpy as np
from numpy.random import Generator

from data_gen.backing import parts
from data_gen.backing.chart import Chart
from data_gen.backing.parts import Playing

# General MIDI's programs, from 0. Its choirs are among the pads: backing singers are no melody.
KEYS_AND_GUITARS = (0, 0, 0, 1, 2, 4, 5, *range(24, 31), 24, 25, 25, 27)
STRUCK = (*KEYS_AND_GUITARS, *range(16), 45, 46, 61, 62, 80, 81, *range(104, 109))
PADS = (*range(16, 24), 29, 30, 44, 48, 48, 48, 49, 49, 50, 51, 52, 53, 61, *range(88, 96))
DRIVEN_GUITARS = (27, 28, 29, 29, 30, 30)
BASSES = tuple(range(32, 40))
ORCHESTRA = (40, 41, 42, 44, 48, 48, 48, 49, 49, 57, 60, 68, 70, 71, 73)
LEADS = (0, 11, 21, 22, *range(24, 31), 29, 30, 40, 40, 41, 42, 48, *range(56, 61), *range(64, 85))
SINGERS = (52, 53, 53, 54, 54, 85, 85, 22, 40, 41, 56, 57, 64, 65, 66, 68, 69, 71)
KITS = (0, 0, 8, 16, 24, 25, 32, 40)
DRUM_CHANNEL = 9
TICKS_PER_S = 960  # mido's default resolution, at MIDI's default tempo
BEND_PER_SEMITONE = 4096

Player = tuple[Sequence[int], Playing]  # the programs to draw from, and what is played


def _band(chart: Chart, rng: Generator) -> list[Player]:
    """The first player never rests, so that the chords are always heard."""
    strummed = KEYS_AND_GUITARS, parts.chords(chart, rng, rng.uniform(0.1, 1))
    driven = DRIVEN_GUITARS, parts.power_chords(chart, rng)
    picked = STRUCK if rng.random() < 0.4 else KEYS_AND_GUITARS, parts.arpeggio(chart, rng)
    held = PADS, parts.chords(chart, rng, 0)
    first = (strummed, driven, picked, held)[rng.choice(4, p=[0.7, 0.08, 0.12, 0.1])]
    chances = [
        (0.92, (BASSES, parts.bass(chart, rng))),
        (0.85, (KITS, parts.drums(chart, rng))),
        *((0.25, each) for each in (strummed, driven, picked, held) if each is not first),
        (0.3, (STRUCK, parts.chords(chart, rng, rng.uniform(0.2, 0.8)))),
        (0.08, (DRIVEN_GUITARS, parts.bass(chart, rng, lowest=40))),
        (0.3, (LEADS, parts.line(chart, rng))),
    ]
    others = [player for chance, player in chances if rng.random() < chance]
    return [first, *((programs, _with_rest(part, chart, rng)) for programs, part in others)]


def _with_rest(part: Playing, chart: Chart, rng: Generator) -> Playing:
    """Now and then a player comes in late, or drops out, at a bar line."""
    if rng.random() > 0.2:
        return part
    bar_line, late = (
        chart.times[rng.integers(1, chart.bars) * chart.steps_in_bar],
        rng.random() < 0.6,
    )
    return Playing([each for each in part.strokes if (each.start >= bar_line) == late], part.bends)


def _orchestra(chart: Chart, rng: Generator) -> list[Player]:
    return [
        ((42, 43, 45, 48, 58), parts.bass(chart, rng)),
        ((44, 48, 49), parts.chords(chart, rng, rng.choice([0, 0.4]))),
        (ORCHESTRA, parts.chords(chart, rng, 0) if rng.random() < 0.5 else parts.line(chart, rng)),
        ((*ORCHESTRA, 45, 46), parts.arpeggio(chart, rng)),
    ]


def _accompanist(chart: Chart, rng: Generator) -> list[Player]:
    program = (int(rng.choice(KEYS_AND_GUITARS)),)
    hands = [parts.chords(chart, rng, rng.uniform(0.1, 0.9)), parts.arpeggio(chart, rng)]
    hands = [hands[:1], hands[1:], hands][rng.integers(3)]
    return [(program, part) for part in [*hands, parts.bass(chart, rng)][: rng.choice([2, 3])]]


def _singers(chart: Chart, rng: Generator) -> list[Player]:
    """They stand for voices that follow the chords, which recorded voices do not."""
    return [(SINGERS, parts.line(chart, rng, in_thirds=rng.random() < 0.35))]


def _soloist(chart: Chart, rng: Generator) -> list[Player]:
    return [(LEADS, parts.line(chart, rng))]


ENSEMBLES = {"band": _band, "orchestra": _orchestra, "accompanist": _accompanist, "solo": _soloist}


def _events(player: Player, channel: int, rng: Generator) -> Iterator[tuple[float, mido.Message]]:
    programs, part = player

    def message(kind: str, **values: float) -> mido.Message:
        return mido.Message(kind, channel=channel, **{k: int(v) for k, v in values.items()})

    yield 0, message("program_change", program=rng.choice(programs))
    least_volume = 105 if programs is SINGERS else 85 if programs is KITS else 58
    yield 0, message("control_change", control=7, value=rng.uniform(least_volume, 127))
    loudness, looseness_s = rng.uniform(least_volume, 112), rng.uniform(0.003, 0.025)
    for start, length, pitch, force in part.strokes:
        late, velocity = (
            rng.uniform(0, looseness_s),
            np.clip(rng.normal(force * loudness, 9), 20, 127),
        )
        yield start + late, message("note_on", note=pitch, velocity=velocity)
        yield start + max(length, 1.1 * late), message("note_off", note=pitch)
    detuning = rng.normal(0, 0.06)
    for time, semitones in part.bends or [(0, 0)]:
        bend = np.clip((semitones + detuning) * BEND_PER_SEMITONE, -8192, 8191)
        yield time, message("pitchwheel", pitch=bend)


def _with_tacet(player: Player, chart: Chart) -> Player:
    (programs, part), (start, end) = player, chart.tacet
    if programs is KITS or start == end:
        return player
    before = (each for each in part.strokes if each.start < start)
    cut = [each._replace(length=min(each.length, start - each.start)) for each in before]
    return programs, Playing(cut + [each for each in part.strokes if each.start >= end], part.bends)


def arrange(
    ensemble: str, chart: Chart, seconds: float, rng: Generator, *, sung: bool = False
) -> mido.MidiFile:
    players = [_with_tacet(player, chart) for player in ENSEMBLES[ensemble](chart, rng)]
    players += _singers(chart, rng) if sung else []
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
