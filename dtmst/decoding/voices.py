"""From the pitches that sound together to each voice's own curves, and to the voices' names."""

from itertools import combinations_with_replacement, product

import numpy as np

from dtmst.decoding.peaks import FLOOR, PEAK_REACH
from dtmst.decoding.segmentation import UNSURE, Frames, highest, surroundings
from dtmst.networks.pitches import ENSEMBLE_LINES, ENSEMBLE_LOWEST, ENSEMBLE_SEMITONES
from dtmst.notes import VOICES, Floats, Indices, Mask

BLOCK_FRAMES = 512
# These were tuned on `quartet`, also with rests put into it, and on the validation songs.
FAINT_DB, FAINT_ODDS = -15.0, 0.1
RANGE_WEIGHT, RANGE_SPREAD, RANGE_FLOOR = 1.5, 2.0, 0.01  # the spread is in semitones
COVER_WEIGHT = 2.0
LEAP_COST, HELD_COST = 3.0, 10.0  # in nats; within a held note, a leap costs both
OTHERS_CLAIM = 0.3  # against that of a voice's own line
NEARBY_FRAMES, LEAST_ACTIVITY, LEAST_DISPUTED = 4, 0.5, 0.15
SETTLED, DISPUTE_FRAMES = 0.75, 30
LIKE_VOICES_COST = 0.7


def _by_own_ranges(chances: Floats, peaks: Floats) -> Floats:
    """The chances, (frames, voices, peaks and rest), given each voice's range in this recording.

    While all sing, their order tells who is who. While some rest, the network can only guess,
    so there the voices lend each other their chances, and the ranges decide.
    """
    all_sing, steps = (1 - chances[..., -1:]).prod(axis=1), np.arange(ENSEMBLE_SEMITONES)
    semitones = np.rint(peaks - ENSEMBLE_LOWEST).astype(np.intp).clip(0, steps[-1])
    uses = [
        np.bincount(semitones.ravel(), (all_sing * own[:, :-1]).ravel(), len(steps))
        for own in chances.swapaxes(0, 1)
    ]
    ranges = uses @ np.exp(-0.5 * ((steps[:, None] - steps) / RANGE_SPREAD) ** 2)
    ranges = ranges / (ranges.sum(axis=1, keepdims=True) + FLOOR) + RANGE_FLOOR
    at_home = ((ranges / ranges.max(axis=0)) ** RANGE_WEIGHT).astype(np.float32)
    lent = chances + (1 - all_sing[:, None]) * chances.mean(axis=1, keepdims=True)
    lent[..., :-1] *= at_home[:, semitones].swapaxes(0, 1)
    return np.asarray(lent)


def _shared_out(chances: Floats, heights: Floats) -> Floats:
    """Each voice's chances, (frames, voices, peaks and rest), given that sure peaks need a voice.

    The network judges each voice by itself, so two may leave a pitch to each other.
    """
    voices, choices = chances.shape[1:]
    ways = np.eye(choices, dtype=np.float32)[list(product(range(choices), repeat=voices))]
    table = np.c_[ways.reshape(len(ways), -1), ways.max(axis=1)[:, :-1]]
    odds = COVER_WEIGHT * -np.log1p(-heights.clip(0, 0.99))
    evidence, blocks = np.c_[np.log(chances + FLOOR).reshape(len(odds), -1), odds], []
    for first in range(0, len(odds), BLOCK_FRAMES):
        scores = evidence[first : first + BLOCK_FRAMES] @ table.T
        weights = np.exp((scores - scores.max(axis=1, keepdims=True)).clip(-30))
        blocks.append(weights @ table[:, : voices * choices] / weights.sum(axis=1, keepdims=True))
    return np.concatenate(blocks).reshape(chances.shape)


def _highest_nearby(curves: Floats, reach: int) -> Floats:
    """For each column of (frames, voices)."""
    return np.column_stack([highest(surroundings(each, reach, reach)) for each in curves.T])


