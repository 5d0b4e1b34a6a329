"""From the notes that were sung to the notes that were meant.

A hidden Markov model follows the singer's *reference*: where the first degree of their major
scale lies, in tenths of a semitone, so that it holds key and tuning at once. The reference
drifts from note to note. A note is the semitone just below or above what was sung, and is
likelier the smaller its error and the more often songs take that step from that degree. In a
chromatic melody there is no key, and only the interval counts. The reference may also jump. The
passages between jumps are gathered into songs, and each song is written on its nearest semitones.

Several voices share one reference, which is followed through all their notes in order of time.
They are written in the key in which they begin, however far they sink.

The numbers here were set by hand on SingReal's development files, unless they say otherwise.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dtmst.notes import Floats, Note, median

PRIOR_PATH = Path(__file__).with_name("melody_prior.json")
MAX_INTERVAL = 12  # the widest leap that the prior counts, in semitones
CONFIDENCE_SPREAD = 0.6  # of the bell by which an error, in semitones, lowers a confidence

TUNINGS = 10  # references in a semitone
DRIFTS = np.array([-1, 0, 1, TUNINGS])  # in tunings; the last is a verse that rises
KEYLESS = 12  # in place of a tonic
STATES = (2, TUNINGS, KEYLESS + 1)  # a candidate (the semitone below or above), a tuning, a tonic
BLOCK_NOTES = 32  # scored at once: enough to spare Python's time, and few enough for the cache


@dataclass(frozen=True)
class SingerModel:
    """How people sing. Pitches are in semitones, costs in nats, spreads standard deviations."""

    drift_spread: float = 0.06  # for each note
    keyless_drift: float = 0.04  # with more, a poor singer's plain tune passes for chromatic
    rise_cost: float = 8.0  # of going on exactly a semitone higher
    max_drift: float = 2.4  # further than this, the melody is written in a new key

    # These were set on those files joined end to end, and on the same with pauses put into them.
    pauses_s: tuple[float, ...] = (0.5, 1.5, 6.0)
    key_change_costs: tuple[float, ...] = (18.0, 10.0, 4.0)  # after each of those pauses
    same_key_within: float = 0.4  # a tonic that comes back this near is the same tonic
    same_tuning_within: float = 0.2  # in another key, a tuning this near is the same tuning
    same_voice_within: float = 13.0  # passages whose mean pitches lie further apart are two songs
    fewest_key_notes: int = 5  # fewer, such as a cough in a break, have no key of their own

    in_tune_span: float = 0.55  # errors that all lie this close together hide no wrong semitone
    min_error_spread: float = 0.12
    max_error_spread: float = 0.36
    error_spread_scale: float = 1.3  # from the spread of the intervals to that of the notes
    length_power: float = 0.45  # errors shrink with this power of a note's length,
    lengths: tuple[float, float] = (0.5, 1.6)  # between these multiples of the median length
    worst_error: float = 0.6  # beyond this, the singer more likely meant what they sang
    excess_error_cost: float = 100.0  # times the square of what lies beyond it
    flatness: float = 0.8  # the less exact a singer is, the flatter they are on the whole

    # These are for several voices, and were set on hymns with simulated errors.
    opening_notes: int = 8  # which say in what key they began
    harmony_weight: float = 0.5  # of the prior; parts leave the key more often than tunes do

    prior_weight: float = 1.4
    rarest_step: float = 0.007  # no step is so unlikely that singing it in tune would not do
    degree_smoothing: float = 0.015  # so that leaving a rare degree is rare too


@cache
def _log_priors(model: SingerModel) -> tuple[Floats, Floats]:
    """Of a pitch class, and of each signed interval that leaves it. The last axis is the tonic."""
    steps = np.array(json.loads(PRIOR_PATH.read_bytes())["steps_in_a_million"]) / 1e6
    by_tonic = steps[(np.arange(12)[:, None] - np.arange(12)) % 12].swapaxes(1, 2)
    by_tonic = np.dstack([by_tonic, np.tile(steps.mean(axis=0), (12, 1))])
    uses = by_tonic.sum(axis=1)
    leaving = by_tonic / (uses + model.degree_smoothing * (np.arange(STATES[2]) < KEYLESS))[:, None]
    leaving = np.ascontiguousarray(leaving.clip(model.rarest_step))
    return model.prior_weight * np.log(uses), model.prior_weight * np.log(leaving)


def _error_spread(sung: Floats, model: SingerModel) -> float:
    """How exactly the singer pitches. That shows in how close the intervals are to semitones.

    A singer whose every note lies near a semitone of one tuning counts as exact, so the key mends
    none of their chromatic notes.
    """
    fractions = np.sort(sung % 1)
    if 1 - np.diff(fractions, append=fractions[0] + 1).max() <= model.in_tune_span:
        return model.min_error_spread
    closeness = np.cos(2 * np.pi * np.diff(sung)).sum() / len(sung)
    spread = np.sqrt(-np.log(closeness)) / (2 * np.pi) if closeness > 0 else np.inf
    limits = model.min_error_spread, model.max_error_spread
    return float(np.clip(model.error_spread_scale * spread, *limits))


def _candidates(pitches: Floats, drift: ArrayLike = 0) -> tuple[NDArray[np.intp], Floats]:
    """The semitones around pitches and the errors from them, with axes for candidate and tuning.

    With a `drift`, each tuning is the one that lay so many tunings lower.
    """
    pitches, tunings = pitches[..., None, None], np.arange(TUNINGS) - np.asarray(drift)
    below = (np.floor(pitches * TUNINGS).astype(np.intp) - tunings) // TUNINGS
    semitones = below + np.arange(2)[:, None]
    return semitones, pitches - tunings / TUNINGS - semitones


@cache
def _predecessors() -> NDArray[np.intp]:
    """The states that lead to each state, as (drift and last candidate, state)."""
    drift, last_candidate, _, tuning, tonic = np.indices((len(DRIFTS), 2, *STATES))
    carry, last_tuning = np.divmod(tuning - DRIFTS[drift], TUNINGS)
    last_tonic = np.where(tonic == KEYLESS, tonic, (tonic + carry) % 12)
    last = np.ravel_multi_index((last_candidate, last_tuning, last_tonic), STATES)
    return np.reshape(last, (2 * len(DRIFTS), -1))


def _step_scores(pitches: Floats, model: SingerModel, *, is_melody: bool) -> Floats:
    """The log probability of every step between these notes, as (step, predecessor, state)."""
    # Axes: step, drift, the last note's candidate, this note's candidate, tuning, and then tonic.
    last = _candidates(pitches[:-1, None], DRIFTS[:, None, None])[0][..., None, :]
    intervals = _candidates(pitches[1:, None, None])[0] - last
    if is_melody:  # a leap of over an octave counts as the same one within an octave
        intervals -= 12 * np.sign(intervals) * (np.maximum(np.abs(intervals) - 1, 0) // 12)
        scores = _log_priors(model)[1][last % 12, intervals + MAX_INTERVAL]
    else:  # the note before is mostly another voice's, so only the degree counts
        scores = model.harmony_weight * _log_priors(model)[0][(last + intervals) % 12]
    spreads = np.repeat([model.drift_spread, model.keyless_drift], [KEYLESS, 1])
    costs = 0.5 * (DRIFTS[:, None] / TUNINGS / spreads) ** 2
    costs[-1] = model.rise_cost
    scores -= costs[:, None, None, None]
    return scores.reshape(len(pitches) - 1, 2 * len(DRIFTS), -1)


def _likeliest_states(
    pitches: Floats,
    firmness: Floats,
    spread: float,
    key_change_costs: Floats,
    model: SingerModel,
    *,
    is_melody: bool,
) -> tuple[Floats, Floats, list[int]]:
    """Viterbi: each note's reference and error, and the notes at which a key begins."""
    predecessors = _predecessors()
    semitones, errors = _candidates(pitches)
    misses = np.abs(errors) * firmness[:, None, None]
    excess = np.maximum(misses - model.worst_error, 0)
    fits = -0.5 * (misses / spread) ** 2 - model.excess_error_cost * excess**2
    score = (_log_priors(model)[0][semitones[0] % 12] + fits[0, ..., None]).ravel()
    # For each note and state, the state before it. A change of key stores that state's complement.
    origins = np.zeros((len(pitches), len(score)), dtype=np.int16)
    for first in range(1, len(pitches), BLOCK_NOTES):
        block = slice(first, first + BLOCK_NOTES)
        paths = _step_scores(pitches[first - 1 : block.stop], model, is_melody=is_melody)
        heard = fits[block].reshape(len(paths), -1).repeat(STATES[2], axis=1)
        leaders, new_keys = [], []
        for path, fit, cost in zip(paths, heard, key_change_costs[block], strict=True):
            leaders.append(score.argmax())
            new_keys.append(score[leaders[-1]] - cost)
            path += score.take(predecessors)
            score = np.maximum(path.max(axis=0), new_keys[-1]) + fit
        same_key = np.take_along_axis(predecessors, paths.argmax(axis=1), axis=0)
        changes = np.array(new_keys)[:, None] > paths.max(axis=1)
        origins[block] = np.where(changes, ~np.array(leaders)[:, None], same_key)

    states, key_starts = [int(score.argmax())], [0]
    for number in range(len(pitches) - 1, 0, -1):
        origin = int(origins[number, states[-1]])
        states.append(max(origin, ~origin))
        if origin < 0:
            key_starts.append(number)
    candidate, tuning, tonic = np.unravel_index(states[::-1], STATES)
    drifted = np.unwrap(tuning / TUNINGS, period=1)
    references = np.where(tonic == KEYLESS, drifted, tonic + tuning / TUNINGS)
    key_starts += (1 + np.flatnonzero(np.rint(np.diff(references)) % 12)).tolist()
    return references, errors[np.arange(len(pitches)), candidate, tuning], sorted({*key_starts})


