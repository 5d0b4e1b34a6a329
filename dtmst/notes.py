"""The vocabulary of results: notes and pitch curves."""

import re
from collections.abc import Sequence
from dataclasses import Field, dataclass, field, fields, replace
from typing import Any, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.floating[Any]]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]

VOICES = ("soprano", "alto", "tenor", "bass")
_PITCH_CLASSES = ("C", "C#", "D", "Eb", "E", "F", "F#", "G", "G#", "A", "Bb", "B")
_PITCH_NAME = re.compile(r"([A-G])([#♯b♭]?)(-?\d)(?: *([+-]\d+(?:\.\d+)?) *(?:c|cents?)?)?", re.I)


@dataclass(frozen=True)
class Note:
    """Onset and offset in seconds, pitch as a MIDI number, confidence from 0 to 1.

    Velocity is MIDI's, from 1 to 127. It follows from loudness, and so is left out of `==`.
    In a choir, `voice` names its part. A lyric is a syllable, which ends in `-` where its word
    goes on, or `_` for a note that holds the syllable before. The first syllable of each line of
    the lyrics has `starts_line`.
    """

    # Tables, JSON, live output and the page carry every field that is declared here.
    # `NoteField` explains the metadata.
    onset: float = field(metadata={"decimals": 3})
    offset: float = field(metadata={"decimals": 3})
    pitch: float = field(metadata={"decimals": 2, "pad_zeros": False})
    confidence: float = field(default=1.0, metadata={"decimals": 3})
    velocity: int = field(default=90, compare=False, metadata={"decimals": 0, "is_live": False})
    voice: str | None = None
    lyric: str | None = field(default=None, metadata={"is_live": False})
    starts_line: bool | None = field(
        default=None, compare=False, metadata={"is_live": False, "is_in_tables": False}
    )

    @property
    def semitone(self) -> int:
        """The nearest whole MIDI number to the pitch as our files give it, in whole cents."""
        return round(round(float(self.pitch), 2))

    @property
    def is_spoken(self) -> bool:
        """Whether it only marks a syllable that was spoken or not heard, and has no real pitch."""
        return not round(float(self.confidence), 3)

    def rounded(self) -> "Note":
        """As exact as our files give it, and at least a millisecond long."""
        values = {each.name: each.value(self) for each in NOTE_FIELDS}
        values["offset"] = max(values["offset"], round(values["onset"] + 0.001, 3))
        return type(self)(**values)


@dataclass(frozen=True)
class NoteField:
    """How files and messages give a field of `Note`."""

    name: str
    kind: type  # float, int, bool or str
    is_optional: bool  # None by default, and left out where it is None
    decimals: int | None = None  # None for text, and for a number that is not rounded
    pad_zeros: bool = True  # whether a table gives 0.500 for 0.5
    is_live: bool = True  # whether it is known before the recording has ended
    is_in_tables: bool = True

    def value(self, note: Note) -> Any:
        value = getattr(note, self.name)
        if value is None or self.decimals is None:
            return value
        return self.kind(round(float(value), self.decimals))

    def cell(self, note: Note) -> str:
        value = getattr(note, self.name)
        if value is None or not self.decimals:
            return "" if value is None else str(value)
        return f"{value:.{self.decimals}f}" if self.pad_zeros else f"{self.value(note):g}"


def _described(declared: Field[Any]) -> NoteField:
    kind: Any = (*get_args(declared.type), declared.type)[0]  # the X of `X | None`
    return NoteField(declared.name, kind, declared.default is None, **declared.metadata)


NOTE_FIELDS = tuple(map(_described, fields(Note)))


def note_values(note: Note, *, live: bool = False) -> dict[str, Any]:
    """The rounded fields by name, for JSON. With `live`, only those that a stream knows."""
    values = {each.name: each.value(note) for each in NOTE_FIELDS if each.is_live or not live}
    return {name: value for name, value in values.items() if value is not None}


def voice_names(kinds: Sequence[str]) -> tuple[str, ...]:
    """For parts of these `VOICES`. Two of a kind become `soprano 1` and `soprano 2`."""
    return tuple(
        f"{kind} {kinds[: n + 1].count(kind)}" if kinds.count(kind) > 1 else kind
        for n, kind in enumerate(kinds)
    )


def midi_to_hz(pitch: ArrayLike) -> Floats:
    return np.asarray(440.0 * 2.0 ** ((np.asarray(pitch, dtype=float) - 69.0) / 12.0))


def hz_to_midi(hz: ArrayLike) -> Floats:
    return np.asarray(69.0 + 12.0 * np.log2(np.asarray(hz, dtype=float) / 440.0))


def median(values: ArrayLike) -> Floats:
    """Along the last axis. NumPy's own imports its masked arrays, which slows a command's start."""
    ordered = np.sort(values)
    size = ordered.shape[-1]
    return np.asarray((ordered[..., (size - 1) // 2] + ordered[..., size // 2]) / 2)


def pitch_name(pitch: float) -> str:
    """A MIDI number as people write it: C4 is middle C, and C4+23 lies 23 cents above it."""
    semitone, cents = divmod(round(100 * pitch) + 50, 100)
    name = f"{_PITCH_CLASSES[semitone % 12]}{semitone // 12 - 1}"
    return name if cents == 50 else f"{name}{cents - 50:+d}"


def named_pitch(text: str) -> float | None:
    """The MIDI number, or None if `text` is no name."""
    name = _PITCH_NAME.fullmatch(text.strip())
    if not name:
        return None
    step = _PITCH_CLASSES.index(name[1].upper()) + {"": 0, "#": 1, "♯": 1}.get(name[2], -1)
    return 12 * (int(name[3]) + 1) + step + float(name[4] or 0) / 100


@dataclass(frozen=True, eq=False)
class PitchCurve:
    """For each frame: its time in seconds, the best guess in Hz, and whether it is voiced.

    For a choir, `hz` and `voiced` have a column for each of `voices`, from top to bottom.
    Our own networks add `onset`, the probability that a note starts there. No file keeps it.
    """

    times: Floats
    hz: Floats
    voiced: Mask
    voices: tuple[str, ...] = VOICES
    onset: Floats | None = field(default=None, repr=False)

    def by_voice(self) -> dict[str | None, "PitchCurve"]:
        """A single singer's name is None."""
        if self.hz.ndim == 1:
            return {None: self}
        columns = zip(self.voices, self.hz.T, self.voiced.T, strict=True)
        return {name: PitchCurve(self.times, hz, voiced) for name, hz, voiced in columns}

    def sung_during(self, note: Note) -> tuple[Floats, Floats]:
        """The times and the MIDI numbers of one voice's voiced frames within a note."""
        frames = slice(*np.searchsorted(self.times, [note.onset, note.offset]))
        voiced = self.voiced[frames] & (self.hz[frames] > 0)
        return self.times[frames][voiced], hz_to_midi(self.hz[frames][voiced])

    def rounded(self) -> "PitchCurve":
        """As exact as our files give it."""
        times, hz = np.asarray(self.times, float).round(3), np.asarray(self.hz, float).round(2)
        return replace(self, times=times, hz=hz, voiced=np.logical_and(self.voiced, hz > 0))


NO_CURVE = PitchCurve(np.zeros(0), np.zeros(0), np.zeros(0, dtype=bool))


@dataclass(frozen=True, eq=False)
class Part:
    """One voice. Its notes are in order, and each ends before the next begins."""

    name: str | None  # None for a single singer
    notes: list[Note]
    curve: PitchCurve
