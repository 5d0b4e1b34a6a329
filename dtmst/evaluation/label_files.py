"""Which of the files with a recording's name hold its labels, and whether those fit it."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import soundfile

from dtmst.audio import Recording
from dtmst.errors import AudioError, DataError, DtmstWarning
from dtmst.formats import GENERAL_SUFFIXES, read_notes, why_unrelated
from dtmst.formats.cells import NotNotesError
from dtmst.notes import Note, PitchCurve

OVERHANG_S = 1.0  # by which labels may outlast their recording without a warning; set by hand
COUNTING_RATE = 8000  # at which a recording is decoded only to find its length
MOST_NAMED = 20
_STATE_THEIR_LENGTH = (".wav", ".flac", ".aif", ".aiff", ".ogg", ".opus")


def index_files(folder: Path) -> dict[str, Path]:
    """Every file below `folder`, by its relative path in lower case."""
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return {path.relative_to(folder).as_posix().lower(): path for path in files}


def named_files(files: Mapping[str, Path], name: str, suffixes: Iterable[str]) -> list[Path]:
    """Those with the stem `name`, in the order of `suffixes`."""
    return [files[key] for suffix in suffixes if (key := name.lower() + suffix) in files]


def first_few(names: Sequence[object]) -> list[str]:
    """For the screen. A set may hold thousands of files without labels, such as its stems."""
    more = len(names) - MOST_NAMED
    return [
        *map(str, names[:MOST_NAMED]),
        *([f"each of {more} more recordings"] if more > 0 else []),
    ]


def _warn(message: str) -> None:
    warnings.warn(message, DtmstWarning, stacklevel=2)


def _length_s(recording: Path, needed_s: float) -> float:
    """The length, or any from `needed_s` up if it is at least that. Endless if it is unreadable."""
    if recording.suffix.lower() in _STATE_THEIR_LENGTH:  # which saves decoding them
        with suppress(soundfile.SoundFileError, OSError), recording.open("rb") as file:
            if soundfile.info(file).duration >= needed_s:
                return needed_s
    seconds = 0.0
    try:
        for block in Recording(recording, on_warning=lambda message: None).blocks(COUNTING_RATE):
            if (seconds := seconds + len(block) / COUNTING_RATE) >= needed_s:
                break
    except AudioError:  # which is reported when it is transcribed
        return math.inf
    return seconds


def _check_fit(path: Path, recording: Path, times: Sequence[float], what: str) -> None:
    """Refuse labels that mostly lie after the recording's end, and warn of a few that do."""
    last_s = max(times, default=0)
    length_s = _length_s(recording, last_s) if last_s else math.inf
    ending = f"after its end at {length_s:.1f} s"
    if sum(time > length_s for time in times) > len(times) / 2:
        raise DataError(
            f"{path} does not fit {recording.name}: most of its {what} lie {ending}; "
            "are its times in seconds, and is it for this recording?"
        )
    if last_s > length_s + OVERHANG_S:
        _warn(f"{path} is longer than {recording.name}: some of its {what} lie {ending}")


def fitting_notes(path: Path, recording: Path, notes: list[Note]) -> list[Note]:
    _check_fit(path, recording, [(note.onset + note.offset) / 2 for note in notes], "notes")
    return notes


def fitting_curve(path: Path, recording: Path, curve: PitchCurve) -> PitchCurve:
    sung = curve.voiced.reshape(len(curve.times), -1).any(axis=1)
    _check_fit(path, recording, curve.times[sung].tolist(), "voiced frames")
    return curve


class NoteFile(NamedTuple):
    path: Path | None
    notes: list[Note]
    unrelated: dict[Path, str]  # other files of its stem, each with the reason

    def warn_of_unrelated(self) -> None:
        for path, reason in self.unrelated.items():
            _warn(f"{path.name} is passed over, since it is no note file ({reason})")


def first_note_file(
    paths: Sequence[Path], recording: Path, columns: Sequence[str] | None
) -> NoteFile:
    """A file that holds something else gives way to the next. A broken note file does not."""
    unrelated: dict[Path, str] = {}
    for number, path in enumerate(paths):
        try:
            notes = fitting_notes(path, recording, read_notes(path, columns))
        except NotNotesError as error:
            unrelated[path] = str(error)
            continue
        if not notes and path.suffix.lower() in GENERAL_SUFFIXES and path != paths[-1]:
            unrelated[path] = f"{path} holds no notes"
            continue
        others = {other: why_unrelated(other, columns) for other in paths[number + 1 :]}
        return NoteFile(path, notes, unrelated | {key: why for key, why in others.items() if why})
    return NoteFile(None, [], unrelated)
