"""Corpora of several voices. Each song has a channel, a pitch curve and notes for each voice.

All shares and ranges were set by hand.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from data_gen import world
from data_gen.build import Entry, build_corpus
from data_gen.choir import arranging
from data_gen.choir.real_voices import RealVoice, note_frames, real_voices, spliced
from data_gen.choir.stems import LABEL_HOP, csd_quartet, syllable_stock
from data_gen.performance import pitch_curve
from data_gen.singer import Singer, draw_singer, wander
from data_gen.song import ScoreNote, Song
from data_gen.timbre import aperiodicity, spectral_envelope
from data_gen.timing import place_syllables
from data_gen.voices import load_voice
from data_gen.voices.base import VoicedSyllable
from data_gen.world import FRAME_S
from dtmst.errors import DataError
from dtmst.evaluation.datasets import data_folder
from dtmst.notes import VOICES, Floats, Note, voice_names
from dtmst.training import studio
from dtmst.training.corpus import SAMPLE_RATE, SongFiles

CENTRES = {"soprano": 69, "alto": 63, "tenor": 55, "bass": 49}  # of the voices that sing a part
FRAME_TEMPO = round(15 / FRAME_S)  # at which a sixteenth is a frame
SHORTEST_NOTE_S, TAIL_S = 0.1, 0.8
FEWEST_HELD = 5  # notes of a real voice, to splice a part from
CSD_SINGERS = (1, 2, 3)

Sung = tuple[Floats, Floats, list[Note]]  # samples, pitch curve and notes


@dataclass(frozen=True)
class PartsRecipe:
    """Scores, sung by real voices whose notes are spliced, and by all voices through WORLD."""

    songs: int = 320
    seed: int = 0
    seconds: float = 30.0
    dataset: str = "scores"  # whose folder `hymns` is sung
    vowels: tuple[str, ...] = ()  # sets of real voices
    voices: tuple[str, ...] = ()  # synthesisers
    chorale_share: float = 0.4
    close_share: float = 0.25  # of the songs, in close harmony
    spliced_share: float = 0.68  # of the parts
    valid_every: int = 60


@dataclass(frozen=True)
class QuartetsRecipe:
    """Excerpts of the Choral Singing Dataset's piece, each by another choice of its singers."""

    songs: int = 60
    seed: int = 0
    seconds: float = 30.0
    dataset: str = "csd"


def _hymns(recipe: PartsRecipe) -> list[Path]:
    folder = data_folder(recipe.dataset) / "hymns"
    if not (found := sorted(folder.glob("*.abc"))):
        raise DataError(f"{folder} holds no hymns: see docs/research/training-sets.md")
    return found


def _draw_score(recipe: PartsRecipe, rng: Generator) -> arranging.Arrangement:
    score, hymns = None, _hymns(recipe)
    while score is None:
        if rng.random() < recipe.chorale_share:
            score = arranging.chorale(int(rng.choice(arranging.CHORALES)))
        else:
            score = arranging.hymn(hymns[rng.integers(len(hymns))])
    if rng.random() < recipe.close_share:
        score = arranging.in_close_harmony(score, rng.choice([2, 2, 3, 4]), rng)
    return arranging.with_textures(score, rng)


def _own_timing(rows: Floats, rng: Generator) -> Song:
    """One singer comes a little early or late throughout, and at each note."""
    marks, places = np.unique(rows[:, :2].round(3), return_inverse=True)
    marks = marks + rng.normal(0, 0.015) + rng.normal(0, rng.uniform(0.01, 0.045), len(marks))
    least = SHORTEST_NOTE_S * np.arange(len(marks))
    marks = np.maximum.accumulate(marks - least) + least
    spans = np.rint(marks / FRAME_S).astype(int)[places].reshape(-1, 2).tolist()
    notes = (
        ScoreNote(start, end - start, int(pitch), "la" * (syllable >= 0))
        for (start, end), (pitch, syllable) in zip(spans, rows[:, 2:].tolist(), strict=True)
    )
    return Song(tuple(notes), (), FRAME_TEMPO)


def _chorister(kind: str, rng: Generator) -> Singer:
    """In an ensemble, singers keep time, sing legato, and scoop less than alone."""
    slowness, centre = rng.uniform(0.8, 1.6), CENTRES[kind]
    alone = draw_singer(rng, manner="words", vibrato=1, slowness=slowness, centre=centre)
    halved = ("scoop_share", "fall_share", "jitter", "detached_share", "consonant_dip")
    habits = {name: getattr(alone, name) / 2 for name in halved}
    return replace(alone, rubato=0, intonation=0.8 * alone.intonation, **habits)


def _draw_voice(
    recipe: PartsRecipe, kind: str, taken: list[RealVoice], rng: Generator
) -> RealVoice | list[VoicedSyllable]:
    """A real singer of about this kind who is not `taken`, or else syllables for the vocoder."""
    real = [voice for name in recipe.vowels for voice in real_voices(name)]
    singers = [voice for voice in real if not voice.is_speech]
    free = [each for each in singers if len(each.held[1]) >= FEWEST_HELD and each not in taken]
    if free and rng.random() < recipe.spliced_share:
        misses = np.array([np.median(each.held[1]) - CENTRES[kind] for each in free])
        fit = 0.3 * np.log([len(each.held[1]) for each in free]) - 0.5 * (misses / 4) ** 2
        taken.append(free[(fit + rng.gumbel(size=len(fit))).argmax()])
        return taken[-1]
    groups: list[Sequence[RealVoice | str]] = [
        each for each in (singers, real, recipe.voices) if each
    ]
    group = groups[rng.integers(len(groups))]
    voice = group[int(rng.integers(len(group)))]
    return syllable_stock(voice) if isinstance(voice, str) else voice.syllables


