"""Train the beat model: python -m data_gen.beats OUTPUT

It learns from the generated accompaniments, whose beats are known, with voices on top. Halfway, it
labels real music itself, and from then on learns from that too. Its network is so small that
making audio would be most of the work, so clips are stretched and mixed as spectrograms.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch.nn.functional import binary_cross_entropy_with_logits
from tqdm import tqdm

from data_gen.small_models import descend, run_script
from dtmst.audio import Recording, find_recordings
from dtmst.decoding.beats import track_beats
from dtmst.evaluation.datasets import data_folder
from dtmst.features.front_end import (
    FrontEnd,
    Spectrogram,
    compute_features,
    local_level,
    network_input,
)
from dtmst.networks.base import Network, TorchRunner, build_network
from dtmst.networks.model import ModelSettings
from dtmst.notation.downbeats import find_downbeats
from dtmst.notes import Floats
from dtmst.training import studio
from dtmst.training.corpus import SAMPLE_RATE, list_songs, read_manifest
from dtmst.training.export import export_model

FEATURES = FrontEnd(
    SAMPLE_RATE,
    hop=320,
    spectrograms=(
        Spectrogram("mel", 512, 36, 30.0, 7600.0),
        Spectrogram("semitone", 4096, 60, 65.406, 1975.53),  # five octaves from C2
    ),
    range_db=70.0,
    sustain_frames=3,
    level_past_frames=100,
    level_ahead_frames=50,
)
NETWORK = {
    "_target_": "dtmst.networks.beat.BeatNetwork",
    "width": 48,
    "dilations": [1, 2, 4, 8, 16, 32, 64, 11, 23, 47, 1],
    "dropout": 0.1,
}
VOICES, VOICE_SONGS = ("pjs", "solo_makam", "readers", "solo_csd"), 40
MEL_BINS = FEATURES.bins[0]
CLIP_FRAMES, BATCH = 520, 8
BEAT_WIDTH = 1.3  # frames
REAL_SHARE, VOICE_SHARE, NO_BAND_SHARE = 0.4, 0.7, 0.05
BALLAD_BEAT_S, BALLAD_WEIGHT = 0.72, 3  # slow pieces are few, and easily heard at double speed
CLEAR_BEATS, CLEAR_BARS = 0.45, 0.5  # mean probabilities, above which its own labels are kept


class Piece(NamedTuple):
    power: Floats  # (frames, bins), with a mean of 1
    beats: Floats  # in frames
    opens_bar: Floats  # for each beat: 1, 0, or NaN if that is unknown


def _power(samples: Floats) -> Floats:
    decibels = compute_features(np.pad(samples, FEATURES.window // 2), FEATURES).decibels
    power = 10 ** (decibels / 10)
    return np.asarray(power / power[:, :MEL_BINS].mean())


def _features(power: Floats) -> Floats:
    energy_db = 10 * np.log10(power[:, :MEL_BINS].mean(axis=1) + 1e-12)
    decibels = 10 * np.log10(power + 1e-12)
    return network_input(decibels, local_level(energy_db, FEATURES), FEATURES).astype(np.float32)


def _generated(bank: Path, rng: Generator) -> Iterator[Piece]:
    ensembles = {song["name"]: song["ensemble"] for song in read_manifest(bank)["songs"]}
    for song, seconds in tqdm(list_songs(bank, "train"), desc="accompaniments"):
        if ensembles[song.stem.name] != "solo":
            samples = song.samples(0, int(seconds * SAMPLE_RATE))
            samples = studio.produce(samples, rng, reverb=rng.random() < 0.6)
            samples = studio.compress(samples, rng) if rng.random() < 0.6 else samples
            times, numbers = song.beats().T
            piece = Piece(_power(samples), FEATURES.frames(times), 1.0 * (numbers == 1))
            yield from [piece] * (BALLAD_WEIGHT if times[1] - times[0] > BALLAD_BEAT_S else 1)


def _voices(corpora: Path, rng: Generator) -> Floats:
    """The songs of several voices, end to end."""
    powers = []
    for name in VOICES:
        songs = list_songs(corpora / name, "train")
        for song, seconds in (songs[n] for n in rng.permutation(len(songs))[:VOICE_SONGS]):
            samples = song.samples(0, int(min(seconds, 30) * SAMPLE_RATE))
            powers.append(_power(studio.produce(samples, rng, reverb=rng.random() < 0.6)))
    return np.concatenate(powers)


def _own_labels(network: Network, recordings: Sequence[Floats]) -> Iterator[Piece]:
    """Stretches of real music in which the network hears a clear beat: model-labelled."""
    runner, size = TorchRunner(network.eval()), 2 * CLIP_FRAMES
    for power in recordings:
        frames = runner(_features(power))
        beats, strengths = track_beats(frames["beat"])
        chances = np.interp(beats, np.arange(len(power)), frames["downbeat"])
        opens_bar = np.isin(np.arange(len(beats)), find_downbeats(chances)[1])
        for first in range(0, len(power) - size + 1, CLIP_FRAMES):
            inside = (first <= beats) & (beats < first + size)
            if strengths[inside].mean() > CLEAR_BEATS:
                known = 1.0 if chances[inside & opens_bar].mean() > CLEAR_BARS else np.nan
                yield Piece(power[first : first + size], beats - first, known * opens_bar)
    network.train()


def _clip(piece: Piece, voices: Floats, rng: Generator) -> tuple[Floats, Floats, Floats]:
    """Features, and the targets of both outputs, at another tempo, pitch and colour."""
    speed = min(np.exp(rng.uniform(-0.2, 0.14)), (len(piece.power) - 2) / CLIP_FRAMES)
    start = rng.uniform(0, len(piece.power) - 1 - speed * CLIP_FRAMES)
    below, weight = np.divmod(start + speed * np.arange(CLIP_FRAMES), 1)
    power = piece.power[below.astype(int)]
    power = power + weight[:, None] * (piece.power[below.astype(int) + 1] - power)
    distances = np.arange(CLIP_FRAMES)[:, None] - (piece.beats - start) / speed
    beat = np.exp(-0.5 * (np.abs(distances).min(axis=1).clip(max=9) / BEAT_WIDTH) ** 2)
    opens_bar = piece.opens_bar[np.abs(distances).argmin(axis=1)]

    has_band = rng.random() > NO_BAND_SHARE
    voice = voices[rng.integers(len(voices) - CLIP_FRAMES) :][:CLIP_FRAMES]
    voice_db = rng.uniform(-10, 6) if rng.random() < VOICE_SHARE or not has_band else -80
    power = has_band * power + 10 ** (voice_db / 10) * voice + 10 ** rng.uniform(-7, -2)
    shifts = rng.uniform(0.85, 1.15), rng.integers(-3, 4)
    mel, semitones = np.arange(MEL_BINS), np.arange(FEATURES.bins[1])
    bins = np.r_[
        np.rint(mel * shifts[0]).clip(0, mel[-1]),
        MEL_BINS + (semitones + shifts[1]).clip(0, semitones[-1]),
    ]
    colour = np.interp(np.arange(len(bins)), np.linspace(0, len(bins), 14), rng.normal(0, 0.4, 14))
    return _features(power[:, bins.astype(int)] * 10**colour), has_band * beat, opens_bar


def train(output: Path, corpora: Path, steps: int) -> None:
    rng, network = np.random.default_rng(0), build_network(FEATURES, NETWORK)
    paths = [song.path(".flac") for song, _ in list_songs(corpora / "instrumental", "train")]
    paths += find_recordings(data_folder("songs"))
    generated, voices = list(_generated(corpora / "song_backing", rng)), _voices(corpora, rng)
    recordings = [_power(Recording(path).samples(SAMPLE_RATE)) for path in paths]
    real: list[Piece] = []

    def loss(step: int) -> torch.Tensor:
        if step in (steps // 2, 3 * steps // 4):
            real[:] = _own_labels(network, recordings)
        sources = [real if real and rng.random() < REAL_SHARE else generated for _ in range(BATCH)]
        clips = [_clip(each[rng.integers(len(each))], voices, rng) for each in sources]
        features, beat, opens_bar = (
            torch.tensor(np.array(each)).float() for each in zip(*clips, strict=True)
        )
        logits = network(features)
        bars = binary_cross_entropy_with_logits(
            logits["downbeat"], opens_bar.nan_to_num(), weight=beat * opens_bar.isfinite()
        )
        return binary_cross_entropy_with_logits(logits["beat"], beat) + 2 * bars

    descend(network, loss, steps, learning_rate=5e-3)
    settings = ModelSettings("beat", FEATURES, NETWORK, network.context_frames, {})
    export_model(network, settings, output)


if __name__ == "__main__":
    run_script(train, __doc__, steps=3000)
