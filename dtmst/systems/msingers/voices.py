"""Our additions, which the paper leaves for later: a line for each voice, and its notes."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.special import logit

from dtmst.decoding.curve_notes import mean_tuning, staircase, tuning_votes
from dtmst.notes import VOICES, Floats, Indices, Note
from dtmst.systems.msingers.plca import PITCHES
from dtmst.systems.msingers.pruning import PLACES, Pitches
from dtmst.systems.msingers.settings import GRID, MsingersSettings

# Voice assignment is a hidden Markov model of four lines. A state gives each voice one of the
# frame's pitches, or a rest. Voices may meet but never cross.

REST = PLACES
FRAMES_IN_BATCH = 1000
CERTAIN = 20.0  # log odds that outweigh the cost of any path
IMPOSSIBLE = -1e3  # the log odds of an empty place
# These were set by hand. Costs are natural logarithms, and a state pays its own in each frame.
CENTRES = np.array([69.0, 63.5, 57.5, 50.0])  # of the voices, as MIDI numbers
CENTRES_WEIGHT = 0.02  # those count as much as clear chords in this share of the sung frames
CLEAR_PROBABILITY = 0.5  # that all four pitches of a clear chord exceed
ENTRY_COST = 1.75  # or that of a stop
MOVE_COST, LEAP_COST = 1.5, 0.4  # to another note, and more for each semitone
STRAIN_COST, MAX_STRAIN = 0.004, 2  # for each squared semitone from a voice's centre, and at most
DOUBLING_COST = 0.5  # for each voice in unison, unless three pitches sound
MOVE_SLOPE, MOVE_OFFSET = 2, 0.8  # a step counts as a move gradually, from 0.4 to 0.9 semitones
PROBABILITY_LIMITS = (0.01, 0.99)  # a forest is never quite sure


def _in_order(places: tuple[int, ...]) -> bool:
    sung = [place for place in places if place != REST]
    return sung == sorted(sung)


STATES = np.array(list(filter(_in_order, product(range(PLACES + 1), repeat=len(VOICES)))))
TAKEN = (STATES[:, :, None] == np.arange(PLACES)).any(axis=1)  # (states, places)
DOUBLED = (STATES != REST).sum(axis=1) - TAKEN.sum(axis=1)  # the voices in unison with another
_CORNERS = np.ravel_multi_index(tuple(STATES.T), (PLACES + 1,) * len(VOICES))


def _centres(pitches: Pitches) -> Floats:
    """Where each voice lies in this recording, by its clear chords: a quartet may be all men."""
    clear = pitches.probability[:, len(VOICES) - 1] > CLEAR_PROBABILITY
    chords = -np.sort(-pitches.pitch[clear, : len(VOICES)], axis=1)
    weight = CENTRES_WEIGHT * np.isfinite(pitches.pitch[:, 0]).sum() + 1
    return np.asarray((chords.sum(axis=0) + weight * CENTRES) / (len(chords) + weight))


def _state_costs(pitch: Floats, odds: Floats, centres: Floats, unisons: Floats) -> Floats:
    """(frames, states). A pitch is free of range costs in the voice that it suits best."""
    distance = (np.nan_to_num(pitch)[:, None] - centres[:, None]) ** 2
    strain = STRAIN_COST * (distance - distance.min(axis=1, keepdims=True))
    strain = np.pad(np.minimum(strain, MAX_STRAIN), ((0, 0), (0, 0), (0, 1)))
    strains = sum(strain[:, voice, places] for voice, places in enumerate(STATES.T))
    return np.asarray(strains + unisons - odds @ TAKEN.T, dtype=np.float32)


def _move_costs(pitch: Floats) -> Floats:
    """(frames, from, to): for one voice, from each place of the frame before."""
    known = np.nan_to_num(pitch)
    steps = np.abs(np.roll(known, 1, axis=0)[:, :, None] - known[:, None])
    costs = np.full((len(pitch), PLACES + 1, PLACES + 1), ENTRY_COST, dtype=np.float32)
    moved = np.clip(MOVE_SLOPE * steps - MOVE_OFFSET, 0, 1)
    costs[:, :REST, :REST] = MOVE_COST * moved + LEAP_COST * steps
    costs[:, REST, REST] = 0
    return costs


def _advance(totals: Floats, moves: Floats) -> Floats:
    """The cheapest way into each state. Voices move independently, so they can go in turn."""
    grid = np.full(len(moves) ** len(VOICES), np.inf, dtype=np.float32)
    grid[_CORNERS] = totals
    for _ in VOICES:
        grid = (grid.reshape(len(moves), 1, -1) + moves[:, :, None]).min(axis=0).T.ravel()
    return np.asarray(grid[_CORNERS])


def _cheapest_places(pitch: Floats, odds: Floats, centres: Floats, unisons: Floats) -> Indices:
    """Viterbi. The way back is worked out from the totals, which is quicker than noting it."""
    moves = _move_costs(pitch)
    totals = np.empty((len(pitch), len(STATES)), dtype=np.float16)
    arrival: Floats = np.zeros(len(STATES), dtype=np.float32)
    for first in range(0, len(pitch), FRAMES_IN_BATCH):
        batch = slice(first, first + FRAMES_IN_BATCH)
        state_costs = _state_costs(pitch[batch], odds[batch], centres, unisons)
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


def follow_voices(pitches: Pitches, settings: MsingersSettings) -> Pitches:
    """A column for each of `VOICES`. Only in our variant do they decide which pitches are sung."""
    downwards = np.argsort(-pitches.pitch, axis=1)
    pitch, probability = (np.take_along_axis(each, downwards, axis=1) for each in pitches)
    if settings.variant == "tracked":
        odds = logit(probability.clip(*PROBABILITY_LIMITS)) - logit(settings.min_probability)
        unisons = DOUBLING_COST * DOUBLED * (TAKEN.sum(axis=1) != 3)
    else:
        odds, unisons = CERTAIN * (1 + probability), CERTAIN * DOUBLED
    odds[np.isnan(pitch)] = IMPOSSIBLE
    places = _cheapest_places(pitch, odds, _centres(pitches), unisons)

    def chosen(values: Floats, rest: float) -> Floats:
        return np.take_along_axis(np.insert(values, REST, rest, axis=1), places, axis=1)

    return Pitches(chosen(pitch, np.nan), chosen(probability, 0))


# Each voice's line becomes notes, in the tuning that the singers share.

SEMITONES = np.arange(PITCHES[0] - 2, PITCHES[-1] + 3)
NO_NOTE = len(SEMITONES)
# These were set by hand.
TUNING_SPREAD_S = 6.0
OVERALL_TUNING_WEIGHT = 0.02  # of the whole recording's tuning, which decides in a long pause
MAX_DRIFT = 0.9  # semitones; beyond it, notes are named as they sound
# Costs, in frames that are a semitone or more off.
CHANGE_COST, GAP_COST, UNHEARD_COST = 2.2, 0.8, 0.9
SCOOP_FRAMES = 9  # the longest scoop from a semitone away
SCOOP_RATIO = 2  # the note after it is at least so many times as long
GLIDE_SEMITONES = 2  # from so near, what is too short for a note joins the next
BREAK_FRAMES = 3  # a silence this long, as at a consonant, starts a note again


def running_tuning(pitch: Floats) -> Floats:
    """For each frame, how far the voices lie above equal temperament at 440 Hz, in semitones."""
    votes = tuning_votes(np.nan_to_num(pitch), np.isfinite(pitch))
    nearby = gaussian_filter1d(votes, float(GRID.frames(TUNING_SPREAD_S)), mode="constant")
    tuning = np.unwrap(mean_tuning(nearby + OVERALL_TUNING_WEIGHT * votes.mean()), period=1)
    tuning -= np.rint(np.median(tuning))
    return np.asarray(np.where(np.abs(tuning) > MAX_DRIFT, tuning - np.rint(tuning), tuning))


def _steps(pitch: Floats) -> Indices:
    """For one voice: each frame's place in `SEMITONES`, or `NO_NOTE`."""
    off = np.minimum(np.abs(pitch[:, None] - SEMITONES), 1)
    costs = np.column_stack([np.nan_to_num(off, nan=GAP_COST), UNHEARD_COST * np.isfinite(pitch)])
    return staircase(costs, CHANGE_COST)