@dataclass(frozen=True)
class _Passage:
    """Notes in one key. The arrays hold a MIDI number for each note."""

    aimed: Floats  # what was sung, without the flatness that such a singer tends to have
    written: Floats
    tonic: int

    @property
    def tunings(self) -> Floats:
        return self.aimed - self.written

    def tuned_like(self, other: "_Passage") -> "_Passage":
        """Written in the key that puts its tuning nearest to the other's."""
        step = round(float(self.tunings.mean() - other.tunings.mean()))
        return replace(self, written=self.written + step, tonic=(self.tonic + step) % 12)

    def continues(self, other: "_Passage", model: SingerModel) -> bool:
        """Whether the singer has kept the pitch of the other passage in mind."""
        if len(self.aimed) < model.fewest_key_notes:
            return True
        same_voice = abs(self.aimed.mean() - other.aimed.mean()) < model.same_voice_within
        within = model.same_key_within if self.tonic == other.tonic else model.same_tuning_within
        return bool(same_voice and abs(self.tunings.mean() - other.tunings.mean()) < within)


def _songs(passages: Sequence[_Passage], model: SingerModel) -> list[list[_Passage]]:
    """Groups of passages that continue one another, each written in a single tuning.

    Were each passage put on its own nearest semitones, a singer who is 45 cents sharp before a
    break and 55 cents sharp after it would change key.
    """
    last = passages[0]
    songs = [[last]]
    for each in passages[1:]:
        passage = each.tuned_like(last)
        if not passage.continues(last, model):
            songs.append([])
        songs[-1].append(passage)
        if len(passage.aimed) >= model.fewest_key_notes:
            last = passage
    return songs


