"""From the pitches that sound together to each voice's own curves, and to the voices' names."""

from itertools import combinations_with_replacement, product

import numpy as np

from dtmst.decoding.segmentation import Frames
from dtmst.networks.pitches import (
    BINS_PER_SEMITONE,
    ENSEMBLE_LINES,
    ENSEMBLE_LOWEST,
    ensemble_pitches,
)
from dtmst.notes import VOICES, Floats, Indices

PEAKS = 5  # of each frame's salience, among which the voices choose
BLOCK_FRAMES = 512
FLOOR = 1e-4  # no chance counts as smaller
# These were tuned on `quartet` and on the validation songs.
PEAK_REACH = 1.5  # semitones
COVER_WEIGHT = 1.0
LEAP_COST = 3.0
SURE, COUNTED_SHARE = 0.5, 0.2
LIKE_VOICES_COST = 0.7


def find_peaks(outputs: Frames) -> dict[str, Floats]:
    """The network's outputs at each frame's highest peaks, which take a tenth of the memory."""
    salience = np.pad(outputs["salience"], ((0, 0), (1, 1))) + FLOOR
    middle = salience[:, 1:-1]
    heights = middle * ((middle > salience[:, :-2]) & (middle >= salience[:, 2:]))
    bins = np.argpartition(-heights, PEAKS, axis=1)[:, :PEAKS]
    below, on, above = (np.take_along_axis(salience, bins + step, axis=1) for step in range(3))
    rise, fall = np.log(on / below).clip(FLOOR), np.log(on / above).clip(FLOOR)
    pitch = ensemble_pitches()[bins] + (rise - fall) / (2 * BINS_PER_SEMITONE * (rise + fall))
    pitch, height = pitch.astype(np.float32), np.take_along_axis(heights, bins, axis=1)
    # Each semitone's chances go to the peaks near it.
    semitones = ENSEMBLE_LOWEST + np.arange(outputs["kinds"].shape[1], dtype=np.float32)
    near = (PEAK_REACH - np.abs(semitones[:, None] - pitch[:, None])).clip(0) * height[:, None]
    chances = outputs["semitones"] @ (near / (near.sum(axis=2, keepdims=True) + FLOOR))
    kinds = near.transpose(0, 2, 1) @ outputs["kinds"] / (near.sum(axis=1)[..., None] + FLOOR)
    small = {"heights": height, "chances": chances, "peak_kinds": kinds}
    small |= {name: outputs[name] for name in ("onset", "offset", "active", "voicing")}
    return {"peaks": pitch} | {name: each.astype(np.float16) for name, each in small.items()}


def count_voices(frames: Frames) -> int:
    """The most pitches that sound together for a fair share of the singing."""
    together = (frames["heights"] > SURE).sum(axis=1)
    least = COUNTED_SHARE * np.count_nonzero(together)
    return max((n for n in ENSEMBLE_LINES if np.count_nonzero(together >= n) > least), default=1)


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


def _likeliest_peaks(log_chances: Floats, peaks: Floats) -> Indices:
    """Viterbi's path through the peaks for each voice, (frames, voices)."""
    leaps = np.abs(peaks[1:, :, None] - peaks[:-1, None])
    costs, scores = LEAP_COST * np.minimum(leaps, 1.5) / 1.5, log_chances.copy()
    for frame, cost in enumerate(costs):
        reach = (scores[frame][:, None] - cost).max(axis=2)
        scores[frame + 1] += reach - reach[:, :1]
    path = scores.argmax(axis=2)
    for frame in range(len(costs) - 1, -1, -1):
        path[frame] = (scores[frame] - costs[frame][path[frame + 1]]).argmax(axis=1)
    return np.asarray(path)


def follow_voices(frames: Frames, count: int) -> list[dict[str, Floats]]:
    """For each voice from the top down, the decoder's curves, and its `kinds` summed over time."""

    def lines(name: str) -> Floats:
        own = frames[name][:, ENSEMBLE_LINES[max(count, 2)]].astype(np.float32)
        return own if count > 1 else own.max(axis=1, keepdims=True)

    chances = np.concatenate([lines("chances"), 1 - lines("voicing")[..., None]], axis=2)
    chances = _shared_out(chances, frames["heights"].astype(np.float32))
    # While a voice rests, all peaks are about as likely, and so its path waits.
    path = _likeliest_peaks(np.log(chances[..., :-1] + 0.1 * chances[..., -1:]), frames["peaks"])
    curves = {name: lines(name) for name in ("onset", "offset", "active")}
    curves["pitch"] = np.take_along_axis(frames["peaks"], path, axis=1)
    curves["voicing"] = 1 - chances[..., -1]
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
