"""Singing without words, which folk tunes lack: wide vibrato, fast runs, slides and whistling.

Nothing but the pitch marks most of these notes, so their labels are exact. All ranges were set
by hand, a little wider than what singers do.
"""

from dataclasses import asdict, dataclass
from functools import cache, partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.ndimage import binary_erosion, gaussian_filter1d, label

from data_gen import world
from data_gen.build import Entry, build_corpus
from data_gen.check import compile_tracker
from data_gen.real.take import Take
from data_gen.singer import wander
from data_gen.world import BIN_HZ, FRAME_S
from dtmst.audio import Recording, find_recordings
from dtmst.errors import DataError
from dtmst.evaluation.datasets import data_folder
from dtmst.notes import Floats, Note, midi_to_hz
from dtmst.training.corpus import SAMPLE_RATE, SongFiles

# Each timbre's share of the songs, and the MIDI numbers that it reaches.
TIMBRES = {
    "recorded": (0.45, (36, 88)),
    "vowel": (0.25, (36, 90)),
    "instrument": (0.15, (36, 98)),
    "whistle": (0.15, (70, 104)),
}
STEPS, STEP_SHARES = (1, 2, 3, 4, 5, 7, 12), (0.42, 0.24, 0.1, 0.08, 0.07, 0.05, 0.04)
ARRIVAL_FRAMES = 5  # a note starts no earlier than this before the end of its glide
SLOWEST_SLIDE_FRAMES = 90
SHORTEST_VOWEL_FRAMES = 40
VOWEL_SOURCE_S = 60  # of each recording; analysing more would bring no new voice


@dataclass(frozen=True)
class VocaliseRecipe:
    """`vowels` names the sets under DTMST_DATA whose long notes lend their timbre."""

    songs: int = 500
    seed: int = 0
    seconds: float = 20.0
    vowels: tuple[str, ...] = ()
    valid_every: int = 20
    plain: bool = False  # whether every tone is perfectly steady, as a synthesiser's is
    sliding: bool = False  # whether held notes are longer, and most are reached by a slide


@dataclass(frozen=True)
class _Tone:
    """A note as it is planned, in frames."""

    start: float
    end: float
    pitch: float
    in_run: bool


def _phrase(
    start: float, centre: float, limits: tuple[int, int], sliding: bool, rng: Generator
) -> list[_Tone]:
    """Held notes and runs, in one breath. A run does not turn so often that it is a trill."""
    pitch = float(np.clip(centre + rng.integers(-4, 5), *limits))
    tones: list[_Tone] = []
    for _ in range(rng.integers(1, 4)):
        in_run = rng.random() < (0.15 if sliding else 0.3)
        pace_s = 1 / rng.uniform(5, 12) if in_run else rng.uniform(0.3, 1.15) + 0.3 * sliding
        direction, turns = rng.choice([-1, 1]), 0
        for _ in range(rng.integers(3, 14) if in_run else rng.integers(1, 4)):
            length = pace_s * rng.lognormal(0, 0.08 if in_run else 0.25) / FRAME_S
            tones.append(_Tone(start, start + length, pitch, in_run))
            start += length
            step = rng.choice(STEPS, p=STEP_SHARES)
            if in_run and rng.random() < 0.8:
                step = rng.choice([1, 2, 2])
            homeward = direction * (pitch - centre) > 7
            turning = homeward or rng.random() < (0.3 * (turns < 2) if in_run else 0.5)
            turns = turns + 1 if turning else 0
            direction = -direction if turning else direction
            if not limits[0] <= pitch + direction * step <= limits[1]:
                direction = -direction
            pitch = float(np.clip(pitch + direction * step, *limits))
    last = tones[-1]
    return [*tones[:-1], _Tone(last.start, last.end + rng.uniform(0, 50), last.pitch, False)]


