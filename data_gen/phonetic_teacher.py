"""A second opinion on where notes begin, which only labels training data.

wav2vec2 has heard 960 hours of speech, and tells vowels from consonants in voices that our
networks have never met. A small head on its frozen layers finds the onsets, and a run's model
gives it the pitch.
"""

from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import torch
from safetensors.torch import load_file, save
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits, layer_norm
from tqdm import tqdm, trange

from data_gen.sources import PHONETIC_HEAD
from dtmst.audio import Recording
from dtmst.decoding.onsets import pick_peaks
from dtmst.decoding.segmentation import UNSURE, find_stops, lasting_activity
from dtmst.errors import DataError
from dtmst.features.framing import FrameGrid
from dtmst.files import whole_file
from dtmst.lyrics.download import REVISIONS
from dtmst.networks.layers import INTERVAL_LAGS, pitch_motion
from dtmst.networks.model import load_model
from dtmst.notes import Floats, Note
from dtmst.systems import system_for
from dtmst.training.corpus import SAMPLE_RATE
from dtmst.training.objectives import ClipLabels, DefaultObjective

ENCODER, LAYERS, ENCODER_WIDTH = "facebook/wav2vec2-base-960h", (2, 7), 768
ENCODER_HOP, ENCODER_WINDOW = 320, 400
PIECE_FRAMES, MARGIN_FRAMES = 500, 25  # attention costs the square of the length
GRID, EVENTS = FrameGrid(SAMPLE_RATE, ENCODER_HOP), ("onset", "active")
# These were set by hand.
HEAD_WIDTH, STEPS, CLIP_FRAMES = 96, 1500, 150
VOWEL_THRESHOLD = 0.3


@cache
def _encoder() -> Any:
    from transformers import Wav2Vec2Model, logging

    logging.set_verbosity_error()  # it would list the later layers, which are left out
    return Wav2Vec2Model.from_pretrained(
        ENCODER, revision=REVISIONS[ENCODER], num_hidden_layers=max(LAYERS)
    ).eval()


@torch.no_grad()
def encode(samples: Floats) -> Tensor:
    """wav2vec2's `LAYERS` side by side, (frames, channels). Frame `n` is centred on its hop."""
    count, parts = len(samples) // ENCODER_HOP + 1, []
    margin = MARGIN_FRAMES * ENCODER_HOP + ENCODER_WINDOW // 2
    padded = torch.from_numpy(np.pad(samples / (samples.std() + 1e-9), margin))
    for first in range(0, count, PIECE_FRAMES):
        piece = padded[first * ENCODER_HOP :][: (PIECE_FRAMES - 1) * ENCODER_HOP + 2 * margin]
        states = _encoder()(piece[None], output_hidden_states=True).hidden_states
        layers = [layer_norm(states[layer][0], [ENCODER_WIDTH]) for layer in LAYERS]
        parts.append(torch.cat(layers, dim=1)[MARGIN_FRAMES:-MARGIN_FRAMES].half())
    return torch.cat(parts)


class _Head(nn.Module):
    """Logits that a note starts and that one sounds, from wav2vec2's layers and the pitch."""

    def __init__(self) -> None:
        super().__init__()
        self.phonetics = nn.Sequential(
            nn.Dropout(0.2), nn.Linear(len(LAYERS) * ENCODER_WIDTH, HEAD_WIDTH)
        )
        self.motion = nn.Linear(1 + 2 * len(INTERVAL_LAGS), HEAD_WIDTH)
        self.blocks = nn.ModuleList(
            nn.Sequential(
                nn.GELU(), nn.Dropout(0.1), nn.Conv1d(HEAD_WIDTH, HEAD_WIDTH, 3, 1, reach, reach)
            )
            for reach in (1, 2, 4, 8, 1)
        )
        self.events = nn.Sequential(nn.GELU(), nn.Conv1d(HEAD_WIDTH, 2, 1))

    def forward(self, layers: Tensor, motion: Tensor) -> Tensor:
        state: Tensor = (self.phonetics(layers.float()) + self.motion(motion)).mT
        for block in self.blocks:
            state = state + block(state)
        logits: Tensor = self.events(state).mT
        return logits


