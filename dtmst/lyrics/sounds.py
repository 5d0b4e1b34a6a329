"""Syllables of any language, spelt as a model that knows only English would hear them."""

import re
from collections.abc import Sequence

from anyascii import anyascii

_RESPELLINGS: dict[str, dict[str, str]] = {}


def sounds_of(syllables: Sequence[str], language: str) -> list[str]:
    """The letters from a to z for each of one word's syllables."""
    return [re.sub("[^a-z]", "", anyascii(each).lower()) for each in syllables]
