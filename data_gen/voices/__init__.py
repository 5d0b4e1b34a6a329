"""Voices by name: `engine` or `engine:name`."""

from collections.abc import Callable
from functools import cache

from data_gen.voices.base import Voice
from data_gen.voices.festival import FestivalVoice
from data_gen.voices.piper import PiperVoice
from data_gen.voices.readers import ReadersVoice
from data_gen.voices.sinsy import SinsyVoice
from dtmst.errors import UsageError

ENGINES: dict[str, Callable[[str], Voice]] = {
    "sinsy": SinsyVoice,
    "piper": PiperVoice,
    "festival": FestivalVoice,
    "readers": ReadersVoice,
}


@cache
def load_voice(voice: str) -> Voice:
    engine, _, name = voice.partition(":")
    if engine not in ENGINES:
        raise UsageError(f"the voice {voice!r} must start with one of: {', '.join(ENGINES)}")
    return ENGINES[engine](name)