def _transpositions(tunings: Sequence[Floats], model: SingerModel) -> Floats:
    """For each note of a song's passages, the semitones that bring it nearest to what was sung.

    All get the same, unless the singer drifts too far. Then the song is cut in two, between
    passages if it has several.
    """
    every = np.concatenate(tunings)
    half = len(every) // 2
    if half < 2 or abs(every[:half].mean() - every[half:].mean()) <= model.max_drift / 2:
        return np.full(len(every), np.rint(median(every)))
    parts = tunings if len(tunings) > 1 else [every[:half], every[half:]]
    cut = len(parts) // 2
    return np.concatenate([_transpositions(side, model) for side in (parts[:cut], parts[cut:])])


def _from_the_opening(sung: Floats, aimed: Floats, pauses_s: Floats, model: SingerModel) -> Floats:
    """The semitones of a choir, which has `aimed` at each note in its tuning of the moment.

    It takes its first chord from an instrument, and does so again after a long pause.
    """
    meant = []
    for piece in np.split(np.arange(len(sung)), np.flatnonzero(pauses_s > model.pauses_s[-1])):
        steps = np.rint(aimed[piece] - np.unwrap(aimed[piece] % 1, period=1))
        meant.append(steps + np.rint(median((sung[piece] - steps)[: model.opening_notes])))
    return np.concatenate(meant)