def _on_grid(curve: Floats, source: FrameGrid, target: FrameGrid, count: int) -> Floats:
    return np.asarray(np.interp(target.times(count), source.times(len(curve)), curve), np.float32)


class PhoneticTeacher:
    """The model of a run, and the head that `train` stores beside it."""

    def __init__(self, run: Path, *, is_trained: bool = True) -> None:
        self._path, self._head = run / PHONETIC_HEAD, _Head().eval()
        self._system = system_for(load_model(run), {"mode": "performed"})
        if is_trained:
            if not self._path.exists():
                raise DataError(f"{self._path} is missing: run python -m data_gen.phonetics first")
            self._head.load_state_dict(load_file(self._path))

    def _inputs(self, samples: Floats) -> tuple[Tensor, Tensor, dict[str, Floats]]:
        layers, frames = encode(samples), self._system.frames(Recording(samples, SAMPLE_RATE))
        pitch, voicing = (
            torch.from_numpy(_on_grid(frames[name], self._system.front_end, GRID, len(layers)))
            for name in ("pitch", "voicing")
        )
        return layers, pitch_motion(pitch[None], voicing[None])[0], frames

    @torch.no_grad()
    def _opinions(self, samples: Floats) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """The model's frames, and the head's two curves on the same grid."""
        layers, motion, frames = self._inputs(samples)
        curves = self._head(layers[None], motion[None])[0].sigmoid().numpy().T
        grids = GRID, self._system.front_end, len(frames["onset"])
        return frames, {name: _on_grid(c, *grids) for name, c in zip(EVENTS, curves, strict=True)}

    def notes(self, samples: Floats) -> list[Note]:
        """Of singing, from the mean of the two onset curves, which is better than either."""
        frames, heard = self._opinions(samples)
        return self._system.decode(frames | {"onset": (frames["onset"] + heard["onset"]) / 2})[0]

    def vowels(self, samples: Floats) -> Floats:
        """Of speech, which only the head knows: rows of start and end, in seconds."""
        _, heard = self._opinions(samples)
        grid = self._system.front_end
        peaks = pick_peaks(heard["onset"], grid, VOWEL_THRESHOLD)
        stops = find_stops(peaks, lasting_activity(heard, grid) < UNSURE, grid)
        return grid.seconds(np.c_[peaks, stops])

    def train(self, examples: Iterable[tuple[Floats, Floats]]) -> None:
        """Each example is samples, and rows of a note's start and end."""
        parts = []
        for samples, spans in tqdm(examples, desc="encoding", unit="song"):
            layers, motion, _ = self._inputs(samples)
            times = GRID.times(len(layers))
            targets = DefaultObjective().targets(
                ClipLabels(times, np.c_[spans, spans[:, 0]], times)
            )
            parts.append((layers, motion, torch.tensor(np.c_[*(targets[n] for n in EVENTS)])))
        layers, motion, labels = map(torch.cat, zip(*parts, strict=True))

        torch.manual_seed(0)
        head = self._head = _Head()
        adam = torch.optim.AdamW(head.parameters(), weight_decay=0.1)
        rate = torch.optim.lr_scheduler.OneCycleLR(adam, 2e-3, total_steps=STEPS, pct_start=0.1)
        for _ in trange(STEPS, desc="training"):
            clips = torch.randint(len(layers) - CLIP_FRAMES, (12, 1)) + torch.arange(CLIP_FRAMES)
            logits = head(layers[clips], motion[clips])
            loss = binary_cross_entropy_with_logits(logits, labels[clips], torch.tensor([4.0, 1]))
            adam.zero_grad()
            loss.backward()
            adam.step()
            rate.step()
        with whole_file(self._path) as partial:
            partial.write_bytes(save(head.eval().state_dict()))


@cache
def load_teacher(run: Path) -> PhoneticTeacher:
    return PhoneticTeacher(run)
