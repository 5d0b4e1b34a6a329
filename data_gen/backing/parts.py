"""What one player does over a chart. Times are in seconds."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from data_gen.backing.chart import BARS_IN_PHRASE, Chart, Pattern
from data_gen.backing.harmony import Chord

BEND_HOP_S = 0.015
# General MIDI's drums.
KICKS, SNARES, CRASHES = (35, 36), (37, 38, 38, 38, 39, 40, 40), (49, 57)
CYMBALS, TOMS = (42, 42, 42, 42, 44, 46, 51, 51, 54, 69, 70), (38, 38, 50, 48, 47, 45, 43, 41)


class Stroke(NamedTuple):
    start: float
    length: float
    pitch: int
    force: float = 1.0


@dataclass(frozen=True)
class Playing:
    strokes: list[Stroke]
    bends: list[tuple[float, float]] = field(default_factory=list)  # time and semitones


def _voicing(classes: Sequence[int], lowest: int, span: int) -> list[int]:
    return [pitch for pitch in range(lowest, lowest + span) if pitch % 12 in classes]


def _from(lowest: int, pitch_class: int) -> int:
    return lowest + (pitch_class - lowest) % 12


def _along_scale(chord: Chord, pitch: int, degrees: int) -> int:
    scale = _voicing(chord.scale, pitch - 12, 25)
    return scale[int(np.searchsorted(scale, pitch)) + degrees]


def _figure(chart: Chart, density: float, rng: Generator) -> list[Pattern]:
    """A rhythm of one bar or of two, which mostly strikes each new chord too."""
    figure = [chart.pattern(density, rng) for _ in range(rng.choice([1, 1, 2]))]
    if rng.random() < 0.15 * (density > 0.4):
        return list(figure)
    return [sorted({*figure[n % len(figure)], *new}) for n, new in enumerate(chart.changes())]


def _accent(chart: Chart, step: int) -> float:
    return 1.1 if step % chart.steps_in_bar == 0 else 0.9 if step % chart.steps_in_beat else 1.0


def _until_change(chart: Chart, step: int, length: float) -> float:
    return min(length, float(chart.times[chart.next_change(step)] - chart.times[step]) + 0.06)


def _grip(chord: Chord, lowest: int, span: int, rng: Generator) -> list[int]:
    """Each note of the chord once or more. A low grip stands on the bass, and is open there."""
    bottom = [_from(lowest, chord.bass)] if lowest < 53 else []
    floor = bottom[0] + (5 if bottom[0] < 48 else 3) if bottom else lowest
    upper = _voicing(chord.tones, floor, max(lowest + span - floor, 12))
    needed = {rng.choice([p for p in upper if p % 12 == tone]) for tone in chord.tones}
    return [*bottom, *(pitch for pitch in upper if pitch in needed or rng.random() < 0.7)]


def chords(chart: Chart, rng: Generator, density: float) -> Playing:
    """Held if `density` is 0, and otherwise struck or strummed, now and then with an ornament."""
    lowest, span = int(rng.choice([40, int(rng.integers(40, 66))])), int(rng.integers(14, 30))
    strum_s, held = rng.uniform(0, 0.012), rng.choice([0.5, 1, 1]) if density else 1
    figure = _figure(chart, density, rng) if density else chart.changes()
    if density and rng.random() < 0.15:  # the "pah" of an oom-pah
        beats = range(1, chart.beats_in_bar, 1 if chart.beats_in_bar == 3 else 2)
        offbeats = [step for step in range(chart.steps_in_bar) if step % 3]
        on_beats = [beat * chart.steps_in_beat for beat in beats]
        figure, held = [offbeats if chart.groove == "compound" else on_beats], 0.4
    grips = {chord: _grip(chord, lowest, span, rng) for chord in dict.fromkeys(chart.chords)}
    ornament_share, part = rng.choice([0, 0, 0.25]) * (density > 0.3), Playing([])
    for step, start, length in chart.strokes(figure):
        chord, is_up = chart.chords[step], step % chart.steps_in_beat > 0
        grip = list(grips[chord])
        if step % chart.steps_in_bar and rng.random() < ornament_share:
            finger = rng.integers(1, len(grip))
            grip[finger] = _along_scale(chord, grip[finger], rng.choice([-1, 1]))
        length = _until_change(chart, step, held * length)
        for n, pitch in enumerate(grip[::-1] if is_up else grip):
            force = _accent(chart, step) * rng.uniform(0.8, 1.1)
            part.strokes.append(Stroke(start + n * strum_s, length, pitch, force))
    return part


def power_chords(chart: Chart, rng: Generator) -> Playing:
    """Roots and fifths. In a boogie, the sixth answers the fifth."""
    lowest, is_boogie, held = int(rng.integers(38, 46)), rng.random() < 0.2, rng.uniform(0.5, 1)
    part = Playing([])
    for step, start, length in chart.strokes(_figure(chart, rng.uniform(is_boogie, 1), rng)):
        chord = chart.chords[step]
        root = _from(lowest, chord.root)
        answers = is_boogie and step // chart.steps_in_beat % 2 and chord.quality in ("maj", "7")
        pitches = (root, root + 9) if answers else (root, _from(root, chord.tones[2]), root + 12)
        length = _until_change(chart, step, held * length)
        part.strokes.extend(Stroke(start, length, pitch, _accent(chart, step)) for pitch in pitches)
    return part


def arpeggio(chart: Chart, rng: Generator) -> Playing:
    """Random notes of the chord, or one shape that rises from the bass in every bar."""
    lowest, ring = int(rng.integers(40, 68)), rng.uniform(0.8, 5)
    shape, is_fixed = np.r_[0, rng.integers(1, 5, chart.steps_in_bar - 1)], rng.random() < 0.6
    part = Playing([])
    for step, start, length in chart.strokes(_figure(chart, 0.9, rng)):
        chord = chart.chords[step]
        bottom = _from(lowest, chord.bass)
        pitches = [bottom, *_voicing(chord.tones, bottom + (5 if bottom < 50 else 3), 17)]
        place = shape[step % len(shape)] if is_fixed else rng.integers(len(pitches))
        length = _until_change(chart, step, ring * length)
        part.strokes.append(Stroke(start, length, pitches[place], _accent(chart, step)))
    return part


def bass(chart: Chart, rng: Generator, lowest: int | None = None) -> Playing:
    """It keeps to the bass note, rocks to the fifth, walks, or moves one riff with the chords."""
    lowest, held = lowest or int(rng.integers(28, 41)), rng.uniform(0.6, 1)
    beats = [range(0, chart.steps_in_bar, rng.choice([1, 1, 2]) * chart.steps_in_beat)]
    figure = beats if rng.random() < 0.25 else _figure(chart, rng.uniform(0, 1), rng)
    # Degrees of the scale above the root, of which each step of the bar has its own.
    strays = [(0,), (0, 0, 0, 4, 7), (0, 4, 4, -3), (0, 2, 4, 4, 5), (0, 0, 1, 2, 3, 4, 5, 6, -1)]
    degrees = strays[rng.choice(5, p=[0.25, 0.2, 0.25, 0.15, 0.15])]
    riff, leading_share = rng.choice(degrees, chart.steps_in_bar), rng.choice([0, 0.3, 0.8])
    part, last = Playing([]), None
    for step, start, length in chart.strokes(figure):
        chord, change = chart.chords[step], chart.next_change(step)
        pitch = _from(lowest, chord.bass)
        is_close = change < len(chart.chords) and change - step <= chart.steps_in_beat
        if chord == last and is_close and rng.random() < leading_share:
            goal, side = _from(lowest, chart.chords[change].bass), rng.choice([-1, -1, 1])
            pitch = _along_scale(chord, goal, side) if rng.random() < 0.7 else goal + side
        elif chord == last and step % chart.steps_in_bar and not chord.inversion:
            pitch = _along_scale(chord, pitch, min(riff[step % len(riff)], len(chord.scale) - 1))
        length, last = _until_change(chart, step, held * length), chord
        part.strokes.append(Stroke(start, length, pitch + 12 * (pitch < 26)))
    return part


def _groove(chart: Chart, rng: Generator) -> list[tuple[int, list[Pattern], float]]:
    """Each drum with its figure and its force."""
    size, beat = chart.steps_in_bar, chart.steps_in_beat
    backbeat = [beat, 3 * beat] if chart.beats_in_bar == 4 else [beat]
    if chart.beats_in_bar == 3:
        backbeat = [[beat, 2 * beat], [2 * beat], [beat]][rng.integers(3)]
    elif chart.beats_in_bar == 4 and rng.random() < 0.12:
        backbeat = [[2 * beat], [3 * beat], [beat, beat + 2, 3 * beat]][rng.integers(3)]
    middle = [2 * beat] if chart.beats_in_bar == 4 and rng.random() < 0.65 else []
    kicks: list[Pattern] = [
        sorted({0, *middle, *chart.pattern(rng.uniform(0, 0.4), rng)} - {*backbeat})
        for _ in range(rng.choice([1, 2, 2, 4]))
    ]
    if rng.random() < 0.15:
        kicks = [range(0, size, beat)]
    eighths = [step for step in range(size) if step % beat in (0, 2)]
    quickest = range(size) if chart.beat_s > 0.5 else eighths
    if chart.groove != "straight":
        quickest = eighths = [*range(size)] if chart.groove == "compound" else eighths
    offbeats = eighths if chart.groove == "compound" else range(2, size, beat)
    pulses: list[Pattern] = [eighths, eighths, quickest, range(0, size, beat), offbeats]
    snare = int(rng.choice(SNARES))
    chances: list[tuple[float, int, list[Pattern], float]] = [
        (0.95, int(rng.choice(KICKS)), kicks, 1.1),
        (0.9, snare, [backbeat], 1.1),
        (0.9, int(rng.choice(CYMBALS)), [pulses[rng.integers(5)]], rng.uniform(0.6, 1)),
        (0.25, snare, [chart.pattern(0.5, rng)], 0.45),
        (0.35, int(rng.integers(41, 82)), [chart.pattern(0.25, rng)], 0.8),
    ]
    return [player[1:] for player in chances if rng.random() < player[0]]


def drums(chart: Chart, rng: Generator) -> Playing:
    """A groove, in which a fill may end a phrase and a crash open the next."""
    size, beat, fill_share = chart.steps_in_bar, chart.steps_in_beat, rng.choice([0, 0.5, 0.9])
    strokes, filled = [], set[int]()
    for end in range(BARS_IN_PHRASE * size, chart.bars * size, BARS_IN_PHRASE * size):
        if rng.random() < fill_share:
            fill = range(end - beat * rng.choice([1, 2]), end)
            filled.update(fill)
            toms = np.take(TOMS, np.sort(rng.integers(len(TOMS), size=len(fill))))
            hits = zip(chart.times[fill], toms.tolist(), strict=True)
            strokes += [Stroke(start, 0.1, tom) for start, tom in hits if rng.random() < 0.8]
            strokes.append(Stroke(chart.times[end], 0.5, int(rng.choice(CRASHES))))
    for drum, figure, force in _groove(chart, rng):
        strokes += [
            Stroke(start, 0.1, drum, force * _accent(chart, step) ** 1.5)
            for step, start, _ in chart.strokes(figure)
            if step not in filled
        ]
    return Playing(strokes)


def _tune(chart: Chart, rng: Generator) -> list[tuple[int, Stroke]]:
    """Each note with its step. Long notes mostly belong to the chord, unless they are blue."""
    lowest, density = int(rng.integers(48, 72)), rng.uniform(0.15, 0.8)
    blue_share, fitting_share = rng.choice([0, 0, 0.3, 0.9]), rng.uniform(0.4, 0.95)
    blue = [(chart.key + step) % 12 for step in (0, 3, 5, 7, 10)]
    pitch, notes = lowest + 8, []
    for step, start, length in chart.strokes([chart.pattern(density, rng) for _ in range(4)]):
        chord = chart.chords[step]
        fits = rng.random() < fitting_share * min(length / 0.4, 1)
        classes = chord.tones if fits else blue if rng.random() < blue_share else chord.scale
        choices = np.array(_voicing(classes, lowest, 17))
        pitch = int(choices[np.abs(choices - pitch - rng.normal(0, 2.7)).argmin()])
        if rng.random() > 0.1:
            notes.append((step, Stroke(start, length * rng.uniform(0.85, 1), pitch)))
    return notes


def line(chart: Chart, rng: Generator, *, in_thirds: bool = False) -> Playing:
    """A tune, often with the vibrato and the scoops that make an instrument most like a voice."""
    depth, rate_hz = rng.choice([0, 1, 1]) * rng.uniform(0.05, 0.45), rng.uniform(4.5, 7)
    scoop_share, waver = rng.choice([0, 0.15, 0.4]), rng.choice([0, 0.03, 0.08, 0.16])
    part, second_voice = Playing([]), rng.choice([-2, 2, -5])
    for step, stroke in _tune(chart, rng):
        part.strokes.append(stroke)
        if in_thirds:
            pitch = _along_scale(chart.chords[step], stroke.pitch, second_voice)
            part.strokes.append(stroke._replace(pitch=pitch, force=0.85))
        times = np.arange(0, stroke.length, BEND_HOP_S)
        bend = depth * np.minimum(times / 0.3, 1) * np.sin(2 * np.pi * rate_hz * times)
        bend += np.interp(times, np.arange(0, 6, 0.1), rng.normal(0, waver, 60))
        if rng.random() < scoop_share:
            bend -= rng.uniform(0.4, 2) * np.exp(-times / rng.uniform(0.03, 0.12))
        part.bends.extend(zip(stroke.start + times, bend, strict=True))
    return part
