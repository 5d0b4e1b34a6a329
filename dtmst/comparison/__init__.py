"""A take against its score: which notes were right, wrong or missed, and a grade."""

import os

from dtmst.api import transcribe
from dtmst.audio.recording import Audio
from dtmst.comparison.judging import judge
from dtmst.comparison.result import Comparison
from dtmst.comparison.tune import Tune
from dtmst.transcription import Transcription


def compare(
    take: Audio | Transcription,
    score: str | os.PathLike[str] | Transcription,
    part: str | None = None,
) -> Comparison:
    """Compare what was sung with a score, in whatever key and at whatever tempo it was sung.

    Args:
        take: A recording's path, its bytes or an open binary file; or its transcription, of which
            the pitch curve is judged, and not the pitches that were written for it.
        score: A note file's path, or its notes.
        part: The name of a voice, if the score has several.

    Returns:
        A verdict on each note of the score, and the grade.

    Raises:
        DtmstError: If the recording or the score cannot be used.
    """
    tune = Tune.of(score, part)
    heard = take if isinstance(take, Transcription) else transcribe(take, mode="performed")
    return judge(heard, tune)
