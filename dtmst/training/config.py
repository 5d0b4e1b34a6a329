"""A run's config, as `conf/train.yaml` composes it, checked before any work starts."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, Protocol, runtime_checkable

from dtmst.errors import UsageError
from dtmst.features.front_end import FrontEnd
from dtmst.networks.model import BAND
from dtmst.settings import check_range, parse_settings
from dtmst.systems import decoder_class, is_for_choir
from dtmst.training.augment import Augmentation
from dtmst.training.band import BandMixing
from dtmst.training.clips import Clipping, Clips
from dtmst.training.corpus import MANIFEST, SAMPLE_RATE
from dtmst.training.ensemble import EnsembleMixing
from dtmst.training.lessons import READERS
from dtmst.training.mixing import Mixing
from dtmst.training.optimisers import Optimiser

FOLDER_SHARE = "folder"  # the name of `data.folder` among the corpora


@runtime_checkable
class ClipKind(Protocol):
    """Settings for clips that are more than one voice. Each kind is a field of `DataConfig`."""

    @property
    def banks(self) -> Sequence[str]:
        """The corpora that it needs beside those that have a share."""

    def clips(self, folders: Mapping[str, Path], *clips: Any) -> Clips:
        """`folders` are those of the corpora, by name, and `clips` the arguments of `Clips`."""


@dataclass(frozen=True)
class ModelConfig:
    system: str  # whose decoder turns the network's outputs into notes
    network: dict[str, Any]
    objective: dict[str, Any]

    def __post_init__(self) -> None:
        if "_target_" not in self.network or "_target_" not in self.objective:
            raise UsageError("model.network and model.objective must name their class as _target_")


@dataclass(frozen=True)
class DataConfig:
    shares: dict[str, float]
    validation: tuple[str, ...]
    batch_size: int
    clips: Clipping = field(default_factory=Clipping)
    mixing: Mixing | None = None
    band: BandMixing | None = None  # for the band model, whose corpora hold beats and chords
    ensemble: EnsembleMixing | None = None  # for corpora of several voices
    # A run that resumes compares the songs that these give, so the folder may move.
    folder: str | None = field(default=None, compare=False)
    references: str | None = field(default=None, compare=False)
    columns: tuple[str, ...] | str | None = field(default=None, compare=False)
    hold_out: float = field(default=0.2, compare=False)

    def __post_init__(self) -> None:
        check_range(self, batch_size=(1, 2**16), hold_out=(0, 1))

    @property
    def column_names(self) -> tuple[str, ...] | None:
        return tuple(self.columns.split(",")) if isinstance(self.columns, str) else self.columns

    @property
    def clip_kind(self) -> ClipKind | None:
        return next((each for each in vars(self).values() if isinstance(each, ClipKind)), None)

    @property
    def is_folder_alone(self) -> bool:
        return self.folder is not None and FOLDER_SHARE not in self.shares


@dataclass(frozen=True)
class RunConfig:
    output_dir: str
    seed: int
    workers: int
    validate_every: int
    export: Literal["best", "last"]
    model: ModelConfig
    optimiser: Optimiser
    data: DataConfig
    corpus: dict[str, dict[str, Any]]
    trainer: dict[str, Any]
    logger: dict[str, Any]
    # A network that learns from lessons needs none of these three.
    features: FrontEnd = field(default_factory=FrontEnd)
    postprocess: dict[str, Any] = field(default_factory=dict)
    augmentation: Augmentation = field(default_factory=Augmentation)
    patience: int | None = None
    start_from: str | None = None
    teacher_steps: int = 0

    def __post_init__(self) -> None:
        check_range(self, seed=(0, 2**32), workers=(0, 1024), validate_every=(1, 1e9))
        check_range(self, patience=(1, 1e9), teacher_steps=(0, 1e9))
        if (self.model.system == BAND) != bool(self.data.band and self.data.folder is None):
            raise UsageError("model=band and data=band need each other, and take no data.folder")
        if self.has_lessons and (self.data.folder or self.start_from or len(self.shares) != 1):
            raise UsageError(
                f"model={self.model.system} learns from its one corpus of lessons, "
                "and takes no data.folder or start_from"
            )
        if is_for_choir(self.model.system) != bool(self.data.ensemble):
            raise UsageError("model=ensemble and data=ensemble need each other")
        known, names = self._described, ", ".join(self._described)
        if FOLDER_SHARE in self.shares.keys() - known.keys():
            raise UsageError(f"data.shares.{FOLDER_SHARE} needs data.folder")
        if not self.shares or not set(self.shares) <= set(known):
            raise UsageError(f"data.shares must weigh some of: {names}")
        if not set(self.corpora) <= set(known):
            raise UsageError(f"data.mixing.corpus and each other bank must be among: {names}")
        if not all(isinstance(known[name].get("folder"), str) for name in self.corpora):
            raise UsageError("each corpus needs a folder")
        if self.features.sample_rate != SAMPLE_RATE:
            raise UsageError(f"features.sample_rate must be the corpora's, {SAMPLE_RATE}")
        for key, default in (("max_steps", None), ("accumulate_grad_batches", 1)):
            count = self.trainer.get(key, default)
            if not isinstance(count, int) or count < 1:
                raise UsageError(f"trainer.{key} must be 1 or more, not {count!r}")

    @property
    def has_lessons(self) -> bool:
        return self.model.system in READERS

    @property
    def _described(self) -> dict[str, dict[str, Any]]:
        own = self.data.folder
        return self.corpus | ({} if own is None else {FOLDER_SHARE: {"folder": own}})

    @property
    def clip_kind(self) -> ClipKind | None:
        """A folder that is trained on alone gets nothing from a bank, which is a corpus of ours."""
        kind = self.data.clip_kind
        return None if kind and kind.banks and self.data.is_folder_alone else kind

    @property
    def shares(self) -> dict[str, float]:
        """A corpus without a share is neither made nor needed."""
        if self.data.is_folder_alone:
            return {FOLDER_SHARE: 1.0}
        return {name: share for name, share in self.data.shares.items() if share > 0}

    @property
    def corpora(self) -> list[str]:
        """The names of all that the run needs: the voices, and their backings."""
        return [*self.shares, *(self.clip_kind.banks if self.clip_kind else ())]

    @property
    def corpus_folders(self) -> dict[str, Path]:
        return {name: Path(self._described[name]["folder"]) for name in self.corpora}

    @property
    def labelled_folders(self) -> dict[str, Path]:
        """Those that hold a user's recordings and labels, and are no corpus yet."""

        def is_labelled(name: str, folder: Path) -> bool:
            if name == FOLDER_SHARE and self.data.folder is not None:
                return True
            return "_target_" not in self.corpus[name] and not (folder / MANIFEST).exists()

        folders = self.corpus_folders
        return {name: folders[name] for name in self.shares if is_labelled(name, folders[name])}

    @property
    def corpus_configs(self) -> list[dict[str, Any]]:
        """Of the corpora that `make_corpora` makes or finds: all but the labelled folders."""
        return [self.corpus[name] for name in self.corpora if name not in self.labelled_folders]

    @property
    def decoding(self) -> dict[str, Any]:
        if self.model.system == BAND or self.has_lessons:
            return {}
        decoder = decoder_class(self.model.system)
        if decoder is None:
            raise UsageError(f"{self.model.system!r} has no network")
        given = dict(self.postprocess)
        if self.mode_follows_labels:
            del given["mode"]
        return asdict(parse_settings(decoder.settings_type, given))

    @property
    def mode_follows_labels(self) -> bool:
        return self.postprocess.get("mode", "") is None

    @property
    def recipe(self) -> dict[str, Any]:
        """What makes it this run. It may go on under another trainer, logger or patience."""
        keys = ("seed", "start_from", "features", "model", "optimiser", "augmentation")
        return {key: getattr(self, key) for key in keys} | {
            "data": replace(self.data, shares=self.shares),
            "postprocess": self.decoding | {"mode": None},  # validation takes each set's own
            "corpus": {name: self._described[name].get("recipe") for name in self.corpora},
        }
