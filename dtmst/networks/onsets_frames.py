"""Onsets and Frames (Hawthorne et al., 2018), over a singer's 49 semitones and not 88 keys."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn

from dtmst.networks.base import Network
from dtmst.networks.pitches import PITCH_COUNT


class _AcousticModel(nn.Module):
    """Three convolutions, the last two with pooling in frequency, and a dense layer."""

    def __init__(self, bins: int, width: int) -> None:
        super().__init__()
        self.convolutions = nn.Sequential()
        for before, channels in ((1, 32), (32, 32), (32, 64)):
            self.convolutions.append(nn.Conv2d(before, channels, 3, padding=1, bias=False))
            self.convolutions.append(nn.BatchNorm2d(channels))
            if before > 1:
                self.convolutions.append(nn.MaxPool2d((1, 2)))
            self.convolutions.append(nn.ReLU(inplace=True))
        self.convolutions.to(memory_format=torch.channels_last)
        self.dropout = nn.Dropout(0.25)
        self.dense = nn.Sequential(nn.Linear(64 * (bins // 4), width), nn.ReLU(), nn.Dropout(0.5))

    def forward(self, features: Tensor) -> Tensor:
        maps = self.convolutions(features[:, None]).permute(0, 2, 3, 1).flatten(2)
        if self.training:
            maps = maps * self.dropout(torch.ones_like(maps[:, :1]))  # as in OnsetNN, for speed
        frames: Tensor = self.dense(maps)
        return frames


def _pitch_logits(inputs: int, chance: float) -> nn.Linear:
    """A layer that starts at the labels' rarity, and so need not spend steps on learning it."""
    layer = nn.Linear(inputs, PITCH_COUNT)
    nn.init.constant_(layer.bias, math.log(chance / (1 - chance)))
    return layer


def _as_onnx_operator(lstm: nn.LSTM, frames: Tensor) -> Tensor:
    """The exporter would unroll the LSTM, which takes half a minute and fixes the length."""

    def both_directions(name: str) -> Tensor:
        weights = torch.stack([getattr(lstm, f"{name}_l0{way}") for way in ("", "_reverse")])
        entry, forget, cell, output = weights.chunk(4, dim=1)
        return torch.cat([entry, output, forget, cell], dim=1)  # ONNX's order of the gates

    biases = torch.cat([both_directions("bias_ih"), both_directions("bias_hh")], dim=1)
    states = torch.onnx.ops.symbolic(
        "LSTM",
        (
            frames.transpose(0, 1),
            both_directions("weight_ih"),
            both_directions("weight_hh"),
            biases,
        ),
        {"direction": "bidirectional", "hidden_size": lstm.hidden_size},
        dtype=frames.dtype,
        shape=(frames.shape[1], 2, frames.shape[0], lstm.hidden_size),
    )
    return states.permute(2, 0, 1, 3).flatten(2)


class _Recurrent(nn.Module):
    def __init__(self, inputs: int, units: int, chance: float) -> None:
        super().__init__()
        self.lstm = nn.LSTM(inputs, units, batch_first=True, bidirectional=True)
        self.dense = _pitch_logits(2 * units, chance)

    def forward(self, frames: Tensor) -> Tensor:
        exporting = torch.onnx.is_in_onnx_export()
        states = _as_onnx_operator(self.lstm, frames) if exporting else self.lstm(frames)[0]
        logits: Tensor = self.dense(states)
        return logits


class OnsetsFramesNetwork(Network):
    """One stack finds each pitch's onsets, and tells another that finds when each sounds."""

    outputs = ("onset", "frame")
    context_frames = (64, 64)  # an LSTM's has no end; this is the length of a training clip

    def __init__(self, bins: Sequence[int], width: int = 512, lstm_units: int = 128) -> None:
        super().__init__()
        self.onset_stack = nn.Sequential(
            _AcousticModel(sum(bins), width), _Recurrent(width, lstm_units, 0.1 / PITCH_COUNT)
        )
        self.activation_stack = nn.Sequential(
            _AcousticModel(sum(bins), width), _pitch_logits(width, 1 / PITCH_COUNT)
        )
        self.frame_stack = _Recurrent(2 * PITCH_COUNT, lstm_units, 1 / PITCH_COUNT)

    def forward(self, features: Tensor) -> dict[str, Tensor]:
        onset, activation = self.onset_stack(features), self.activation_stack(features)
        frame = self.frame_stack(torch.cat([onset.detach(), activation], dim=2).sigmoid())
        return {"onset": onset, "activation": activation, "frame": frame}

    def predict(self, features: Tensor) -> tuple[Tensor, ...]:
        logits = self(features)
        return logits["onset"].sigmoid(), logits["frame"].sigmoid()