@dataclass(frozen=True)
class Span:
    start: int
    end: int
    step: int

    def __len__(self) -> int:
        return self.end - self.start

    def glides_into(self, following: "Span", min_frames: int) -> bool:
        """Whether this is only the way into the next note: a scoop, or an overshoot."""
        interval = abs(self.step - following.step)
        if following.start - self.end >= BREAK_FRAMES:
            return False
        if len(self) < min_frames:
            return interval <= GLIDE_SEMITONES
        return interval == 1 and len(self) <= min(SCOOP_FRAMES, len(following) / SCOOP_RATIO)


def _spans(steps: Indices, pitch: Floats, min_frames: int) -> list[Span]:
    heard = np.flatnonzero(np.isfinite(pitch) & (steps != NO_NOTE))
    breaks = (np.diff(heard) > BREAK_FRAMES) | (np.diff(steps[heard]) != 0)
    spans: list[Span] = []
    for run in filter(len, np.split(heard, np.flatnonzero(breaks) + 1)):
        span = Span(int(run[0]), int(run[-1]) + 1, int(steps[run[0]]))
        if len(span) >= min_frames and spans and spans[-1].glides_into(span, min_frames):
            span = replace(span, start=spans.pop().start)
        spans.append(span)
    return [span for span in spans if len(span) >= min_frames]


def find_notes(lines: Pitches, settings: MsingersSettings) -> list[Note]:
    """The notes of all voices in order of onset. None outlasts the last frame."""
    in_tune = (lines.pitch - running_tuning(lines.pitch)[:, None])[:-1]
    notes = []
    min_frames = int(np.ceil(GRID.frames(settings.min_duration_s).round(6)))
    for column, voice in enumerate(VOICES):
        for span in _spans(_steps(in_tune[:, column]), in_tune[:, column], min_frames):
            sung, semitone = np.s_[span.start : span.end, column], SEMITONES[span.step]
            pitch = semitone if settings.mode == "score" else np.nanmedian(lines.pitch[sung])
            agrees = np.abs(in_tune[sung] - semitone) < 1
            confidence = float(np.mean(agrees * lines.probability[sung]))
            onset, offset = GRID.seconds([span.start, span.end]).tolist()
            notes.append(Note(onset, offset, float(pitch), confidence, voice=voice))
    return sorted(notes, key=lambda note: note.onset)
