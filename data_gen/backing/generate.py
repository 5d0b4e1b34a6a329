"""A bank of accompaniments, which training mixes with the voices."""

import shutil
import subprocess
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import mido
import numpy as np
import soundfile
import soxr

from data_gen.backing.chart import Chart, draw_chart
from data_gen.backing.ensembles import arrange
from data_gen.build import Entry, build_corpus
from data_gen.scratch import scratch_folder
from dtmst.errors import DataError
from dtmst.music.harte import NO_CHORD
from dtmst.music.score import Chord, chord_spans
from dtmst.notes import Floats
from dtmst.settings import check_range
from dtmst.training.corpus import SAMPLE_RATE, SongFiles

# Songs take these in turn. Their number is prime to 12, so each comes in every key.
TURNS = (
    *("band", "solo", "band", "orchestra", "solo", "band", "accompanist"),
    *("band", "solo", "band", "band", "accompanist", "band"),
)
SUNG_SHARE = 0.65  # of whole songs
SYNTH_RATE = 24_000  # FluidSynth aliases, and less so above our own rate
ATTEMPTS = 5
LATENCY_S = 0.008  # by which the players are late, on average


@dataclass(frozen=True)
class BackingRecipe:
    songs: int = 780
    seed: int = 0
    seconds: float = 9.0
    soundfont: str = "/usr/share/sounds/sf2/FluidR3_GM.sf2"
    more_soundfonts: tuple[str, ...] = ()  # each piece takes one of them all
    whole_songs: bool = False  # most pieces then have a tune on top, and none is a solo
    valid_songs: int = 0  # further pieces, which are kept out of training

    @property
    def soundfonts(self) -> tuple[str, ...]:
        return (self.soundfont, *self.more_soundfonts)

    def __post_init__(self) -> None:
        check_range(self, songs=(2, 1e6), seed=(0, 2**32), seconds=(1, 600))
        check_range(self, valid_songs=(0, 1e6))


def _play(midi: mido.MidiFile, soundfont: str) -> Floats:
    with scratch_folder() as scratch:
        score, sound = scratch / "score.mid", scratch / "sound.wav"
        midi.save(score)
        options = (
            f"-niq -R 0 -C 0 -O float -r {SYNTH_RATE} -z 2048 -o synth.dynamic-sample-loading=1"
        )
        # Without the last option, a file that is no SoundFont silently yields to the system's.
        command = ["fluidsynth", *options.split(), "-o", "synth.default-soundfont="]
        run = subprocess.run(
            [*command, "-F", sound, soundfont, score], capture_output=True, check=False
        )
        samples = np.zeros((1, 1)) if run.returncode else soundfile.read(sound)[0]
    return np.asarray(soxr.resample(samples.mean(axis=1), SYNTH_RATE, SAMPLE_RATE))


def write_piece(samples: Floats, stem: Path, ensemble: str, key: float) -> Entry:
    """`stem` lies in the folder of its split. Returns the piece's entry in the manifest."""
    SongFiles(stem).write_samples(0.9 * samples / max(np.abs(samples).max(), 1e-9))
    entry = {"name": stem.name, "split": stem.parent.name, "dropped": False}
    return entry | {"ensemble": ensemble, "key": key, "seconds": len(samples) / SAMPLE_RATE}


def _chords(chart: Chart, seconds: float) -> list[Chord]:
    start, end = chart.tacet
    steps = zip(chart.times[chart.times < seconds], chart.chords, strict=False)
    labels = [NO_CHORD if start <= time < end else chord.label for time, chord in steps]
    return chord_spans(chart.times + LATENCY_S, labels)


def _render(recipe: BackingRecipe, index: int, folder: Path) -> Entry:
    name, ensemble, key = f"{index:05d}", TURNS[index % len(TURNS)], index % 12
    rng = np.random.default_rng([recipe.seed, index])
    soundfont, sung = str(rng.choice(recipe.soundfonts)), False
    if recipe.whole_songs:
        ensemble, sung = ensemble.replace("solo", "band"), rng.random() < SUNG_SHARE
    for _ in range(ATTEMPTS):  # a solo may lie outside its instrument's range
        chart = draw_chart(key, recipe.seconds, rng)
        midi = arrange(ensemble, chart, recipe.seconds, rng, sung=sung)
        samples = _play(midi, soundfont)[: int(recipe.seconds * SAMPLE_RATE)]
        if np.abs(samples).max(initial=0) > 1e-4:
            break
    else:
        raise DataError(f"FluidSynth plays nothing from {soundfont}: is it General MIDI?")
    beats = chart.times[:: chart.steps_in_beat] + LATENCY_S
    numbers = 1 + np.arange(len(beats)) % chart.beats_in_bar
    song = SongFiles(folder / ("train" if index < recipe.songs else "valid") / name)
    song.write_beats(np.c_[beats, numbers])
    song.write_chords(_chords(chart, recipe.seconds))
    return write_piece(samples, song.stem, ensemble, key) | {"groove": chart.groove}


def _prepare(recipe: BackingRecipe) -> int:
    if not shutil.which("fluidsynth"):
        raise DataError("accompaniments need FluidSynth: see docs/research/corpus.md")
    for soundfont in recipe.soundfonts:
        if not Path(soundfont).is_file():
            raise DataError(f"the SoundFont {soundfont} is missing: see docs/research/corpus.md")
    return recipe.songs + recipe.valid_songs


def generate(
    recipe: BackingRecipe, folder: str, workers: int | None = None, check_only: bool = False
) -> dict[str, Any]:
    return build_corpus(
        Path(folder),
        asdict(recipe),
        prepare=partial(_prepare, recipe),
        render=partial(_render, recipe),
        workers=workers,
        check_only=check_only,
    )
