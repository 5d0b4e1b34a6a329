"""Which words the user wants under the notes: a text, a file's, or those that are recognised."""

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from dtmst.audio import Recording
from dtmst.audio.blocks import Warn
from dtmst.errors import DataError, UsageError, require_extra
from dtmst.lyrics import MODULES
from dtmst.notes import NO_CURVE
from dtmst.options import TranscribeOptions
from dtmst.text import read_text
from dtmst.transcription import Transcription

AUTO = "auto"
LYRICS_MB = 2  # set by hand: twelve hours of rap
SUFFIXES = (".txt", ".lrc", ".cho", ".chopro", ".chordpro", ".crd", ".pro")
_LANGUAGE = re.compile(r"\s*[a-z]{2,3}([-_][a-z0-9]{2,8})*\s*", re.IGNORECASE)  # or pt-BR


@dataclass(frozen=True)
class LyricsRequest:
    words: str | Path | None  # None, if they are to be recognised
    language: str | None = None  # a code such as `de`; by default, it is guessed
    whisper: str = ""
    device: str = "cpu"

    def __post_init__(self) -> None:
        require_extra("lyrics", *MODULES)
        if self.language is not None and not _LANGUAGE.fullmatch(self.language):
            raise UsageError(f"language must be a code such as en, de or zh, not {self.language!r}")

    @classmethod
    def of(cls, options: TranscribeOptions) -> Self:
        """From checked options. A string is the text itself."""
        words = options["lyrics"]
        if words == AUTO:
            require_extra("whisper", "torch", "transformers")
        elif isinstance(words, str) and _names_a_file(words):
            raise UsageError(f"lyrics takes the text itself: for a file, give Path({words!r})")
        whisper, device = str(options["whisper"]), options["device"]
        return cls(None if words == AUTO else words, options["language"], whisper, device)

    def in_folder(self, stem: Path) -> Self:
        """Where `words` is a folder. A text may lie in it, or in a subfolder as `stem` does."""
        folder = Path(self.words or "")
        paths = [folder / f"{name}{suffix}" for suffix in SUFFIXES for name in (stem, stem.name)]
        return replace(self, words=next(filter(os.path.exists, paths), paths[0]))

    def prepare(self) -> None:
        """Fetch the models before any work starts."""
        from dtmst.lyrics import download

        if self.words is None:
            download.whisper_folder(self.whisper)
        download.wav2vec2_folder()

    def read(self, warn: Warn) -> Self:
        """With the text of its file, which must have words."""
        from dtmst.lyrics.text import sung_lines

        if self.words is None:
            return self
        is_file = isinstance(self.words, Path)
        text = read_text(Path(self.words), LYRICS_MB, warn) if is_file else str(self.words)
        if text.startswith("{\\rtf"):  # as TextEdit saves by default
            raise DataError(f"{self.words} is rich text: save it as plain text in UTF-8")
        if not sung_lines(text):
            raise DataError(
                f"{self.words} holds no words" if is_file else "the lyrics hold no words"
            )
        return replace(self, words=text)

    def place(
        self, take: Transcription, recording: Recording, *, keep_notes: bool = False
    ) -> Transcription:
        """With each syllable on its note, and the text's headings and chords at their times.

        A file must have been `read`.

        Args:
            take: Lyrics that it has are replaced. The voices of a choir share the text.
            recording: Its excerpt is heard. Lines that do not fit it are named to `on_warning`.
            keep_notes: Whether the notes stay as they are, so that syllables may have to share
                one. By default, the words split, join and add notes.
        """
        from dtmst.lyrics import marks
        from dtmst.lyrics.doubts import doubt_about
        from dtmst.lyrics.parts import common_line, underlay_parts
        from dtmst.lyrics.recognition import believed
        from dtmst.lyrics.singing import Singing
        from dtmst.lyrics.text import sung_lines
        from dtmst.lyrics.underlay import time_text, underlay

        lead, is_choir = take, any(note.voice for note in take.notes)
        if is_choir:
            lead = replace(take, notes=common_line(take.notes))
        language = self.language and re.split("[-_]", self.language.strip().lower())[0]
        again = recording.again()
        if self.words is None:
            from dtmst.lyrics.whisper import hear_phrases  # PyTorch takes seconds to import

            first, second = again.during(0, 0.5), again.during(0.5, 1)
            phrases, language = hear_phrases(first, lead.notes, language, self.whisper, self.device)
            singing = Singing.of(lead, second, self.device)
            timing = time_text(believed(phrases, language, singing), language, singing)
            doubt = "" if timing.sung else "no words were recognised"
        else:
            if not (lines := sung_lines(str(self.words))):
                raise UsageError("the lyrics hold no words")
            timing = time_text(lines, language, Singing.of(lead, again, self.device))
            doubt = doubt_about(timing, set(marks.unsung_headings(timing)))
        if doubt:
            recording.on_warning(f"{recording.name}: {doubt}")
        curve = take.pitch_curve.by_voice().get(None, NO_CURVE)
        notes = underlay(timing.sung, timing.singing, curve, keep_notes=keep_notes)
        headings, chords = (
            marks.headings(timing, notes),
            marks.given_chords(timing, notes, take.band),
        )
        if is_choir:
            notes = underlay_parts(timing.sung, take.notes, keep_notes=keep_notes)
        return replace(take, notes=notes, headings=headings, given_chords=chords)


def _names_a_file(text: str) -> bool:
    return "\n" not in text and (text.lower().endswith(SUFFIXES) or os.path.isfile(text))  # noqa: PTH113
