"""What the network for several voices learns from: any two, three or four of a song's voices."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import soxr
import torch
from numpy.random import Generator
from numpy.typing import NDArray
from scipy.signal import iirpeak, lfilter
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits

from dtmst.errors import DataError, UsageError, one_line
from dtmst.networks.ensemble import EVENTS
from dtmst.networks.pitches import ENSEMBLE_LINES, ENSEMBLE_LOWEST, ensemble_pitches
from dtmst.notes import VOICES, Floats, midi_to_hz
from dtmst.settings import check_range
from dtmst.training import studio
from dtmst.training.clips import Clips, curve_at
from dtmst.training.corpus import SAMPLE_RATE, SongFiles, read_manifest
from dtmst.training.objectives import ClipLabels, DefaultObjective

# These were set by hand.
PLAIN_GAP_S = 0.05  # between two plain tones of one pitch
SECTION_SPREAD, SECTION_LAG_S = 0.13, 0.07  # in semitones and seconds, between a part's singers
LEAK_DB = (-28, -14)  # of a neighbour in a singer's own microphone
FUNDAMENTAL_DB, FUNDAMENTAL_Q = (-7, 13), 1.3  # a soft alto is almost a sine


@dataclass(frozen=True)
class EnsembleMixing:
    """How the voices of a song become a clip, if each has a channel of its own."""

    counts: tuple[int, ...] = (2, 2, 2, 2, 3, 3, 4, 4, 4, 4, 4, 4)  # one is drawn for each clip
    max_shift: float = 2.0  # semitones, by which the tape's speed may change
    detuning: float = 0.04  # each singer's standard deviation from that
    max_lag_s: float = 0.04
    level_spread_db: float = 3.5
    resting_share: float = 0.04  # of the singers, who are silent throughout the clip
    plain_share: float = 0.04  # of the clips, which a synthesiser plays
    leak_share: float = 0.6  # of the clips, in which the song's other voices are faintly heard
    section_share: float = 0.12  # of the clips, in which three singers share each part

    banks = ()

    def __post_init__(self) -> None:
        check_range(self, max_shift=(0, 12), detuning=(0, 0.3), max_lag_s=(0, 0.1))
        check_range(self, level_spread_db=(0, 20), resting_share=(0, 1), plain_share=(0, 1))
        check_range(self, leak_share=(0, 1), section_share=(0, 1))
        if not self.counts or not set(self.counts) <= set(ENSEMBLE_LINES):
            raise UsageError(f"counts must be numbers of voices from 2 to 4, not {self.counts}")

    def clips(self, _folders: Mapping[str, Path], *clips: Any) -> Clips:
        return EnsembleClips(self, *clips)


@dataclass(frozen=True, eq=False)
class EnsembleLabels(ClipLabels):
    """From the top down, each voice's name and labels. The clip has no notes but theirs."""

    voices: Sequence[tuple[str, ClipLabels]] = ()


