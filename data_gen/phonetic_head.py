"""A small head on the frozen layers of wav2vec2, which finds the onsets of notes and of vowels.

wav2vec2 has heard 960 hours of speech, and tells vowels from consonants in voices that our
networks have never met. YIN gives the head the pitch, so it needs no model of ours.
"""

from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import layer_norm

from data_gen.sources import PHONETIC_HEAD
from dtmst.decoding.onsets import pick_peaks
from dtmst.decoding.segmentation import UNSURE, find_stops, lasting_activity
from dtmst.features.framing import FrameGrid
from dtmst.features.yin import find_troughs, pick_first_below
from dtmst.lyrics.download import REVISIONS
from dtmst.networks.base import Network, load_weights
from dtmst.networks.layers import INTERVAL_LAGS, pitch_motion
from dtmst.notes import Floats, hz_to_midi
from dtmst.training.corpus import SAMPLE_RATE

ENCODER, LAYERS, ENCODER_WIDTH = "facebook/wav2vec2-base-960h", (2, 7), 768
ENCODER_HOP, ENCODER_WINDOW = 320, 400
PIECE_FRAMES, MARGIN_FRAMES = 500, 25  # attention costs the square of the length
GRID = FrameGrid(SAMPLE_RATE, ENCODER_HOP)
MOTION_WIDTH = 1 + 2 * len(INTERVAL_LAGS)
# These were set by hand.
HEAD_WIDTH, VOWEL_THRESHOLD = 96, 0.3
YIN_WINDOW, YIN_RANGE_HZ, YIN_THRESHOLD, UNVOICED = 768, (55.0, 2200.0), 0.15, 0.5


@cache
def _encoder() -> Any:
    from transformers import Wav2Vec2Model, logging

    logging.set_verbosity_error()  # it would list the later layers, which are left out
    return Wav2Vec2Model.from_pretrained(
        ENCODER, revision=REVISIONS[ENCODER], num_hidden_layers=max(LAYERS)
    ).eval()


def _motion(samples: Floats) -> Tensor:
    troughs = find_troughs(samples, GRID, YIN_WINDOW, *YIN_RANGE_HZ)
    hz, aperiodicity = pick_first_below(troughs, YIN_THRESHOLD)
    curves = hz_to_midi(hz.clip(min=1)), (1 - aperiodicity / UNVOICED).clip(min=0)
    return pitch_motion(*(torch.from_numpy(curve)[None] for curve in curves))[0]


@torch.no_grad()
def encode(samples: Floats) -> Tensor:
    """wav2vec2's `LAYERS` and the pitch's motion, (frames, channels), on `GRID`."""
    motion, parts = _motion(samples).half(), []
    margin = MARGIN_FRAMES * ENCODER_HOP + ENCODER_WINDOW // 2
    padded = torch.from_numpy(np.pad(samples / (samples.std() + 1e-9), margin))
    for first in range(0, len(motion), PIECE_FRAMES):
        piece = padded[first * ENCODER_HOP :][: (PIECE_FRAMES - 1) * ENCODER_HOP + 2 * margin]
        states = _encoder()(piece[None], output_hidden_states=True).hidden_states
        layers = [layer_norm(states[layer][0], [ENCODER_WIDTH]) for layer in LAYERS]
        parts.append(torch.cat(layers, dim=1)[MARGIN_FRAMES:-MARGIN_FRAMES].half())
    return torch.cat([torch.cat(parts), motion], dim=1)


class PhoneticHead(Network):
    """Logits that a note starts and that one sounds, (batch, frames, 2), from what is encoded."""

    outputs = ("onset", "active")

    def __init__(self) -> None:
        super().__init__()
        self.phonetics = nn.Sequential(
            nn.Dropout(0.2), nn.Linear(len(LAYERS) * ENCODER_WIDTH, HEAD_WIDTH)
        )
        self.motion = nn.Linear(MOTION_WIDTH, HEAD_WIDTH)
        self.blocks = nn.ModuleList(
            nn.Sequential(
                nn.GELU(), nn.Dropout(0.1), nn.Conv1d(HEAD_WIDTH, HEAD_WIDTH, 3, 1, reach, reach)
            )
            for reach in (1, 2, 4, 8, 1)
        )
        self.events = nn.Sequential(nn.GELU(), nn.Conv1d(HEAD_WIDTH, len(self.outputs), 1))

    def forward(self, encoded: Tensor) -> Tensor:
        layers, motion = encoded.float().tensor_split([-MOTION_WIDTH], dim=2)
        state: Tensor = (self.phonetics(layers) + self.motion(motion)).mT
        for block in self.blocks:
            state = state + block(state)
        logits: Tensor = self.events(state).mT
        return logits


@torch.no_grad()
def hear(samples: Floats, folder: Path) -> dict[str, Floats]:
    """The probabilities on `GRID`, by the head in `folder`."""
    head = PhoneticHead().eval()
    load_weights(head, folder / PHONETIC_HEAD)
    curves = head(encode(samples)[None])[0].sigmoid().numpy().T
    return dict(zip(head.outputs, curves, strict=True))


def find_vowels(samples: Floats, folder: Path) -> Floats:
    """Of speech: rows of start and end, in seconds."""
    heard = hear(samples, folder)
    peaks = pick_peaks(heard["onset"], GRID, VOWEL_THRESHOLD)
    stops = find_stops(peaks, lasting_activity(heard, GRID) < UNSURE, GRID)
    return GRID.seconds(np.c_[peaks, stops])