def _melody_line(
    tones: list[_Tone], clock: Floats, sliding: bool, rng: Generator
) -> tuple[Floats, list[float]]:
    """The pitch without vibrato, with glides, slides, a scoop and a fall, and each note's onset."""
    line, onsets = np.full(len(clock), tones[0].pitch), [tones[0].start]
    usual_width = rng.uniform(0.5, 12)
    for before, tone in pairwise(tones):
        room = min(before.end - before.start, tone.end - tone.start)
        interval = tone.pitch - before.pitch
        width = min(usual_width * rng.lognormal(0, 0.25), 0.7 * room)
        if sliding and room > 50 and rng.random() < 0.65:
            width = rng.uniform(15, min(0.6 * room, 30 + 25 * abs(interval), SLOWEST_SLIDE_FRAMES))
        elif abs(interval) > 1.5 and room > 40 and rng.random() < 0.3:
            width = rng.uniform(12, min(0.7 * room, 65))
        done = np.clip((clock - tone.start) / width + 0.5, 0, 1)
        line += interval * (done + rng.random() * (0.5 - 0.5 * np.cos(np.pi * done) - done))
        # Listeners hear a note where its glide arrives, however long ago the glide began.
        onsets.append(tone.start + 0.5 * width - min(0.35 * width, ARRIVAL_FRAMES))
    for tone, edge, sign in ((tones[0], tones[0].start, 1), (tones[-1], tones[-1].end, -1)):
        if not tone.in_run and rng.random() < 0.4:
            width = min(rng.uniform(5, 35), 0.45 * (tone.end - tone.start))
            depth = -rng.uniform(0.5, 5) if rng.random() < 0.85 else rng.uniform(0.5, 2)
            line += depth * np.clip(1 - sign * (clock - edge) / width, 0, 1) ** rng.uniform(1, 2)
    return line, onsets


def _vibrato(tones: list[_Tone], clock: Floats, depth: float, rng: Generator) -> Floats:
    """It runs on through the steps, or sets in anew on each note, and narrows in a run."""
    count, unsteady = len(clock), rng.random() < 0.6
    rate_hz = rng.uniform(4.3, 7.4) * (1 + 0.04 * unsteady * wander(count, 0.15, rng))
    extent = np.zeros(count)
    swell_frames, share_in_run = rng.choice([1, rng.uniform(5, 35)]), rng.uniform(0, 0.25)
    for tone in tones:
        sung = clock >= tone.start - 1
        swell = np.clip((clock[sung] - tone.start + 2) / swell_frames, 0, 1)
        extent[sung] = depth * (share_in_run if tone.in_run else swell)
    extent = gaussian_filter1d(extent, 2) * (1 + 0.13 * unsteady * wander(count, 0.12, rng))
    return np.asarray(extent * np.sin(2 * np.pi * (np.cumsum(rate_hz) * FRAME_S + rng.random())))


