"""Words under the notes. The libraries that this needs are imported only when it is used."""

from collections.abc import Sequence

from dtmst.audio import Recording
from dtmst.errors import UsageError, require_extra
from dtmst.notes import Note, PitchCurve

MODULES = (
    *("anyascii", "huggingface_hub", "janome", "onnx", "py3langid"),
    *("pyphen", "regex", "safetensors", "unicode_rbnf"),
)
NO_CHOIR = "a choir cannot have lyrics yet: they need a single voice"


def place_lyrics(
    notes: Sequence[Note],
    recording: Recording,
    text: str,
    language: str | None = None,
    *,
    curve: PitchCurve | None = None,
    keep_notes: bool = False,
) -> list[Note]:
    """Put each syllable of a text on the note on which it is sung.

    Args:
        notes: Of one voice, in the recording's time. Lyrics that they have are replaced.
        recording: Its excerpt is heard. Lines that do not fit it are named to its `on_warning`.
        text: The words as people paste them. It is never taken for a file's name, or for `auto`.
        language: A code such as `de`. By default, it is guessed from the text.
        curve: Gives the pitch of a note that is added for a syllable.
        keep_notes: Whether the notes stay as they are, so that syllables may have to share one.
            By default, the words split, join and add notes.

    Raises:
        DtmstError: If the text has no words, the notes are a choir's, or the model is missing.
    """
    require_extra("lyrics", *MODULES)
    from dtmst.lyrics.languages import check_language, guess_language
    from dtmst.lyrics.syllables import syllables_of
    from dtmst.lyrics.text import sung_lines
    from dtmst.lyrics.underlay import Singing, time_text, underlay

    if any(note.voice for note in notes):
        raise UsageError(NO_CHOIR)
    if not (lines := sung_lines(text)):
        raise UsageError("the lyrics hold no words")
    words = "\n".join(line.text for line in lines)
    syllables = syllables_of(lines, check_language(language) if language else guess_language(words))
    singing = Singing.of(notes, recording)
    timed = time_text(syllables, singing)
    for doubt in timed.doubts:
        recording.on_warning(f"{recording.name}: {doubt}")
    return underlay(timed, singing, curve, keep_notes=keep_notes)
