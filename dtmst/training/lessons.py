"""What `scene` and `notation` learn from: examples that are made once, and seen many times.

These two networks read clues, and no sound. Making the clues costs far more than a step of the
training, so their corpora hold them ready, in files that take the place of songs.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from torch import Tensor
from torch.nn.functional import nll_loss
from torch.utils.data import Dataset

from dtmst.errors import DataError, one_line
from dtmst.notes import Floats, Indices
from dtmst.training.corpus import LESSONS, SongFiles, encoded_file, list_songs
from dtmst.training.objectives import UNLABELLED

READERS = ("scene", "notation")  # as `model.system`
GROUPS = 32  # a batch comes from one group of lessons that are about as long, to save padding


class Lesson(NamedTuple):
    clues: Floats  # (steps, clues)
    targets: Indices  # the right choice at each step


def write_lessons(
    corpus: Path, number: int, lessons: Sequence[Lesson], seconds: float
) -> dict[str, Any]:
    """The first file of a corpus is for validation. Returns the file's entry in the manifest."""
    name, split = f"{number:05d}", "train" if number else "valid"
    clues, targets = map(np.concatenate, zip(*lessons, strict=True))
    lengths = [len(each.targets) for each in lessons]
    with encoded_file(SongFiles(corpus / split / name).path(LESSONS)) as content:
        np.savez(content, clues=clues.astype(np.float16), targets=targets, lengths=lengths)
    return {"name": name, "split": split, "seconds": seconds, "dropped": False}


def read_lessons(corpus: Path, split: str) -> Iterator[Lesson]:
    for file, _ in list_songs(corpus, split):
        try:
            with np.load(file.path(LESSONS)) as stored:
                cuts = stored["lengths"].cumsum()[:-1]
                yield from map(Lesson, *(np.split(stored[key], cuts) for key in Lesson._fields))
        except Exception as error:  # a damaged archive raises anything from KeyError to EOFError
            raise DataError(f"cannot read {file.path(LESSONS)}: {one_line(error)}") from error


def padded(lessons: Sequence[Lesson]) -> list[dict[str, Any]]:
    """All as long as the longest."""
    steps = max(len(each.targets) for each in lessons)
    features = np.ones((len(lessons), steps, lessons[0].clues.shape[1]), np.float16)
    targets = np.full(features.shape[:2], UNLABELLED)
    for row, (clues, right) in enumerate(lessons):
        features[row, : len(right)], targets[row, : len(right)] = clues, right
    return [{"features": f, "targets": t} for f, t in zip(features, targets, strict=True)]


class Lessons(Dataset[dict[str, Any]]):
    """Those of one split of a corpus. A batch depends on the seed and its first number alone."""

    def __init__(self, corpus: Path, split: str, seed: int) -> None:
        lessons = sorted(read_lessons(corpus, split), key=lambda each: len(each.targets))
        if not lessons:
            raise DataError(f"the corpus in {corpus} has no lessons in {split}")
        size = -(-len(lessons) // GROUPS)
        self.groups = [lessons[first : first + size] for first in range(0, len(lessons), size)]
        self.seed = seed

    def __getitems__(self, numbers: Sequence[int]) -> list[dict[str, Any]]:
        rng = np.random.default_rng([self.seed, numbers[0]])
        group, seed = self.groups[rng.integers(len(self.groups))], int(rng.integers(2**62))
        chosen = [group[n] for n in rng.integers(len(group), size=len(numbers))]
        return [each | {"seed": seed} for each in padded(chosen)]


@dataclass(frozen=True)
class ChoiceObjective:
    """The surprise at the right choices, in nats."""

    def losses(
        self, logits: Mapping[str, Tensor], batch: Mapping[str, Tensor]
    ) -> dict[str, Tensor]:
        chances, targets = logits["log_chances"].float().flatten(0, 1), batch["targets"].flatten()
        return {"choice": nll_loss(chances, targets, ignore_index=UNLABELLED)}
