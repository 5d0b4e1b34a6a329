"""The one result: every system and every reader returns it, and every format is written from it."""

import io
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, BinaryIO, Unpack, cast

from dtmst.audio import Recording
from dtmst.decoding.tuning import tuning_shift
from dtmst.errors import OutputError, require_extra, warn
from dtmst.music.band import Band
from dtmst.music.harte import transposed_chord
from dtmst.music.key import Key
from dtmst.music.metre import Metre, Ticks
from dtmst.music.score import Chord, Score, Section, TimedLabels
from dtmst.music.voices import chosen_part, voice_kind
from dtmst.notation.holding import at_tempo, in_metre, sped_up, with_bar_starts, write_onto
from dtmst.notation.own_marks import OwnMarks, with_own_marks
from dtmst.notation.score import Click, write_down
from dtmst.notation.tempo import TEMPI
from dtmst.notes import NO_CURVE, VOICES, Note, Part, PitchCurve, median
from dtmst.options import MusicOptions, TranscribeOptions, check_keywords, check_options, takes
from dtmst.saving import FORMATS, format_for, write_whole
from dtmst.settings import check_range
from dtmst.text import as_text, in_one_line

if TYPE_CHECKING:
    from pretty_midi import PrettyMIDI

WRITABLE_S = 1e6  # of a note that can be written; set by hand
_SURROGATE = re.compile("[\ud800-\udfff]")


def check_music(values: Mapping[str, Any]) -> MusicOptions:
    """The music options among `values`, with None for each that is not given.

    A wrong one is found here, before any work starts.
    """
    options = check_options(MusicOptions, values)
    check_range(SimpleNamespace(**options), tempo=TEMPI, transpose=(-127, 127))
    for name, kind in (("metre", Metre), ("key", Key)):
        if options.get(name) is not None:
            kind.parse(options.get(name))
    given = {name: None if values.get(name) is None else each for name, each in options.items()}
    return cast(MusicOptions, given)


def _line(notes: Sequence[Note]) -> list[Note]:
    """In order, each ending before the next begins, and with a lyric that fits any text format."""
    notes = sorted(notes, key=lambda note: note.onset)
    notes = [replace(n, lyric=in_one_line(n.lyric)) if n.lyric else n for n in notes]
    return [*(replace(a, offset=min(a.offset, b.onset)) for a, b in pairwise(notes)), *notes[-1:]]


def _from_top_to_bottom(notes: Sequence[Note]) -> list[str]:
    def place(voice: str) -> float:
        return -float(median([note.pitch for note in notes if note.voice == voice]))

    voices = dict.fromkeys(note.voice for note in notes if note.voice)
    if not all(map(voice_kind, voices)):
        return sorted(voices, key=place)
    return sorted(voices, key=lambda name: (VOICES.index(name.split()[0]), len(name), name))


