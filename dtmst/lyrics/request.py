"""Which words the user wants under the notes: a text, a file's, or those that are recognised."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

from dtmst.audio import Recording
from dtmst.audio.blocks import Warn
from dtmst.errors import DataError, UsageError, require_extra
from dtmst.lyrics import MODULES, NO_CHOIR, place_lyrics
from dtmst.notes import Note, PitchCurve
from dtmst.options import TranscribeOptions
from dtmst.text import read_text

AUTO = "auto"
LYRICS_MB = 2  # set by hand: twelve hours of rap
SUFFIXES = (".txt", ".lrc")


@dataclass(frozen=True)
class LyricsRequest:
    words: str | Path | None  # None, if they are to be recognised
    language: str | None
    whisper: str

    @classmethod
    def of(cls, options: TranscribeOptions) -> Self:
        """From checked options. A string is the text itself."""
        require_extra("lyrics", *MODULES)
        from dtmst.lyrics.languages import check_language

        words, language = options["lyrics"], options["language"]
        if words == AUTO:
            require_extra("whisper", "torch", "transformers")
        elif isinstance(words, str) and _names_a_file(words):
            raise UsageError(f"lyrics takes the text itself: for a file, give Path({words!r})")
        language = None if language is None else check_language(language)
        return cls(None if words == AUTO else words, language, str(options["whisper"]))

    def in_folder(self, stem: Path) -> Self:
        """Where `words` is a folder. A text may lie in it, or in a subfolder as `stem` does."""
        folder = Path(self.words or "")
        paths = [folder / f"{name}{suffix}" for suffix in SUFFIXES for name in (stem, stem.name)]
        return replace(self, words=next(filter(os.path.exists, paths), paths[0]))

    def prepare(self, source: str) -> None:
        """Refuse a choir and fetch the models, before any work starts."""
        from dtmst.lyrics import download

        if source == "choir":
            raise UsageError(NO_CHOIR)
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

    def place(self, notes: Sequence[Note], curve: PitchCurve, recording: Recording) -> list[Note]:
        """After `read`."""
        if self.words is not None:
            return place_lyrics(notes, recording, str(self.words), self.language, curve=curve)
        from dtmst.lyrics.recognition import recognised_underlay

        return recognised_underlay(notes, recording, curve, self.language, self.whisper)


def _names_a_file(text: str) -> bool:
    return "\n" not in text and (text.lower().endswith(SUFFIXES) or os.path.isfile(text))  # noqa: PTH113