def _exercise(
    recipe: VocaliseRecipe, centre: float, limits: tuple[int, int], rng: Generator
) -> tuple[Floats, Floats, list[Note]]:
    """For each frame the pitch and the amplitude, and the notes."""
    depth = rng.choice([0, rng.uniform(0.1, 0.7), rng.uniform(0.6, 1.25)], p=[0.22, 0.22, 0.56])
    waver = rng.choice([0, rng.uniform(0.02, 0.14)], p=[0.3, 0.7])
    liveliness, detached_share = (0, 0.6) if recipe.plain else (1, 0.15)
    depth, waver = liveliness * depth, liveliness * waver
    pitches, amplitudes, notes, now = [], [], [], 0
    while now * FRAME_S < recipe.seconds:
        tones = _phrase(rng.uniform(8, 70), centre, limits, recipe.sliding, rng)
        clock = np.arange(round(tones[-1].end) + 8.0)
        line, onsets = _melody_line(tones, clock, recipe.sliding, rng)
        line += _vibrato(tones, clock, depth, rng) + waver * wander(len(clock), 0.07, rng)
        # A detached phrase has a silence after each note, and so neither glides nor shared edges.
        gap = rng.uniform(2, 9) if rng.random() < detached_share else 0
        attack, release = rng.uniform(1, 7), rng.uniform(1, 10)
        spans = [(tones[0].start, tones[-1].end)]
        ends = [*onsets[1:], tones[-1].end]
        if gap:
            spans = [(a, b - min(gap, 0.3 * (b - a))) for a, b in zip(onsets, ends, strict=True)]
            attack, release, ends = min(attack, 3), min(release, 3), [end for _, end in spans]
        amplitude = np.zeros(len(clock))
        for first, last in spans:
            rise, fall = (clock - first) / attack + 0.3, (last - clock) / release + 0.3
            amplitude = np.maximum(amplitude, np.clip(np.minimum(rise, fall), 0, 1))
        level_db = liveliness * rng.uniform(0, 4) * (wander(len(clock), 0.2, rng) + rng.normal())
        for onset in onsets[1:] if rng.random() < 0.3 else []:  # some singers mark each note
            level_db -= rng.exponential(3) * np.exp(-0.5 * ((clock - onset + 1) / 2) ** 2)
        pitches.append(line)
        amplitudes.append(amplitude * 10 ** (level_db / 20))
        notes += [
            Note((now + onset) * FRAME_S, (now + end) * FRAME_S, tone.pitch)
            for onset, end, tone in zip(onsets, ends, tones, strict=True)
        ]
        now += len(clock)
    return np.concatenate(pitches), np.concatenate(amplitudes), notes


@cache
def _long_vowels(path: Path) -> list[tuple[float, Floats]]:
    """The pitch and the spectral envelopes of each stretch that is clearly sung."""
    take = Take(Recording(path).samples(SAMPLE_RATE)[: VOWEL_SOURCE_S * SAMPLE_RATE], np.zeros(0))
    level = take.analysis.vowel_level_db
    clear = (take.pitch_curve > 0) & (level > np.percentile(level, 90) - 10)
    stretches, count = label(binary_erosion(clear, iterations=4))
    found = (stretches == number for number in range(1, count + 1))
    return [
        (float(np.median(take.pitch_curve[held])), take.analysis.envelope_db[held])
        for held in found
        if held.sum() >= SHORTEST_VOWEL_FRAMES
    ]


def _recorded_voice(vowel: Floats, pitch: Floats, amplitude: Floats, rng: Generator) -> Floats:
    """The vowel's frames are played back and forth for as long as the song lasts."""
    turn = len(vowel) - 1
    positions = np.abs(np.arange(len(pitch)) * rng.uniform(0.3, 1) % (2 * turn) - turn)
    envelope = world.interpolate(vowel, positions[:, None], axis=0)
    envelope += 20 * np.log10(amplitude + 1e-5)[:, None] - 0.7 * world.level_db(envelope)[:, None]
    envelope = world.scale_formants(envelope, np.full((1, 1), rng.uniform(0.9, 1.12)))
    noise_db = rng.uniform(-45, -22) + np.interp(BIN_HZ, [0, 3000, 8000], [0, 14, 30])
    noise = np.broadcast_to(10 ** (np.minimum(noise_db, -0.1) / 20), envelope.shape)
    return world.synthesise(pitch * (amplitude > 0), envelope, noise)


def _partials(timbre: str, hz: Floats, rng: Generator) -> Floats:
    """The amplitude of each harmonic, (harmonics, frames)."""
    numbers = np.arange(1, 41)[:, None]
    if timbre == "whistle":
        return np.asarray((10 ** rng.uniform(-4, -1)) ** (numbers[:3] - 1) * np.ones(len(hz)))
    levels = numbers ** -rng.uniform(0.3, 2.2) * np.ones(len(hz))
    if timbre == "instrument":
        levels *= rng.lognormal(0, rng.uniform(0, 1), numbers.shape)
        return np.asarray(levels[: round(40 ** rng.random())])
    formants = rng.uniform([270, 800, 2200, 3000], [950, 2400, 3100, 4200])
    widths = rng.uniform(0.6, 2) * np.array([80, 100, 140, 200])
    peaks = sum(
        gain / (1 + ((numbers * hz - formant) / width) ** 2)
        for formant, width, gain in zip(formants, widths, rng.uniform(0.1, 1, 4), strict=True)
    )
    return np.asarray(np.sqrt(levels) * (peaks + 10 ** rng.uniform(-2.5, -1)))


