"""The labelled folders of a run, each as a corpus that later runs use again."""

from dataclasses import dataclass, replace
from pathlib import Path

from dtmst.errors import UsageError, warn
from dtmst.evaluation.datasets import Dataset
from dtmst.training.config import DataConfig
from dtmst.training.fingerprints import fingerprint
from dtmst.training.labelled import read_labelled_folder, write_corpus
from dtmst.training.locks import locked
from dtmst.training.splits import Split, choose_split
from dtmst.training.validation import by_one_kind_of_label

PREPARED = Path("corpora")  # where the configs put all others
SPLIT_SEED = 0  # not the run's, so that the runs of a sweep are scored on the same recordings


@dataclass(frozen=True)
class LabelledFolder:
    name: str  # that of its share
    corpus: Path
    split: Split

    @property
    def validation(self) -> Dataset:
        """The user's own files and labels, so that `dtmst evaluate` gives the same scores."""
        return replace(by_one_kind_of_label(self.split.valid), name=self.name)

    def prepare(self) -> None:
        print(self.split.summary, flush=True)
        with locked(self.corpus, wait=True):
            misfits = write_corpus(self.corpus, self.split, always_bar=True)
        for remark in (*self.split.remarks, *misfits):
            warn(remark)


def read_folder(name: str, folder: Path, data: DataConfig) -> LabelledFolder:
    """Check it and split it. Nothing is written yet."""
    if PREPARED.resolve().is_relative_to(folder.resolve()):
        raise UsageError(f"run this from outside {folder}, since {PREPARED}/ will hold recordings")
    references = Path(data.references) if data.references else None
    choice = (folder.resolve(), references and references.resolve(), data.columns, data.hold_out)
    digest = fingerprint(" ".join(map(str, choice)))
    corpus = PREPARED / f"{folder.resolve().name}-{digest[:8]}"
    dataset = read_labelled_folder(folder, data.column_names, references, corpus)
    split = choose_split(dataset, data.hold_out, SPLIT_SEED, for_choir=bool(data.ensemble))
    return LabelledFolder(name, corpus, split)