def _likeliest_peaks(chances: Floats, peaks: Floats, onset: Floats) -> Indices:
    """Viterbi's path through the peaks for each voice, (frames, voices)."""
    rest = chances[..., -1:]
    is_held = (1 - 2 * _highest_nearby(np.maximum(onset, rest[..., 0]), 1)).clip(0)
    prices = (LEAP_COST + HELD_COST * is_held)[1:, :, None]
    leaps = np.minimum(np.abs(peaks[1:, :, None] - peaks[:-1, None]) / PEAK_REACH, 1)
    # While a voice rests, all peaks are about as likely, and so its path waits.
    scores = np.log(chances[..., :-1] + 0.1 * rest)
    for frame, (leap, price) in enumerate(zip(leaps, prices[..., None], strict=True)):
        reach = (scores[frame][:, None] - price * leap).max(axis=2)
        scores[frame + 1] += reach - reach[:, :1]
    path = scores.argmax(axis=2)
    for frame in range(len(leaps) - 1, -1, -1):
        path[frame] = (scores[frame] - prices[frame] * leaps[frame][path[frame + 1]]).argmax(axis=1)
    return np.asarray(path)


def _claims(chances: Floats, path: Indices) -> Floats:
    """For each frame and voice, every voice's chance of singing that one's peak."""
    return np.take_along_axis(chances[:, None], path[..., None, None], axis=3)[..., 0]


def _settled_voicing(chances: Floats, path: Indices) -> tuple[Floats, Mask]:
    """Each voice's voicing, and where it has won a pitch that is sung, but by no voice for sure.

    That goes to the best claim over some time, or else no part would have the note.
    """
    claims = _claims(chances, path)
    sung = np.minimum(claims.sum(axis=2), 1)
    is_disputed = (sung > UNSURE) & (claims.max(axis=2) < SETTLED)
    own = (is_disputed * claims.diagonal(axis1=1, axis2=2)).T
    lasting = np.column_stack([surroundings(c, DISPUTE_FRAMES, DISPUTE_FRAMES).sum(1) for c in own])
    is_beaten = (path[:, None] == path[..., None]) & (lasting[:, None] > lasting[..., None])
    has_won = is_disputed & ~is_beaten.any(axis=2)
    return np.where(has_won, sung, 1 - chances[..., -1]), has_won


def follow_voices(frames: Frames, count: int) -> list[dict[str, Floats]]:
    """For each voice from the top down, the decoder's curves, and its `kinds` summed over time."""

    def lines(name: str) -> Floats:
        own = frames[name][:, ENSEMBLE_LINES[max(count, 2)]].astype(np.float32)
        return own if count > 1 else own.max(axis=1, keepdims=True)

    odds = np.where(frames["peak_db"] < FAINT_DB, np.float32(FAINT_ODDS), 1)
    guesses = np.dstack([lines("chances") * odds[:, None], 1 - lines("voicing")])
    chances = _shared_out(_by_own_ranges(guesses, frames["peaks"]), frames["heights"] * odds)
    path = _likeliest_peaks(chances, frames["peaks"], lines("onset"))
    voicing, has_won = _settled_voicing(chances, path)
    # A voice takes its events from the network's line that listened to its peak.
    listened = (_claims(guesses, path) * np.where(np.eye(count), 1, OTHERS_CLAIM)).argmax(axis=2)
    listened = np.where(voicing > UNSURE, listened, np.arange(count))
    events = ("onset", "offset", "active")
    curves = {name: np.take_along_axis(lines(name), listened, axis=1) for name in events}
    # Events are also faint while it is unclear who sings, so they count against the activity.
    nearby = _highest_nearby(curves["active"], NEARBY_FRAMES)
    level = np.where(_highest_nearby(1.0 * has_won, NEARBY_FRAMES), nearby.clip(LEAST_DISPUTED), 1)
    curves = {name: np.minimum(each / level, 1) for name, each in curves.items()}
    curves["active"] /= (nearby / level).clip(LEAST_ACTIVITY)
    curves |= {"pitch": np.take_along_axis(frames["peaks"], path, axis=1), "voicing": voicing}
    kinds = np.take_along_axis(frames["peak_kinds"], path[..., None], axis=1)
    kinds = np.einsum("fv,fvk->vk", curves["voicing"], kinds)
    return [
        {name: each[:, n] for name, each in curves.items()} | {"kinds": kinds[n]}
        for n in range(count)
    ]


def likeliest_kinds(heard: Floats) -> tuple[str, ...]:
    """For rows of how much each voice sounds like each of `VOICES`. They stay in order."""
    fit = np.log(heard / (heard.sum(axis=1, keepdims=True) + FLOOR) + FLOOR)

    def score(kinds: tuple[int, ...]) -> float:
        repeats = len(kinds) - len(set(kinds))
        return float(fit[np.arange(len(fit)), kinds].sum()) - LIKE_VOICES_COST * repeats

    best = max(combinations_with_replacement(range(len(VOICES)), len(fit)), key=score)
    return tuple(VOICES[kind] for kind in best)