def _synthetic_voice(timbre: str, pitch: Floats, amplitude: Floats, rng: Generator) -> Floats:
    """A sum of harmonics, which unlike WORLD stays clean at any height."""
    hz, clock = midi_to_hz(pitch), np.arange(len(pitch))
    at = np.arange(len(pitch) * round(FRAME_S * SAMPLE_RATE)) / (FRAME_S * SAMPLE_RATE)
    turns = np.cumsum(np.interp(at, clock, hz)) / SAMPLE_RATE
    phase, samples = (2 * np.pi * (turns % 1)).astype(np.float32), np.zeros(len(at))
    top_hz = rng.uniform(3500, 12_000) if timbre == "vowel" else np.inf
    for number, level in enumerate(_partials(timbre, hz, rng), start=1):
        level = level * amplitude * np.clip((min(top_hz, 7900) - number * hz) / 200, 0, 1)
        if level.any():
            samples += np.interp(at, clock, level) * np.sin(number * phase + rng.uniform(0, 6.3))
    # Breath is a band of noise around each harmonic.
    flutter = np.interp(at, clock, rng.standard_normal(len(clock)))
    samples *= 1 + rng.uniform(0, 0.5) ** 2 * flutter
    return np.asarray(0.7 * samples / np.abs(samples).max(), dtype=np.float32)


def _vowel_sources(recipe: VocaliseRecipe) -> list[list[Path]]:
    sources = [find_recordings(data_folder(name)) for name in recipe.vowels]
    for name, found in zip(recipe.vowels, sources, strict=True):
        if not found:
            raise DataError(f"{data_folder(name)} holds no recordings: see docs/research/corpus.md")
    return sources


def _render(recipe: VocaliseRecipe, sources: list[list[Path]], index: int, folder: Path) -> Entry:
    rng = np.random.default_rng([recipe.seed, index])
    timbre = str(rng.choice(list(TIMBRES), p=[share for share, _ in TIMBRES.values()]))
    vowels = []
    if timbre == "recorded" and sources:
        paths = sources[rng.integers(len(sources))]
        vowels = _long_vowels(paths[rng.integers(len(paths))])
    if timbre == "recorded" and not vowels:
        timbre = "vowel"
    limits = TIMBRES[timbre][1]
    centre = rng.uniform(*limits)
    if vowels:
        own_pitch, vowel = vowels[rng.integers(len(vowels))]
        centre = own_pitch + rng.uniform(-6, 8)
    pitch, amplitude, notes = _exercise(recipe, centre, limits, rng)
    if vowels:
        samples = _recorded_voice(vowel, pitch, amplitude, rng)
    else:
        samples = _synthetic_voice(timbre, pitch, amplitude, rng)
    name, split = f"{index:05d}", "valid" if index % recipe.valid_every == 1 else "train"
    SongFiles(folder / split / name).write(samples, notes, pitch * (amplitude > 0.05))
    seconds = len(samples) / SAMPLE_RATE
    return {"name": name, "split": split, "dropped": False, "seconds": seconds, "timbre": timbre}


def generate(
    recipe: VocaliseRecipe, folder: str, workers: int | None = None, check_only: bool = False
) -> dict[str, Any]:
    sources: list[list[Path]] = []

    def prepare() -> int:
        sources.extend(_vowel_sources(recipe))
        compile_tracker()
        return recipe.songs

    return build_corpus(
        Path(folder),
        asdict(recipe),
        prepare=prepare,
        render=partial(_render, recipe, sources),
        workers=workers,
        check_only=check_only,
    )
