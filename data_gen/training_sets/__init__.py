"""The sets from which the shipped weights learnt: an address and a list of files for each."""

import csv
from collections.abc import Iterable
from pathlib import Path, PurePosixPath

from dtmst.audio import find_recordings
from dtmst.errors import DataError, warn
from dtmst.evaluation.datasets import data_folder

LISTS = Path(__file__).parent  # it holds <set>.csv
ONE_BY_ONE = "the address of each file in its list"
ADDRESSES = {
    "pjs": "https://sites.google.com/site/shinnosuketakamichi/research-topics/pjs_corpus and "
    "https://github.com/UtaUtaUtau/pjs-manual-labels",
    "makam": "https://github.com/MTG/turkish-makam-acapella-sections-dataset",
    "csd": "https://zenodo.org/record/2649950",
    "vocobox": "https://github.com/vocobox/human-voice-dataset",
    "legato": "https://github.com/sfzinstruments/legato_vocal_tutorial",
    "speech": "https://www.openslr.org/12",
    "rooms": "https://github.com/andibrae/Reverb.js",
    "noise": "https://github.com/karolpiczak/ESC-10",
    "soloists": ONE_BY_ONE,
    "instrumental": ONE_BY_ONE,
    "songs": ONE_BY_ONE,
    "mirex05": "http://labrosa.ee.columbia.edu/projects/melody/mirex05TrainFiles.zip",
    "scores": "https://github.com/00sapo/OpenEWLD and https://github.com/OpenScore/Lieder and "
    "https://github.com/mzealey/openhymnal",
}


def list_of(name: str) -> Path:
    return LISTS / f"{name}.csv"


def _plain(name: str) -> str:
    """So that `york_minster` is `YorkMinster` too."""
    return name.lower().replace("_", "")


def missing_files(name: str) -> list[str]:
    """Those of its list that the user's copy lacks, in any format and under either name."""
    try:
        folder = data_folder(name)
    except DataError as error:
        cause = str(error).partition(": see ")[0]
        raise DataError(
            f"{cause}: get it from {ADDRESSES[name]}, as {list_of(name)} lists it"
        ) from error
    files = folder.rglob("*.*") if name == "scores" else find_recordings(folder)
    paths = (path.relative_to(folder).with_suffix("") for path in files)
    found = {PurePosixPath(_plain(path.as_posix())) for path in paths}
    with list_of(name).open(encoding="utf-8", newline="") as file:
        names = [(row["file"], row.get("published_as")) for row in csv.DictReader(file)]
    return [
        ours
        for ours, theirs in names
        if PurePosixPath(_plain(ours)) not in found
        and not any(path.match(_plain(each)) for each in (ours, theirs or ours) for path in found)
    ]


def check_sets(names: Iterable[str]) -> None:
    """Name all that are missing. Other recordings will do, so missing files only get a warning."""
    problems = []
    for name in (name for name in dict.fromkeys(names) if name in ADDRESSES):
        try:
            missing = missing_files(name)
        except DataError as error:
            problems.append(str(error))
            continue
        if missing:
            message = (
                f"the data set {name} lacks {len(missing)} of the files from which the shipped "
                f"weights learnt, such as {missing[0]}; python -m data_gen.training_sets names all"
            )
            warn(message)
    if problems:
        raise DataError("\n".join(problems))
