"""The corpus of `experiment=notation`: where songs put their next note, and the keys' weights."""

from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from data_gen.build import Entry, build_corpus
from data_gen.notation.keys import learn_keys
from data_gen.notation.scores import Melody, is_held_out, read_scores
from data_gen.notation.singing import Rendition, Singers
from dtmst.files import write_json
from dtmst.notation.clues import (
    BEAT_STEPS,
    BEFORE_START,
    TARGETS,
    find_repeats,
    melody_clues,
    reading_clues,
)
from dtmst.notation.learnt import FORMAT_VERSION, NUMBERS
from dtmst.settings import check_range
from dtmst.training.lessons import Lesson, write_lessons

Scores = dict[str, list[Melody]]


@dataclass(frozen=True)
class NotationRecipe:
    songs: int  # files of lessons, of which the first is from the scores that are held out
    lessons: int  # in each file
    seed: int = 0
    dataset: str = "scores"

    def __post_init__(self) -> None:
        check_range(self, songs=(2, 1e5), lessons=(1, 1e6))


def lesson_of(sung: Rendition) -> Lesson:
    """The clues for the step to each note, and the number of its target."""
    (lags, likeness), bar = find_repeats(sung.tune), sung.feel.beats * BEAT_STEPS
    positions = np.r_[BEFORE_START, BEFORE_START, sung.positions]
    pairs = np.arange(len(lags))[:, None] + np.arange(2)
    earlier = positions[pairs + 1 - lags[:, None]] * (likeness[:, None] > 0)
    readings = reading_clues(np.tile(sung.feel, (len(lags), 1)), positions[pairs], earlier)
    reached = positions[2:] - positions[1:-1] // BEAT_STEPS * BEAT_STEPS
    reached += bar * ((TARGETS[-1] - reached) // bar).clip(max=0)  # a long wait loses whole bars
    clues = np.hstack([readings, melody_clues(sung.tune, likeness)])
    return Lesson(clues, TARGETS.searchsorted(reached))


def _render(recipe: NotationRecipe, scores: Scores, index: int, folder: Path) -> Entry:
    own = {k: [m for m in each if is_held_out(m.name) == (not index)] for k, each in scores.items()}
    singers = Singers(own, np.random.default_rng([recipe.seed, index]))
    sung = [singers.draw() for _ in range(recipe.lessons)]
    seconds = round(sum(each.tune.spans.sum() for each in sung))
    return write_lessons(folder, index, [*map(lesson_of, sung)], seconds)


def generate(
    recipe: NotationRecipe, folder: str, workers: int | None = None, check_only: bool = False
) -> dict[str, Any]:
    scores: Scores = {}  # they take long to read, so one process reads them for all

    def prepare() -> int:
        scores.update({} if check_only else read_scores(recipe.dataset))
        return recipe.songs

    def add_keys(_: list[Entry]) -> dict[str, Any]:
        rounded = {name: values.round(4).tolist() for name, values in learn_keys(scores).items()}
        write_json(Path(folder, NUMBERS), {"format_version": FORMAT_VERSION, **rounded})
        return {"melodies": {kind: len(each) for kind, each in scores.items()}}

    return build_corpus(
        Path(folder),
        asdict(recipe),
        prepare=prepare,
        render=partial(_render, recipe, scores),
        workers=workers,
        check_only=check_only,
        summarise=add_keys,
    )
