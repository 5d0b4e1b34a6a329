"""Which of the files with a recording's name hold its labels, and whether those fit it."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

import soundfile

from dtmst.audio import Recording
from dtmst.errors import AudioError, DataError, warn
from dtmst.evaluation.chord_files import read_chords
from dtmst.formats import GENERAL_SUFFIXES, read_notes
from dtmst.formats.cells import NotNotesError
from dtmst.formats.pitch_curves import read_pitch_curve
from dtmst.music.score import Chord
from dtmst.notes import Note, PitchCurve

Content = TypeVar("Content")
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
        warn(f"{path} is longer than {recording.name}: some of its {what} lie {ending}")


class Labels(NamedTuple, Generic[Content]):
    path: Path  # to name in messages
    read: Callable[[], Content]
    song: str | None = None  # shared by the recordings that a split must keep together


def note_file(path: Path, columns: Sequence[str] | None = None) -> Labels[list[Note]]:
    return Labels(path, partial(read_notes, path, columns))


def curve_file(path: Path, titles: Sequence[str] = ()) -> Labels[PitchCurve]:
    return Labels(path, partial(read_pitch_curve, path, titles))


def fitting_curve(labels: Labels[PitchCurve], recording: Path) -> PitchCurve:
    curve = labels.read()
    sung = curve.voiced.reshape(len(curve.times), -1).any(axis=1)
    _check_fit(labels.path, recording, curve.times[sung].tolist(), "voiced frames")
    return curve


def fitting_chords(path: Path, recording: Path) -> list[Chord]:
    chords = read_chords(path)
    _check_fit(path, recording, [chord.onset for chord in chords], "chords")
    return chords


def first_notes(
    candidates: Iterable[Labels[list[Note]]], recording: Path, *, are_needed: bool
) -> tuple[Labels[list[Note]] | None, list[Note]]:
    """A file that holds something else gives way to the next. A broken note file does not."""
    found, notes, skipped = None, [], {}
    for labels in candidates:
        try:
            found, notes = labels, labels.read()
        except NotNotesError as error:
            skipped[labels.path] = str(error)
            continue
        if notes or labels.path.suffix.lower() not in GENERAL_SUFFIXES:
            _check_fit(labels.path, recording, [(n.onset + n.offset) / 2 for n in notes], "notes")
            break
        skipped[labels.path] = f"{labels.path} holds no notes"
    if found and found.path in skipped:
        if are_needed:  # an empty text counts only for want of anything else
            return found, []
        found = None
    for path, reason in skipped.items():
        if are_needed and not found and path.suffix.lower() not in GENERAL_SUFFIXES:
            raise DataError(reason)
        warn(f"{path.name} is passed over, since it is no note file ({reason})")
    return found, notes
