"""The rhythm model: after the notes so far, where does the next one begin?

`dtmst.notation.clues` says what its input holds.
"""

import torch
from torch import Tensor, nn

from dtmst.networks.base import Network

READING_CLUES, GATES = 7, 3
USUAL_STEPS = (3, 4, 6, 8, 12, 16, 18, 24, 36, 48, 72, 96)
NEVER = -1e4


class RhythmNetwork(Network):
    """A recurrent model. It chooses among the steps up to `horizon_beats` from the present beat."""

    outputs = ("log_chances", "state")
    context_frames = (0, 0)
    targets: Tensor
    usual_steps: Tensor

    def __init__(self, *, clues: int, beat_steps: int, horizon_beats: int, width: int) -> None:
        super().__init__()
        self.clues, self.beat_steps = clues, beat_steps
        targets = [n for n in range(horizon_beats * beat_steps) if n % 3 == 0 or n % 4 == 0]
        self.register_buffer("targets", torch.tensor(targets).float(), persistent=False)
        self.register_buffer("usual_steps", torch.tensor(USUAL_STEPS), persistent=False)
        self.embed = nn.Sequential(
            nn.Linear(self._describe(torch.ones(self.clues))[0].numel(), width), nn.ReLU()
        )
        self.cell = nn.GRUCell(width, width)
        self.head = nn.Sequential(nn.Dropout(0.15), nn.Linear(2 * width, width), nn.ReLU())
        self.choose = nn.Linear(width, len(targets) + GATES)

    def _describe(self, clues: Tensor) -> tuple[Tensor, list[Tensor], Tensor]:
        """The clues as flags, the targets that each gate favours, and those that are possible."""
        beats, compound, swings, position, earlier, step, earlier_step = clues[
            ..., :READING_CLUES
        ].split(1, dim=-1)
        bar, targets = beats * self.beat_steps, self.targets
        counts = torch.arange(4.0, device=clues.device)
        slot, beat = position % self.beat_steps, (position % bar / self.beat_steps).floor()
        flags = [
            beats == counts + 2,
            beat == counts,
            beats - 1 - beat == counts,
            (position / bar).floor() == counts,
            slot == targets[: len(USUAL_STEPS)],
            step == self.usual_steps,
            (position + earlier_step - earlier) % bar == 0,
        ]
        values = [compound, swings, (step / self.beat_steps).log1p(), clues[..., READING_CLUES:]]
        landing = beat * self.beat_steps + targets
        landing = landing - bar * (landing / bar).floor()
        favoured = [landing == 0, landing == earlier % bar, targets == slot + earlier_step]
        in_two, in_three = (targets % n == 0 for n in (3, 4))
        on_grid = compound * in_three + (1 - compound) * (in_two | (targets % 8 == 0))
        described = torch.cat([*(flag.float() for flag in flags), *values], dim=-1)
        return described, favoured, on_grid * (targets > slot)

    def _log_chances(self, both: Tensor, favoured: list[Tensor], possible: Tensor) -> Tensor:
        logits, *gates = self.choose(self.head(both)).split([len(self.targets), *[1] * GATES], -1)
        logits = sum((gate * each for gate, each in zip(gates, favoured, strict=True)), logits)
        return torch.log_softmax(logits + NEVER * (1 - possible), dim=-1)

    def forward(self, features: Tensor) -> dict[str, Tensor]:
        """Whole tunes: (batch, notes, clues)."""
        described, favoured, possible = self._describe(features)
        embedded = self.embed(described)
        states = [torch.zeros_like(embedded[:, 0])]
        for note in embedded.unbind(1):
            states.append(self.cell(note, states[-1]))
        both = torch.cat([embedded, torch.stack(states[1:], dim=1)], dim=2)
        return {"log_chances": self._log_chances(both, favoured, possible)}

    def predict(self, features: Tensor) -> tuple[Tensor, ...]:
        """One note of many readings: (1, readings, clues and the last state)."""
        described, favoured, possible = self._describe(features[0, :, : self.clues])
        embedded = self.embed(described)
        state = self.cell(embedded, features[0, :, self.clues :])
        both = torch.cat([embedded, state], dim=1)
        return self._log_chances(both, favoured, possible)[None], state[None]
