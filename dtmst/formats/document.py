"""All that a writer may need: the notes, where they came from, and the user's wishes."""

import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from types import SimpleNamespace
from typing import Any

import numpy as np

from dtmst.audio import Recording
from dtmst.errors import DtmstWarning, OutputError
from dtmst.music.key import Key
from dtmst.music.metre import Metre
from dtmst.notation.score import Score, write_down
from dtmst.notation.tempo import TEMPI
from dtmst.notes import VOICES, Band, Note, PitchCurve
from dtmst.options import MusicOptions, check_options
from dtmst.settings import check_range

WRITABLE_S = 1e6  # of a note that can be written; set by hand
# Control characters, and the stand-ins for bytes of a name that are not UTF-8.
_NOT_TEXT = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_SURROGATE = re.compile("[\ud800-\udfff]")


def in_one_line(lyric: str | None) -> str | None:
    """Fit for any text format."""
    return lyric and (" ".join(_NOT_TEXT.sub(" ", lyric).split()) or None)


def score_of(notes: Sequence[Note], options: MusicOptions, band: Band | None = None) -> Score:
    metre, key = options.get("metre"), options.get("key")
    return write_down(
        notes,
        tempo=options.get("tempo"),
        metre=None if metre is None else Metre.parse(metre),
        key=None if key is None else Key.parse(key),
        band=band,
        click=bool(options.get("quantise")),
    )


def check_music(values: Mapping[str, Any]) -> MusicOptions:
    """The music options among `values`. A wrong one is found here, before any work starts."""
    options = check_options(MusicOptions, values)
    check_range(SimpleNamespace(**options), tempo=TEMPI, transpose=(-127, 127))
    score_of([], options)
    return options


@dataclass(frozen=True, eq=False)
class Document:
    """What every format is written from."""

    notes: Sequence[Note]
    curve: PitchCurve
    recording: Recording | None
    options: MusicOptions
    name: str | None = None  # for the title, in place of the recording's
    band: Band | None = None
    shift: float = 0.0  # the semitones by which the notes' numbers lie above what sounded
    heard: Sequence[Note] = ()  # the notes before any edit

    def __post_init__(self) -> None:
        for note in self.notes:  # a program may have edited them
            if not (0 <= note.onset < note.offset < WRITABLE_S and 0 <= note.pitch <= 127):
                raise OutputError(f"cannot write {note}: its times or pitch are out of range")
            if note.voice not in self.voices:
                raise OutputError(f"cannot write {note}: a choir has {', '.join(VOICES)}")
            if not isinstance(note.lyric, str | None) or _SURROGATE.search(note.lyric or ""):
                raise OutputError(f"cannot write {note}: its lyric must be text")

    @cached_property
    def transposed(self) -> "Document":
        """With the option `transpose` carried out. A key that the user gives moves along."""
        if not (step := self.options.get("transpose")):
            return self
        if not all(0 <= note.pitch + step <= 127 for note in self.notes):
            raise OutputError(f"transposing by {step} takes notes outside MIDI's range")
        key = self.options.get("key")
        options = self.options.copy()
        options.update({"transpose": None, "key": key and str(Key.parse(key).transposed(step))})
        return replace(
            self,
            notes=[replace(note, pitch=note.pitch + step) for note in self.notes],
            heard=[replace(note, pitch=note.pitch + step) for note in self.heard],
            options=options,
            band=self.band and replace(self.band, chroma=np.roll(self.band.chroma, step)),
            shift=self.shift + step,
        )

    @cached_property
    def voices(self) -> tuple[str | None, ...]:
        """A single singer's is None."""
        is_choir = self.curve.hz.ndim == 2 or any(note.voice for note in self.notes)
        return VOICES if is_choir else (None,)

    @property
    def title(self) -> str:
        """The recording's name, fit for any text format."""
        path = self.recording.path if self.recording else None
        return _NOT_TEXT.sub("\ufffd", self.name or (path.stem if path else ""))

    @property
    def duration_s(self) -> float:
        return float(max(self.curve.times.max(initial=0.001), *(n.offset for n in self.notes), 0))

    def line(self, voice: str | None) -> list[Note]:
        """One voice's notes in order, each ending before the next begins."""
        notes = sorted((n for n in self.notes if n.voice == voice), key=lambda note: note.onset)
        notes = [replace(n, lyric=in_one_line(n.lyric)) if n.lyric else n for n in notes]
        cut = [replace(a, offset=min(a.offset, b.onset)) for a, b in pairwise(notes)]
        return [*cut, *notes[-1:]]

    def warn_if_wordless(self, format_name: str) -> None:
        if self.notes and not any(note.lyric for note in self.notes):
            message = f"the {format_name} file has no words, since no lyrics were given"
            warnings.warn(message, DtmstWarning, stacklevel=2)

    def curve_of(self, voice: str | None) -> PitchCurve:
        if self.curve.hz.ndim == 1:
            return self.curve
        column = self.voices.index(voice)
        return PitchCurve(self.curve.times, self.curve.hz[:, column], self.curve.voiced[:, column])

    @cached_property
    def score(self) -> Score:
        notes = [note for each in self.voices for note in self.line(each)]
        return score_of(notes, self.options, self.band)