@dataclass(frozen=True, eq=False)
class Transcription:
    """All that is known of a take. The notes and the curve are always at the sung pitch.

    Attributes:
        notes: Those of all voices, in order of time. A program may edit the list.
        source: What the recording was taken for: `solo`, `mix` or `choir`.
        band: What the accompaniment of a mix says, unless it has neither a beat nor chords.
        headings: For each time that a headed paragraph of the lyrics is sung, its start in seconds
            and its label, such as `Verse 1`.
        given_chords: The chords in the user's lyrics, in the sung key: the time of each one's
            syllable, and its label in Harte's syntax.
        heard: The notes as they were before any edit.
        choice: The options with which it was transcribed, as far as they hold no file or text.
        options: The user's wishes for writing it, which `save` adds to.
        bar_starts: Times in seconds at which the user has said that a bar starts.
        own_marks: The chords and the sections, if the user has corrected them.
        grid: A score whose bars, tempi, keys and chords are held. Without it, they are estimated
            from the notes.
    """

    notes: list[Note]
    pitch_curve: PitchCurve = field(default=NO_CURVE, repr=False)
    _: KW_ONLY
    source: str = field(default="solo", repr=False)
    title: str = field(default="", repr=False)
    artist: str = field(default="", repr=False)
    recording_name: str = field(default="", repr=False)  # of its file, which a chart names
    is_video: bool = field(default=False, repr=False)  # whether that file has a moving picture
    # A picture and a preview read it again, so that no other use has to keep the samples.
    recording: Recording | None = field(default=None, repr=False)
    band: Band | None = field(default=None, repr=False)
    headings: TimedLabels = field(default=(), repr=False)
    given_chords: TimedLabels = field(default=(), repr=False)
    heard: Sequence[Note] = field(default=(), repr=False)
    choice: TranscribeOptions = field(default_factory=TranscribeOptions, repr=False)
    options: MusicOptions = field(default_factory=MusicOptions, repr=False)
    bar_starts: Sequence[float] = field(default=(), repr=False)
    own_marks: OwnMarks = field(default=OwnMarks(), repr=False)
    grid: Score | None = field(default=None, repr=False)

    @property
    def parts(self) -> list[Part]:
        """One for each voice, from top to bottom. A single singer's has no name."""
        curves = self.pitch_curve.by_voice()
        if None in curves and (voices := _from_top_to_bottom(self.notes)):
            curves = dict.fromkeys(voices, curves[None] if len(voices) == 1 else NO_CURVE)
        return [
            Part(name, _line([note for note in self.notes if note.voice == name]), curve)
            for name, curve in curves.items()
        ]

    @property
    def shift(self) -> float:
        """The semitones by which the notes' numbers lie above the curve, through the tuning."""
        return tuning_shift(self.choice.get("tuning"))

    @property
    def duration_s(self) -> float:
        ends = (note.offset for note in self.notes)
        return float(max(self.pitch_curve.times.max(initial=0.001), *ends, 0))

    def _spans(self, marks: Mapping[Ticks, str]) -> list[tuple[float, float, str]]:
        """The first and the last bar may reach beyond what was heard."""
        times = self.pitch_curve.times
        first_s, last_s = (float(times[0]), self.duration_s) if len(times) else (0.0, WRITABLE_S)
        spans = (
            (max(a, first_s), min(b, last_s), label) for a, b, label in self.score.spans(marks)
        )
        return [span for span in spans if span[1] - span[0] > 0.001]

    @property
    def chords(self) -> list[Chord]:
        if not (self.grid or self.band or self.given_chords or self.own_marks.chords):
            return []
        return [Chord(*each) for each in self._spans(self.score.chords)]

    @property
    def sections(self) -> list[Section]:
        if not (self.grid or self.band or self.headings or self.own_marks.sections):
            return []
        return [Section(*each) for each in self._spans(self.score.sections)]

    def estimated(self, *, heard_click: bool = False) -> Score:
        """A new score. A click had the options' tempo and metre, and began with the recording."""
        parts, metre, key = self.parts, self.options.get("metre"), self.options.get("key")
        click: Click = "possible" if self.options.get("quantise") else "none"
        return write_down(
            [note for part in parts for note in part.notes],
            parts=[part.name for part in parts],
            tempo=self.options.get("tempo"),
            metre=None if metre is None else Metre.parse(metre),
            key=None if key is None else Key.parse(key),
            band=self.band,
            headings=self.headings,
            given_chords=self.given_chords,
            click="certain" if heard_click else click,
        )

    @cached_property
    def held_grid(self) -> Score:
        """The notes on `grid`, or else the estimate with the user's bar starts."""
        if self.grid is None:
            return with_bar_starts(self.estimated(), self.bar_starts)
        parts = self.parts
        notes = [note for part in parts for note in part.notes]
        return write_onto(notes, self.grid, [part.name for part in parts])

    @cached_property
    def score(self) -> Score:
        """The notes as they are written, with the user's key, clef, chords and sections."""
        key, clef = self.options.get("key"), self.options.get("clef")
        score = self.held_grid.in_key(Key.parse(key)) if key else self.held_grid
        score = with_own_marks(score, self.own_marks)
        if clef and len(score.parts) == 1:
            score = replace(score, parts=(replace(score.parts[0], clef=clef),))
        return replace(score, chords={}) if self.options.get("chords") is False else score

    @cached_property
    def transposed(self) -> "Transcription":
        """With the option `transpose` carried out. The keys move along."""
        if not (step := self.options.get("transpose")):
            return self
        if not all(0 <= note.pitch + step <= 127 for note in self.notes):
            raise OutputError(f"transposing by {step} takes notes outside MIDI's range")
        return replace(
            self,
            notes=[replace(note, pitch=note.pitch + step) for note in self.notes],
            heard=[replace(note, pitch=note.pitch + step) for note in self.heard],
            pitch_curve=replace(self.pitch_curve, hz=self.pitch_curve.hz * 2 ** (step / 12)),
            band=self.band and self.band.transposed(step),
            given_chords=tuple((at, transposed_chord(c, step)) for at, c in self.given_chords),
            options=self.options | {"transpose": None, "key": None},  # the grid has both now
            own_marks=OwnMarks(),
            grid=self.score.transposed(step),
        )

    def only(self, name: str | None) -> "Transcription":
        """This one of its parts, in the bars and the key that all of them have."""
        parts, options = self.parts, self.options | {"part": None}
        if name is None or len(parts) == 1:
            return replace(self, options=options)
        (own,) = (part.curve for part in parts if part.name == name)
        notes, heard = ([n for n in each if n.voice == name] for each in (self.notes, self.heard))
        curve = PitchCurve(own.times, own.hz[:, None], own.voiced[:, None], (name,))
        grid = self.held_grid.only(name)
        return replace(
            self, notes=notes, heard=heard, pitch_curve=curve, options=options, grid=grid
        )

    @property
    def part_name(self) -> str | None:
        """The voice that the option `part` means, if it is given and there are voices."""
        part = self.options.get("part")
        return chosen_part([p.name for p in self.parts], part, "the score") if part else None

    @cached_property
    def chosen(self) -> "Transcription":
        """With the option `part` carried out."""
        return self.only(self.part_name) if self.options.get("part") else self

    def with_options(self, values: Mapping[str, Any]) -> "Transcription":
        """The music options among `values` replace its own.

        A new tempo or metre has singing written down anew. A published score keeps its rhythm.
        """
        given = {name: each for name, each in check_music(values).items() if each is not None}
        title, artist = str(given.pop("title", self.title)), str(given.pop("artist", self.artist))
        options = check_music({**self.options, **given})
        take = replace(self, title=title, artist=artist, options=options)
        if "part" in given and not take.part_name:
            warn("part is ignored, since there is only one voice")
        if "clef" in given and len(self.parts) > 1 and not take.part_name:
            warn("clef is ignored, since there are several voices")
        grid, tempo, metre = self.grid, options["tempo"], options["metre"]
        if grid and grid.is_published:
            return take._rearranged(grid)
        was_on_click = self.options.get("quantise") and self.options.get("tempo")
        if grid and (
            tempo not in (self.options.get("tempo"), grid.tempo)
            or (metre and Metre.parse(metre) != grid.metre)
            or (tempo and bool(options["quantise"]) != bool(was_on_click))
        ):
            grid = None
        return replace(take, grid=grid)

    def _rearranged(self, grid: Score) -> "Transcription":
        """A published score in the metre and at the tempo of the options."""
        tempo, metre = self.options.get("tempo"), self.options.get("metre")
        if metre and Metre.parse(metre) != grid.metre:
            grid = in_metre(grid, Metre.parse(metre))
        if not tempo or tempo == grid.tempo:
            return replace(self, grid=grid)
        speed = tempo / grid.tempo
        notes, heard = ([sped_up(n, speed) for n in each] for each in (self.notes, self.heard))
        grid = at_tempo(replace(self, grid=grid).held_grid, tempo)
        return replace(
            self, notes=notes, heard=heard, own_marks=self.own_marks.sped_up(speed), grid=grid
        )

    @cached_property
    def _writable(self) -> "Transcription":
        """Checked, since a program may have edited the notes, and as exact as our JSON keeps it.

        So a file is the same whether it is written now or converted from that JSON later.
        """
        for note in self.notes:
            if not (0 <= note.onset < note.offset < WRITABLE_S and 0 <= note.pitch <= 127):
                raise OutputError(f"cannot write {note}: its times or pitch are out of range")
            for text in (note.lyric, note.voice):
                if not isinstance(text, str | None) or _SURROGATE.search(text or ""):
                    raise OutputError(f"cannot write {note}: its voice and its lyric must be text")
        voices = [part.name for part in self.parts]
        for note in self.notes:
            if note.voice not in voices:
                known = ", ".join(map(str, voices))
                raise OutputError(f"cannot write {note}: a choir has {known}")
        return replace(
            self,
            pitch_curve=self.pitch_curve.rounded(),
            band=self.band and self.band.rounded(),
            title=as_text(self.title),
            artist=as_text(self.artist),
            recording_name=as_text(self.recording_name),
        )

    def write(self, target: Path | BinaryIO, format: str, *, overwrite: bool = True) -> None:
        """`save` for a known format. Several files share one score: edit no note between them."""
        entry = FORMATS[format]
        take = self._writable if entry.has_all_parts else self._writable.chosen
        take = take if entry.is_as_sung else take.transposed
        write_whole(take, target, format, overwrite=overwrite)

    @takes(MusicOptions)
    def save(
        self,
        path: str | os.PathLike[str] | BinaryIO,
        format: str | None = None,
        **options: Unpack[MusicOptions],
    ) -> None:
        """Write the notes, whole or not at all. An option that is left out keeps its stored value.

        Args:
            path: A file's path, or an open binary file, which need not be seekable and stays open.
            format: Such as `mid` or `csv`. By default, the one that the file's suffix names.

        Raises:
            DtmstError: If an option is wrong, or the file cannot be written.
        """
        check_keywords(MusicOptions, options)
        target = Path(path) if isinstance(path, str | os.PathLike) else path
        self.with_options(options).write(target, format_for(target, format))

    @takes(MusicOptions)
    def to_pretty_midi(self, **options: Unpack[MusicOptions]) -> "PrettyMIDI":
        """The MIDI file that `save` would write, as a `pretty_midi.PrettyMIDI`.

        Raises:
            DtmstError: If an option is wrong, or pretty_midi is not installed.
        """
        require_extra("all", "pretty_midi")
        from pretty_midi import PrettyMIDI

        self.save(file := io.BytesIO(), "mid", **options)
        file.seek(0)
        return PrettyMIDI(file, charset="utf-8")