def _sing(
    rows: Floats,
    voice: RealVoice | list[VoicedSyllable],
    singer: Singer,
    drift: Floats,
    rng: Generator,
) -> Sung:
    """`rows` are those of `timed_notes`, and `drift` is the ensemble's tuning in each frame."""
    stock = voice.syllables if isinstance(voice, RealVoice) else voice
    first, numbers = rng.integers(len(stock)), rows[rows[:, 3] >= 0, 3].astype(int)
    syllables = [stock[(first + number) % len(stock)] for number in numbers]
    sung = place_syllables(_own_timing(rows, rng), syllables, singer, rng)
    drift = drift + rng.normal(0, 0.08) + 0.06 * wander(len(drift), 1.0, rng)
    if isinstance(voice, RealVoice):  # who brings a vibrato and a waver
        calm = replace(singer, jitter=0, waver=singer.waver / 4, consonant_dip=0, scoop_share=0)
        calm = replace(calm, vibrato=rng.random() < 0.25)
        samples, curve = spliced(voice, sung, pitch_curve(sung, len(drift), calm, rng) + drift, rng)
    else:
        curve = pitch_curve(sung, len(drift), singer, rng) + drift
        envelope, voiced = spectral_envelope(sung, curve, singer, rng)
        curve = curve * voiced
        samples = world.synthesise(curve, envelope, aperiodicity(envelope, singer, rng))
    notes = [
        Note(onset * FRAME_S, offset * FRAME_S, pitch + drift[onset])
        for each in sung
        for onset, offset, pitch in zip(
            each.onsets, (*each.onsets[1:], each.end), each.pitches, strict=True
        )
    ]
    return np.resize(samples, len(curve) * LABEL_HOP), curve, notes


def _write(song: SongFiles, parts: Sequence[Sung], kinds: Sequence[str]) -> Entry:
    """Each voice has the same level where it sings."""
    samples = np.column_stack([studio.at_unit_level(each) for each, _, _ in parts])
    notes = [
        replace(note, voice=name)
        for name, (_, _, own) in zip(voice_names(kinds), parts, strict=True)
        for note in own
    ]
    curves = np.column_stack([curve for _, curve, _ in parts])
    song.write(0.9 * samples / np.abs(samples).max(), sorted(notes, key=lambda n: n.onset), curves)
    entry = {"name": song.stem.name, "split": song.stem.parent.name, "dropped": False}
    return entry | {"seconds": len(samples) / SAMPLE_RATE, "voices": voice_names(kinds)}


def _render_parts(recipe: PartsRecipe, index: int, folder: Path) -> Entry:
    rng, voices = np.random.default_rng([recipe.seed, index]), list[Floats]()
    while not (voices and all(map(len, voices))):
        score = _draw_score(recipe, rng)
        voices = [rows[rows[:, 1] < recipe.seconds] for rows in arranging.timed_notes(score, rng)]
    count = world.frames(max(rows[-1, 1] for rows in voices) + 2 * TAIL_S)
    drift = rng.uniform(-0.5, 0.5) + np.linspace(0, rng.normal(-0.15, 0.3), count)
    parts, taken = [], list[RealVoice]()
    for rows, kind in zip(voices, score.kinds, strict=True):
        voice = _draw_voice(recipe, kind, taken, rng)
        parts.append(_sing(rows, voice, _chorister(kind, rng), drift, rng))
    split = "valid" if index % recipe.valid_every == 1 else "train"
    return _write(SongFiles(folder / split / f"{index:05d}"), parts, score.kinds)


def _render_quartet(recipe: QuartetsRecipe, index: int, folder: Path) -> Entry:
    rng = np.random.default_rng([recipe.seed, index])
    stems = [csd_quartet(int(rng.choice(CSD_SINGERS)))[voice] for voice in range(len(VOICES))]
    length_s = min(len(stem.samples) for stem in stems) / SAMPLE_RATE
    # The piece's beginning and end are to be heard as often as its middle.
    start_s = np.clip(rng.uniform(-recipe.seconds / 2, length_s), 0, length_s - recipe.seconds)
    parts, semitones = [], rng.uniform(-3, 3)
    for stem in (each.excerpt(start_s, recipe.seconds, semitones) for each in stems):
        notes = [
            Note(first * FRAME_S, stop * FRAME_S, float(np.median(stem.pitch[first:stop])))
            for first, stop in note_frames(stem)
        ]
        parts.append((stem.samples, np.nan_to_num(stem.pitch), notes))
    entry = _write(SongFiles(folder / "train" / f"{index:05d}"), parts, VOICES)
    return entry | {"labels": "model-labelled"}


def _prepare(recipe: PartsRecipe | QuartetsRecipe) -> int:
    if isinstance(recipe, PartsRecipe):
        if not recipe.vowels and not recipe.voices:
            raise DataError("a corpus of parts needs some vowels or voices to sing them")
        _hymns(recipe)
        for voice in recipe.voices:
            load_voice(voice)
    return recipe.songs


def generate(
    recipe: PartsRecipe | QuartetsRecipe,
    folder: str,
    workers: int | None = None,
    check_only: bool = False,
) -> dict[str, Any]:
    render: Any = _render_parts if isinstance(recipe, PartsRecipe) else _render_quartet
    return build_corpus(
        Path(folder),
        asdict(recipe),
        prepare=partial(_prepare, recipe),
        render=partial(render, recipe),
        workers=workers,
        check_only=check_only,
    )