def written_as(notes: Sequence[Note], pitches: ArrayLike, errors: Floats) -> list[Note]:
    """On these MIDI numbers. Confidence falls where the singer was far off."""
    fits = np.exp(-0.5 * (errors / CONFIDENCE_SPREAD) ** 2).tolist()
    return [
        replace(note, pitch=pitch, confidence=note.confidence * fit)
        for note, pitch, fit in zip(notes, np.asarray(pitches, float).tolist(), fits, strict=True)
    ]


def intended_notes(notes: Sequence[Note], model: SingerModel | None = None) -> list[Note]:
    """The same notes on whole MIDI numbers, for singing without a band.

    Args:
        notes: As they were sung, with fractional MIDI numbers. Those of one voice are in order of
            time. Several voices, which the notes name, may come in any order.
        model: How people sing.
    """
    if not notes:
        return []
    model = model or SingerModel()
    values = np.array([(n.onset, n.offset, n.pitch) for n in notes], float)
    order, is_melody = values[:, 0].argsort(kind="stable"), len({n.voice for n in notes}) == 1
    onsets, offsets, sung = values[order].T
    pauses_s: Floats = np.r_[0, onsets[1:] - np.maximum.accumulate(offsets)[:-1]]
    spread = _error_spread(sung, model)
    costs = np.interp(pauses_s, model.pauses_s, model.key_change_costs)
    lengths_s = offsets - onsets
    firmness = (lengths_s / median(lengths_s)).clip(*model.lengths) ** model.length_power
    references, errors, key_starts = _likeliest_states(
        sung, firmness, spread, costs, model, is_melody=is_melody
    )
    if not is_melody:
        meant = _from_the_opening(sung, sung - errors, pauses_s, model)
        return written_as(notes, meant[order.argsort()], errors[order.argsort()])

    aimed = sung + model.flatness * (spread - model.min_error_spread)
    degrees = np.rint(sung - errors - np.unwrap(references, period=12))
    keys = map(slice, key_starts, [*key_starts[1:], len(notes)])
    # Each passage is first written with its tonic on MIDI 0, and then moved to where it was sung.
    passages = [_Passage(aimed[key], degrees[key], tonic=0) for key in keys]
    pitches: list[float] = []
    for song in _songs(passages, model):
        steps = _transpositions([passage.tunings for passage in song], model)
        pitches += (np.concatenate([passage.written for passage in song]) + steps).tolist()
    return written_as(notes, pitches, errors)
