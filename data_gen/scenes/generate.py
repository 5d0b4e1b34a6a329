"""The corpus of `experiment=scene`: what the model for one voice makes of clips of each scene."""

from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch

from data_gen.build import Entry, build_corpus, require_teacher
from data_gen.scenes.mixes import LENGTH, Scenes
from data_gen.sources import teacher_folder
from dtmst.features.front_end import compute_features
from dtmst.networks.model import Model, load_model
from dtmst.networks.scene import SCENES, STEP_FRAMES, clues
from dtmst.notes import Floats
from dtmst.settings import check_range
from dtmst.training.augment import Augmentation
from dtmst.training.corpus import SAMPLE_RATE
from dtmst.training.lessons import Lesson, write_lessons

LEAD_IN_FRAMES, CLIP_FRAMES = 32, 192
CLIPS_AT_ONCE = 4  # more would leave the processor's cache


@dataclass(frozen=True)
class ScenesRecipe:
    songs: int  # files of lessons, of which the first is for validation
    lessons: int  # in each file
    banks: dict[str, str]  # the folders of the corpora that `mixes` names
    sets: tuple[str, ...]  # those that it reads under DTMST_DATA
    augmentation: dict[str, Any] = field(default_factory=dict)
    teacher: str = "default"  # the model whose frames the clues are taken from
    seed: int = 0

    def __post_init__(self) -> None:
        check_range(self, songs=(2, 1e5), lessons=(1, 1e6))
        Augmentation(**self.augmentation)


def lesson_of(samples: Floats, scene: str, model: Model) -> Lesson:
    """A `scene` that is none of `SCENES` is the last choice, nothing but noise."""
    features = compute_features(samples, model.settings.features).network_input
    frames = {name: each[LEAD_IN_FRAMES:] for name, each in model.runner(features).items()}
    steps = np.concatenate(clues(features[LEAD_IN_FRAMES:], frames))[: CLIP_FRAMES // STEP_FRAMES]
    return Lesson(steps, np.full(len(steps), (*SCENES, scene).index(scene), np.int8))


def _render(recipe: ScenesRecipe, index: int, folder: Path) -> Entry:
    rng, model = (
        np.random.default_rng([recipe.seed, index]),
        load_model(teacher_folder(recipe.teacher)),
    )
    scenes, rooms = Scenes(recipe.banks, rng), Augmentation(**recipe.augmentation)
    lessons: list[Lesson] = []
    while count := min(CLIPS_AT_ONCE, recipe.lessons - len(lessons)):
        clips, names = zip(*(scenes.draw() for _ in range(count)), strict=True)
        dry = torch.from_numpy(0.1 * np.array(clips, np.float32))
        heard = rooms(
            dry, torch.tensor([[0, LENGTH]]), torch.tensor(rng.integers(2**62, size=count))
        )
        lessons += map(partial(lesson_of, model=model), heard.numpy(), names)
    return write_lessons(folder, index, lessons, len(lessons) * LENGTH / SAMPLE_RATE)


def generate(
    recipe: ScenesRecipe, folder: str, workers: int | None = None, check_only: bool = False
) -> dict[str, Any]:
    def prepare() -> int:
        require_teacher(recipe.teacher)
        return recipe.songs

    return build_corpus(
        Path(folder),
        asdict(recipe),
        prepare=prepare,
        render=partial(_render, recipe),
        workers=workers,
        check_only=check_only,
    )