class EnsembleClips(Clips):
    """A song with a channel for each voice is mixed anew. One with a single channel stays whole."""

    def __init__(self, mixing: EnsembleMixing, *clips: Any) -> None:
        super().__init__(*clips)
        self.mixing, self._voices = mixing, {}
        for folder in clips[0]:
            for song in read_manifest(Path(folder))["songs"]:
                if "voices" not in song:
                    raise DataError(f"the corpus in {folder} is not one of several voices")
                self._voices[Path(folder, song["split"], song["name"])] = song["voices"]

    def _mix(
        self, song: SongFiles, seconds: float, rng: Generator
    ) -> tuple[Floats, list[tuple[str, ClipLabels]]]:
        mixing, names = self.mixing, self._voices[song.stem]
        shift = rng.uniform(-mixing.max_shift, mixing.max_shift)
        start = int(rng.integers(max(int(seconds * SAMPLE_RATE) - 3 * self.length // 4, 1)))
        channels = song.samples(start, math.ceil(self.length * 2 ** ((shift + 1) / 12)))
        curves, notes = song.pitch_curve(), song.notes_by_voice(names)

        def play(samples: Floats, lag: int, semitones: float) -> Floats:
            speed = 2 ** (semitones / 12)
            played = soxr.resample(samples[lag:], speed, 1, "LQ")[: self.length]
            return np.pad(played, (0, self.length - len(played)))

        def labels(voice: int, lag: int, semitones: float) -> ClipLabels:
            speed, start_s = 2 ** (semitones / 12), (start + lag) / SAMPLE_RATE
            curve = curve_at(curves[:, voice], start_s + speed * self.times)
            moved = (notes[voice] - [start_s, start_s, -semitones]) / [speed, speed, 1]
            return ClipLabels(self.times, moved, np.where(curve > 0, curve + semitones, curve))

        if channels.ndim == 1:
            voices = [(name, labels(n, 0, shift)) for n, name in enumerate(names)]
            return play(channels, 0, shift), voices
        mix, voices = np.zeros(self.length, np.float32), []
        is_plain, has_sections = rng.random(2) < [mixing.plain_share, mixing.section_share]
        chosen, others = np.split(rng.permutation(len(names)), [rng.choice(mixing.counts)])
        for voice in np.sort(chosen):
            if rng.random() < mixing.resting_share:
                voices.append((names[voice], ClipLabels(self.times, notes[0][:0], 0 * self.times)))
                continue
            lag = int(rng.uniform(0, mixing.max_lag_s) * SAMPLE_RATE)
            semitones, level_db = rng.normal([shift, 0], [mixing.detuning, mixing.level_spread_db])
            samples, own = play(channels[:, voice], lag, semitones), labels(voice, lag, semitones)
            if is_plain:
                samples, own = _plain_tones(own, shift % 1, self.length, rng)
            elif has_sections:
                for apart in rng.normal(0, SECTION_SPREAD) * np.array([-1, 1]):
                    late = int(rng.uniform(0, SECTION_LAG_S) * SAMPLE_RATE)
                    samples += 0.7 * play(channels[:, voice], late, semitones + apart)
            mix += studio.gain(level_db) * _coloured(samples, own.pitch_curve, rng)
            voices.append((names[voice], own))
        if len(others) and not is_plain and rng.random() < mixing.leak_share:
            gains = 10 ** (rng.uniform(*LEAK_DB, len(others)) / 20)
            leak = play(channels[:, others] @ gains.astype(np.float32), 0, shift)
            mix += _coloured(leak, curves[:, others[0]], rng)
        return mix, voices

    def __getitem__(self, index: int) -> dict[str, Any]:
        rng = np.random.default_rng([self.seed, index])
        song, seconds = self.draw_song(rng)
        try:
            mix, voices = self._mix(song, seconds, rng)
        except (OSError, ValueError, RuntimeError, EOFError) as error:
            raise DataError(f"the song {song.stem} is damaged: {one_line(error)}") from error
        cuts = self.draw_cuts(self.clipping.cut_share, rng)
        sung = cuts
        if rng.random() < self.clipping.voiceless_share:
            mix, sung = 0 * mix, (0, 0)
        heard = [(name, self.heard_labels(v.notes, v.pitch_curve, sung)) for name, v in voices]
        labels = EnsembleLabels(self.times, np.zeros((0, 3)), 0 * self.times, voices=heard)
        return self.item(mix, labels, cuts, rng)


def _plain_tones(
    labels: ClipLabels, tuning: float, length: int, rng: Generator
) -> tuple[Floats, ClipLabels]:
    """The notes as a rehearsal track has them: exactly in tune, and perhaps with a vibrato."""
    pitch, notes = np.zeros(length), labels.notes.copy()
    notes[:, 2] = np.round(notes[:, 2] - tuning) + tuning
    notes[:-1, 1] -= PLAIN_GAP_S * (np.diff(notes[:, 2]) == 0)
    for onset, offset, height in notes:
        pitch[slice(*(SAMPLE_RATE * np.maximum([onset, offset], 0)).astype(int))] = height
    pitch += (pitch > 0) * rng.choice([0, 0.3]) * studio.vibrato(length, rng)
    turns = np.cumsum(midi_to_hz(pitch)) / SAMPLE_RATE % 1
    phase, tilt = np.float32(2 * np.pi * turns), rng.uniform(0.7, 2)
    samples = sum(np.sin(k * phase) / k**tilt for k in range(1, rng.integers(4, 10)))
    curve = pitch[np.rint(labels.times * SAMPLE_RATE).astype(int)]
    return 0.1 * samples * (pitch > 0), ClipLabels(labels.times, notes, curve)


def _coloured(voice: Floats, pitch_curve: Floats, rng: Generator) -> Floats:
    """Brighter or darker, and with more or less of its fundamental, at the power that it had."""
    hz = midi_to_hz(np.median(pitch_curve[pitch_curve > 0]) if (pitch_curve > 0).any() else 60)
    band, poles = iirpeak(hz, FUNDAMENTAL_Q, SAMPLE_RATE)
    zeros = poles + (studio.gain(rng.uniform(*FUNDAMENTAL_DB)) - 1) * band
    tilt = [1, rng.uniform(-0.9, 0.5)], [1, rng.uniform(-0.7, 0.3)]
    filtered = lfilter(*map(np.convolve, (zeros, poles), tilt), voice)
    return np.asarray(filtered * (voice.std() / max(filtered.std(), 1e-9)), np.float32)


@dataclass(frozen=True)
class EnsembleObjective(DefaultObjective):
    """The targets of one voice, for each of the ensemble's. Only that ensemble's lines learn."""

    onset_width_s: float = 0.03
    offset_width_s: float = 0.035
    pitch_width: float = 0.25
    salience_weight: float = 25.0
    kind_weight: float = 0.15

    def targets(self, labels: ClipLabels) -> dict[str, NDArray[Any]]:
        """With a row for each of four voices. Where nobody sings that part, `line` is -1."""
        voices = labels.voices if isinstance(labels, EnsembleLabels) else ()
        line, kind = np.full((2, len(VOICES)), -1)
        for n, (name, _) in enumerate(voices):
            line[n] = ENSEMBLE_LINES[len(voices)].start + n
            kind[n] = next((k for k, each in enumerate(VOICES) if name.startswith(each)), -1)
        nobody = ClipLabels(labels.times, np.zeros((0, 3)), 0 * labels.times)
        padded = [*(own for _, own in voices), *[nobody] * (len(VOICES) - len(voices))]
        rows = list(map(super().targets, padded))
        stacked = {name: np.stack([row[name] for row in rows], axis=1) for name in rows[0]}
        return stacked | {"line": line, "kind": kind}

    def losses(
        self, logits: Mapping[str, Tensor], batch: Mapping[str, Tensor]
    ) -> dict[str, Tensor]:
        line, pitch = batch["line"][:, None].expand_as(batch["pitch"]), batch["pitch"].nan_to_num()
        is_known = batch["pitch"].isfinite()
        losses = {
            name: binary_cross_entropy_with_logits(
                logits[name].float().gather(2, line.clamp(min=0)), batch[name], (line >= 0).float()
            )
            for name in EVENTS
        }
        losses["onset"] = self.onset_weight * losses["onset"]

        nearest = (pitch.new_tensor(ensemble_pitches()) - pitch[..., None]).abs().amin(dim=2)
        # The clamp keeps the tails clear of denormal numbers, which are slow.
        sung = torch.exp(-0.5 * (nearest / self.pitch_width).square().clamp(max=60))
        weight = self.salience_weight * is_known.all(dim=2, keepdim=True)
        for name, share in (("guess", 0.3), ("salience", 1.0)):
            losses[name] = binary_cross_entropy_with_logits(
                logits[name].float(), sung, share * weight
            )

        # A pitch is shared between the semitones on either side. The last column is the rest.
        lines = logits["lines"]
        semitones = ENSEMBLE_LOWEST + torch.arange(lines.shape[3] - 1, device=pitch.device)
        shares = (1 - (semitones - pitch[..., None]).abs()).relu()
        wanted = torch.cat([shares, (pitch == 0)[..., None]], dim=3)
        own = lines.gather(2, line.clamp(min=0)[..., None].expand_as(wanted))
        losses["lines"] = -((wanted * own).sum(dim=3) * (is_known & (line >= 0))).mean()

        kind = batch["kind"][:, None].expand_as(pitch)
        heard = (shares @ logits["kinds"].float()).log_softmax(dim=3)
        surprise = -heard.gather(3, kind.clamp(min=0)[..., None])[..., 0]
        losses["kind"] = self.kind_weight * (surprise * ((pitch > 0) & (kind >= 0))).mean()
        return losses
