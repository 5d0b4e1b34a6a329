"""Voice assignment, which the paper leaves for later: a hidden Markov model of four lines.

A state gives each voice one of the frame's pitches, or a rest. Voices may meet but never cross.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from dtmst.notes import VOICES, Floats, Frames
from dtmst.systems.msingers.candidates import Pitches

PLACES = 6  # the pitches of a frame that the voices choose from
REST = PLACES
CENTRES = np.array([69.0, 63.5, 57.5, 50.0])  # of the voices, as MIDI numbers
FRAMES_IN_BATCH = 1000


def _in_order(places: tuple[int, ...]) -> bool:
    sung = [place for place in places if place != REST]
    return sung == sorted(sung)


STATES = np.array(list(filter(_in_order, product(range(PLACES + 1), repeat=len(VOICES)))))
TAKEN = (STATES[:, :, None] == np.arange(PLACES)).any(axis=1)  # (states, places)
_CORNERS = np.ravel_multi_index(tuple(STATES.T), (PLACES + 1,) * len(VOICES))


@dataclass(frozen=True)
class VoiceModel:
    """Costs, in natural logarithms. Those of a state are paid in each frame."""

    entry: float = 1.75  # or a stop
    move: float = 1.5  # to another note
    leap: float = 0.4  # more, for each semitone
    out_of_range: float = 0.004  # for each squared semitone from the voice's centre
    unison: float = 0.0  # where three pitches sound; with fewer, voices are taken to rest
    doubling: float = 0.5  # for each voice in unison, where fewer sound


def _centres(pitches: Pitches) -> Floats:
    """Where each voice lies in this recording, by its clear chords: a quartet may be all men."""
    clear = pitches.probability[:, len(VOICES) - 1] > 0.5
    chords = -np.sort(-pitches.pitch[clear, : len(VOICES)], axis=1)
    weight = 0.02 * np.isfinite(pitches.pitch[:, 0]).sum() + 1  # of the usual centres, in frames
    return np.asarray((chords.sum(axis=0) + weight * CENTRES) / (len(chords) + weight))


def _state_costs(pitch: Floats, odds: Floats, centres: Floats, model: VoiceModel) -> Floats:
    """(frames, states). A pitch is free of range costs in the voice that it suits best."""
    distance = (np.nan_to_num(pitch)[:, None] - centres[:, None]) ** 2
    strain = model.out_of_range * (distance - distance.min(axis=1, keepdims=True))
    strain = np.pad(np.minimum(strain, 2), ((0, 0), (0, 0), (0, 1)))
    doubled = (STATES != REST).sum(axis=1) - TAKEN.sum(axis=1)
    unisons = doubled * np.where(TAKEN.sum(axis=1) == 3, model.unison, model.doubling)
    strains = sum(strain[:, voice, places] for voice, places in enumerate(STATES.T))
    return np.asarray(strains + unisons - odds @ TAKEN.T, dtype=np.float32)


def _move_costs(pitch: Floats, model: VoiceModel) -> Floats:
    """(frames, from, to): for one voice, from each place of the frame before."""
    known = np.nan_to_num(pitch)
    steps = np.abs(np.roll(known, 1, axis=0)[:, :, None] - known[:, None])
    costs = np.full((len(pitch), PLACES + 1, PLACES + 1), model.entry, dtype=np.float32)
    costs[:, :REST, :REST] = model.move * np.clip(2 * steps - 0.8, 0, 1) + model.leap * steps
    costs[:, REST, REST] = 0
    return costs


def _advance(totals: Floats, moves: Floats) -> Floats:
    """The cheapest way into each state. Voices move independently, so they can go in turn."""
    grid = np.full(len(moves) ** len(VOICES), np.inf, dtype=np.float32)
    grid[_CORNERS] = totals
    for _ in VOICES:
        grid = (grid.reshape(len(moves), 1, -1) + moves[:, :, None]).min(axis=0).T.ravel()
    return np.asarray(grid[_CORNERS])


def _cheapest_places(pitch: Floats, odds: Floats, centres: Floats, model: VoiceModel) -> Frames:
    """Viterbi. The way back is worked out from the totals, which is quicker than noting it."""
    moves = _move_costs(pitch, model)
    totals = np.empty((len(pitch), len(STATES)), dtype=np.float16)
    arrival: Floats = np.zeros(len(STATES), dtype=np.float32)
    for first in range(0, len(pitch), FRAMES_IN_BATCH):
        batch = slice(first, first + FRAMES_IN_BATCH)
        state_costs = _state_costs(pitch[batch], odds[batch], centres, model)
        for frame, costs in enumerate(state_costs, first):
            total = arrival + costs
            totals[frame] = total = total - total.min()
            arrival = _advance(total, moves[(frame + 1) % len(moves)])

    places = np.empty((len(pitch), len(VOICES)), dtype=np.intp)
    places[-1] = STATES[totals[-1].argmin()]
    for frame in range(len(pitch) - 1, 0, -1):
        onward = moves[frame][STATES, places[frame]].sum(axis=1)
        places[frame - 1] = STATES[(totals[frame - 1] + onward).argmin()]
    return places


def assign_voices(pitches: Pitches, log_odds: Floats, model: VoiceModel) -> Pitches:
    """A column for each of `VOICES`. `log_odds` say how much each of `pitches` wants a voice."""
    downwards = np.argsort(-pitches.pitch, axis=1)
    pitch, probability, odds = (
        np.take_along_axis(each, downwards, axis=1)
        for each in (pitches.pitch, pitches.probability, log_odds)
    )
    places = _cheapest_places(
        pitch, np.where(np.isnan(pitch), -1e3, odds), _centres(pitches), model
    )

    def chosen(values: Floats, rest: float) -> Floats:
        return np.take_along_axis(np.insert(values, REST, rest, axis=1), places, axis=1)

    return Pitches(chosen(pitch, np.nan), chosen(probability, 0))
