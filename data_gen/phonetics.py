"""Train the phonetic head on the onsets of labelled corpora and the vowels of spoken lines."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import torch
from lightning import LightningModule, Trainer
from lightning.fabric.plugins.environments.lightning import LightningEnvironment
from lightning.pytorch.utilities.types import OptimizerLRScheduler
from numpy.random import Generator
from safetensors.torch import save
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits
from tqdm import tqdm

from data_gen import world
from data_gen.lyrics import write_verse
from data_gen.phonetic_head import GRID, PhoneticHead, encode
from data_gen.sources import PHONETIC_HEAD
from data_gen.voices import load_voice
from data_gen.voices.speech import SpeechVoice
from dtmst.errors import UsageError, require_extra
from dtmst.files import whole_file
from dtmst.notes import Floats
from dtmst.training.corpus import MANIFEST, SAMPLE_RATE, changed_sources, list_songs, note_sources
from dtmst.training.fingerprints import fingerprint
from dtmst.training.locks import locked
from dtmst.training.objectives import ClipLabels, DefaultObjective
from dtmst.training.trainer import StepBar, plain_failures

BATCH, CLIP_FRAMES, LEARNING_RATE, WEIGHT_DECAY = 12, 150, 2e-3, 0.1

Example = tuple[Floats, Floats]  # samples, and rows of a note's start and end


@dataclass(frozen=True)
class PhoneticsRecipe:
    corpora: list[str]  # their folders
    speakers: list[str]  # voices that can speak
    minutes_of_each_corpus: float = 16.0
    verses_of_each_speaker: int = 3
    steps: int = 1500
    seed: int = 0


def _sung_examples(corpus: Path, minutes: float, rng: Generator) -> Iterator[Example]:
    songs, seconds = list_songs(corpus, "train"), 0.0
    for number in rng.permutation(len(songs)):
        song, length_s = songs[number]
        yield song.samples(0, round(length_s * SAMPLE_RATE)), song.notes()[:, :2]
        if (seconds := seconds + length_s) > 60 * minutes:
            return


def _speaker(name: str) -> SpeechVoice:
    if not isinstance(voice := load_voice(name), SpeechVoice):
        raise UsageError(f"the voice {name} cannot speak")
    return voice


def _spoken_example(voice: SpeechVoice, rng: Generator) -> Example:
    """A verse as a speech synthesiser reads it, with each vowel as a note."""
    parts: list[Floats] = []
    spans = []
    for said in voice.speak([line.text for line in write_verse("en", "words", None, rng)]):
        start_s = sum(map(len, parts)) / SAMPLE_RATE
        vowels = [(each.vowel_start, each.vowel_end) for each in said.syllables()]
        spans.append(start_s + world.FRAME_S * np.array(vowels))
        parts.append(said.source.samples)
    return np.concatenate(parts), np.concatenate(spans)


def _encoded(examples: Iterable[Example]) -> tuple[Tensor, Tensor]:
    """The frames of all in a row, and their targets."""
    inputs, targets = [], []
    for samples, spans in tqdm(examples, desc="phonetics", unit="song"):
        inputs.append(encode(samples))
        times = GRID.times(len(inputs[-1]))
        wanted = DefaultObjective().targets(ClipLabels(times, np.c_[spans, spans[:, 0]], times))
        targets.append(np.c_[*(wanted[name] for name in PhoneticHead.outputs)])
    return torch.cat(inputs), torch.from_numpy(np.concatenate(targets))


class _HeadModule(LightningModule):
    def __init__(self) -> None:
        super().__init__()
        self.head = PhoneticHead()

    def training_step(self, batch: dict[str, Tensor]) -> Tensor:
        weights = torch.tensor([DefaultObjective.onset_weight, 1])
        return binary_cross_entropy_with_logits(self.head(batch["input"]), batch["target"], weights)

    def configure_optimizers(self) -> OptimizerLRScheduler:
        adam = torch.optim.AdamW(self.parameters(), weight_decay=WEIGHT_DECAY)
        steps = self.trainer.max_steps
        rate = torch.optim.lr_scheduler.OneCycleLR(adam, LEARNING_RATE, steps, pct_start=0.1)
        return {"optimizer": adam, "lr_scheduler": {"scheduler": rate, "interval": "step"}}


def _train(recipe: PhoneticsRecipe, folder: Path) -> None:
    rng, minutes = np.random.default_rng(recipe.seed), recipe.minutes_of_each_corpus
    sung = (_sung_examples(Path(corpus), minutes, rng) for corpus in recipe.corpora)
    speakers = recipe.speakers * recipe.verses_of_each_speaker
    inputs, targets = _encoded(chain(*sung, (_spoken_example(_speaker(n), rng) for n in speakers)))

    torch.manual_seed(recipe.seed)
    module = _HeadModule()
    starts = torch.randint(len(inputs) - CLIP_FRAMES, (recipe.steps, BATCH, 1))
    clips = (first + torch.arange(CLIP_FRAMES) for first in starts)
    trainer = Trainer(
        accelerator="cpu",  # it takes a minute, and the run that asks for it may hold the GPUs
        plugins=[LightningEnvironment()],
        max_steps=recipe.steps,
        callbacks=[StepBar()],
        logger=False,
        enable_checkpointing=False,
        enable_model_summary=False,
    )
    with plain_failures(folder):
        trainer.fit(module, ({"input": inputs[each], "target": targets[each]} for each in clips))
    with whole_file(folder / PHONETIC_HEAD) as partial:
        partial.write_bytes(save(module.head.state_dict()))


def generate(recipe: PhoneticsRecipe, folder: str, check_only: bool = False) -> dict[str, Any]:
    """Train the head, unless `folder` holds that of this recipe and these corpora."""
    require_extra("all", "transformers")
    place = Path(folder)
    if check_only:
        for name in () if (place / PHONETIC_HEAD).exists() else recipe.speakers:
            _speaker(name)
        return {}
    sources = {corpus: fingerprint(Path(corpus, MANIFEST)) for corpus in recipe.corpora}
    sources["its recipe"] = fingerprint(json.dumps(asdict(recipe)))
    with locked(place, wait=True):
        if changed_sources(place, sources) or not (place / PHONETIC_HEAD).exists():
            (place / PHONETIC_HEAD).unlink(missing_ok=True)
            note_sources(place, sources)
            _train(recipe, place)
    return {"steps": recipe.steps}
