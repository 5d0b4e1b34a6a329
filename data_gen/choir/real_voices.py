"""Real voices as stocks of notes, from which any part can be sung. Notes are model-labelled.

All thresholds were set by hand.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np
from numpy.random import Generator
from scipy.signal import find_peaks

from data_gen import world
from data_gen.choir.stems import LABEL_GRID, LABEL_HOP, RANGES, Stem, tracked
from data_gen.timing import SungSyllable
from data_gen.voices.base import VoicedSyllable
from dtmst.audio import Recording, find_recordings
from dtmst.decoding.curve_notes import staircase
from dtmst.evaluation.datasets import data_folder
from dtmst.features.framing import relative_level_db, runs
from dtmst.notes import Floats, Indices
from dtmst.training import studio
from dtmst.training.corpus import SAMPLE_RATE

SPEECH = "speech"  # whose syllables only a vocoder can hold
ONE_VOICE = ("pjs", "legato", "vocobox")  # in other sets, each file or subfolder is a singer
ANY_RANGE, STOCK_S = (36, 86), 150
DIP_DB, STEP_COST = 6.0, 7.0  # what parts two notes: a dip, or so many frames a semitone off
SHORTEST_FRAMES, HELD_FRAMES, CONSONANT_FRAMES = 8, 24, 10


def note_frames(stem: Stem) -> Indices:
    """Rows of first frame and stop: the voiced stretches, cut at steps and at dips in level."""
    level, found = relative_level_db(stem.samples, LABEL_GRID), []
    for first, stop in runs(np.isfinite(stem.pitch)):
        if stop - first < SHORTEST_FRAMES:
            continue
        pitch = stem.pitch[first:stop]
        costs = np.abs(pitch[:, None] - np.arange(pitch.min(), pitch.max() + 0.1, 0.25))
        levels = staircase(np.clip(costs - 0.25, 0, 1), STEP_COST, SHORTEST_FRAMES)
        steps = np.flatnonzero(np.abs(np.diff(levels)) > 2) + 1
        dips = find_peaks(-level[first:stop], prominence=DIP_DB, wlen=40)[0] + 3
        cuts = [0]
        for cut in sorted([*steps, *dips]):
            if cuts[-1] + SHORTEST_FRAMES <= cut <= len(pitch) - SHORTEST_FRAMES:
                cuts.append(cut)
        found += list(first + np.c_[cuts, [*cuts[1:], len(pitch)]])
    return np.array(found, dtype=np.intp).reshape(-1, 2)


@dataclass(frozen=True, eq=False)
class RealVoice:
    stem: Stem
    is_speech: bool

    @cached_property
    def notes(self) -> Indices:
        """Rows of the consonant's first frame, the note's, and its stop."""
        notes = note_frames(self.stem)
        leads = np.maximum(notes[:, 0] - CONSONANT_FRAMES, np.append(0, notes[:-1, 1]))
        return np.column_stack([leads, notes])

    @cached_property
    def held(self) -> tuple[Indices, Floats]:
        """Those of `notes` that stay on a pitch within the singer's range, and that pitch."""
        notes = self.notes[np.diff(self.notes)[:, 1] >= HELD_FRAMES]
        curves = (self.stem.pitch[first:stop] for _, first, stop in notes)
        low, pitch, high = np.reshape([np.percentile(c, [10, 50, 90]) for c in curves], (-1, 3)).T
        is_held = (high - low < 1.5) & (np.abs(pitch - np.nanmedian(self.stem.pitch)) < 11)
        return notes[is_held], pitch[is_held]

    @cached_property
    def syllables(self) -> list[VoicedSyllable]:
        """For the vocoder."""
        source = world.analyse(self.stem.samples[: STOCK_S // 3 * SAMPLE_RATE], SAMPLE_RATE, 1200)
        notes = self.notes[self.notes[:, 2] < len(source.hz)].tolist()
        return [VoicedSyllable(source, lead, first, stop, stop) for lead, first, stop in notes]


@cache
def real_voices(dataset: str) -> list[RealVoice]:
    folder, singers = data_folder(dataset), dict[str, list[Path]]()
    for path in find_recordings(folder):
        if dataset != "pjs" or path.stem.endswith("_song"):
            name = dataset if dataset in ONE_VOICE else path.relative_to(folder).parts[0]
            singers.setdefault(name.lower(), []).append(path)
    voices = []
    for name, paths in singers.items():
        takes: list[Floats] = []
        for number in np.random.default_rng(0).permutation(len(paths)):
            if sum(map(len, takes)) < STOCK_S * SAMPLE_RATE:
                takes.append(0.1 * studio.unit_power(Recording(paths[number]).samples(SAMPLE_RATE)))
        limits = next((RANGES[kind] for kind in RANGES if kind in name), ANY_RANGE)
        voices.append(RealVoice(tracked(np.concatenate(takes), *limits), dataset == SPEECH))
    return [voice for voice in voices if len(voice.notes) > 1]


def _back_and_forth(places: Floats, samples: Floats, first: int, stop: int) -> Floats:
    """Within the middle of a note. A turn on a crest of the wave makes no click."""
    low, high = (
        LABEL_HOP * frame + samples[LABEL_HOP * frame :][: 2 * LABEL_HOP].argmax()
        for frame in (first + 8, stop - 7)
    )
    folded = low + np.abs((places - high) % (2 * (high - low)) - (high - low))
    return np.asarray(np.where(places > high, folded, places))


def spliced(
    voice: RealVoice, sung: list[SungSyllable], line: Floats, rng: Generator
) -> tuple[Floats, Floats]:
    """The samples and the pitch of a part, with each syllable played from a real note, like a tape.

    `line` is the pitch to follow, in each frame. The singer's own inflections come on top of it.
    """
    (notes, pitches), stem = voice.held, voice.stem
    samples, curve = np.zeros(len(line) * LABEL_HOP), np.zeros(len(line))
    wanted = np.array([(np.mean(each.pitches), each.end - each.onsets[0]) for each in sung])
    fit = -0.5 * ((pitches - wanted[:, :1]) / 2) ** 2
    fit += 3 * np.log(np.minimum((notes[:, 2] - notes[:, 1]) / np.maximum(wanted[:, 1:], 1), 1))
    choices = (fit + rng.gumbel(size=fit.shape)).argmax(axis=1)
    starts = [each.onsets[0] for each in sung] - (notes[choices, 1] - notes[choices, 0])
    for number, (syllable, chosen) in enumerate(zip(sung, choices, strict=True)):
        (_, first, last), onset, stop = notes[chosen], syllable.onsets[0], syllable.end
        if is_legato := number + 1 < len(sung) and sung[number + 1].start <= stop:
            # Without a consonant or a new pitch, only a gap can mark the next note.
            is_legato = abs(sung[number + 1].pitches[0] - syllable.pitches[-1]) > 0.7
            stop = max(starts[number + 1] + (2 if is_legato else -1), onset + 2)
        frames = np.arange(starts[number] - 2, stop)
        shift = line[frames] - pitches[chosen]
        clock = np.arange(len(frames) * LABEL_HOP) / LABEL_HOP
        places = np.cumsum(np.interp(clock, frames - frames[0], np.exp2(shift / 12)))
        places += LABEL_HOP * first - places[LABEL_HOP * (onset - frames[0])]
        places = _back_and_forth(places, stem.samples, first, last).clip(0)
        begin = int(places.min())
        played = studio.play_at(stem.samples[begin : int(places.max()) + 3], places - begin)
        release = 4 if is_legato else rng.uniform(3, 9)
        fade = np.minimum(clock / 3, (len(frames) - clock) / release).clip(0, 1)
        level = stem.samples[LABEL_HOP * first : LABEL_HOP * last].std() ** -0.8
        level *= studio.gain(rng.normal(0, 1.5))
        samples[LABEL_HOP * frames[0] :][: len(clock)] += level * played * np.sqrt(fade)
        heard = stem.pitch[np.rint(places[::LABEL_HOP] / LABEL_HOP).astype(int)] + shift
        is_own = fade[::LABEL_HOP] > 0.3
        curve[frames[is_own]] = np.nan_to_num(heard[is_own])
    return samples, curve
