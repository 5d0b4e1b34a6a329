"""Folk tunes from ABC files, as pitches on a sixteenth-note grid."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import music21

from dtmst.errors import DataError
from dtmst.text import read_text

# music21 also has the Essen collection, whose licence is non-commercial.
COLLECTIONS = ("airdsAirs", "oneills1850", "ryansMammoth", "miscFolk")
MIN_NOTES = 8


@dataclass(frozen=True)
class AbcTune:
    name: str
    abc: str


def _abc_files(folder: str | None) -> list[Path]:
    if folder is None:
        root = Path(music21.__file__).parent / "corpus"
        return [path for name in COLLECTIONS for path in sorted((root / name).glob("*.abc"))]
    return sorted(path for path in Path(folder).rglob("*") if path.suffix.lower() == ".abc")


def _tunes_in(path: Path) -> Iterator[AbcTune]:
    text = re.sub(r"\r\n?", "\n", read_text(path))
    for number, abc in enumerate(re.split(r"^(?=X:)", text, flags=re.MULTILINE)[1:], start=1):
        yield AbcTune(f"{path.parent.name}/{path.name}#{number}", abc)


@cache
def list_tunes(folder: str | None) -> list[AbcTune]:
    """Each distinct tune under `folder`, or in music21's collections. Nothing is parsed yet."""
    by_music: dict[str, AbcTune] = {}
    for path in _abc_files(folder):
        for tune in _tunes_in(path):
            music = re.sub(r"^[A-Za-z]:.*|%.*|\s", "", tune.abc, flags=re.MULTILINE)
            by_music.setdefault(music, tune)
    if not by_music:
        raise DataError(f"{folder} has no .abc file with a tune (a tune starts with an X: line)")
    return list(by_music.values())


def read_melody(tune: AbcTune) -> list[tuple[int | None, int]]:
    """MIDI pitch (None for a rest) and length in sixteenths. Empty if the tune is unusable."""
    try:
        with warnings.catch_warnings(action="ignore"):
            score = music21.converter.parseData(tune.abc, format="abc")
        part = score.getElementsByClass(music21.stream.Part)[0]
        events = list(part.flatten().notesAndRests)
    except Exception:  # music21 raises anything from IndexError to its own on bad ABC
        return []

    melody: list[tuple[int | None, int]] = []
    elapsed, written = 0.0, 0
    for event in events:
        if isinstance(event, music21.harmony.Harmony):
            continue
        # Rounding positions, not lengths, keeps triplets from shifting what follows.
        elapsed += 4 * float(event.quarterLength)
        length = round(elapsed) - written
        if length == 0:
            continue
        written += length
        pitch = max((p.midi for p in event.pitches), default=None)
        if melody and melody[-1][0] == pitch and event.tie and event.tie.type != "start":
            length += melody.pop()[1]
        melody.append((pitch, length))
    return melody if sum(pitch is not None for pitch, _ in melody) >= MIN_NOTES else []
