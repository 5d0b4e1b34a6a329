"""Which lines of a text translate the others.

A band may drown a line, so that its translation fits as well. So all lines of a language are
judged together.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from dtmst.lyrics.alignment import align
from dtmst.lyrics.languages import guess_language
from dtmst.lyrics.singing import DOUBTFUL_FIT, Singing
from dtmst.lyrics.syllables import Syllable, syllables_of
from dtmst.lyrics.text import Line

# These were set by hand.
SURPLUS = 1.25  # syllables for each note; a song that is sung in two languages has fewer
LEAST_SHARE = 0.25  # of the lines, in the second language
SAMPLED_LINES = 200


def _languages(lines: Sequence[Line]) -> dict[Line, str]:
    """For each line one of two, or nothing if the text has only one language."""
    sample = lines[:: len(lines) // SAMPLED_LINES + 1]
    guesses = [guess_language(line.text) for line in sample]
    first = Counter(guesses).most_common(1)[0][0]
    others = [line.text for line, guess in zip(sample, guesses, strict=True) if guess != first]
    if len(others) < LEAST_SHARE * len(sample):
        return {}
    both = first, guess_language("\n".join(others))
    languages = {line: guess_language(line.text, both) for line in lines}
    counts = Counter(languages.values())
    return languages if min(counts[each] for each in both) >= LEAST_SHARE * len(lines) else {}


def _fits(languages: dict[Line, str], lines: Sequence[Line], singing: Singing) -> dict[str, float]:
    """The mean for each language, with 0 for a line that finds no place."""
    own = {line: syllables_of([line], languages[line]) for line in lines}
    sounds, fits = {each: list[str]() for each in languages.values()}, dict[Line, float]()
    for line, syllables in own.items():
        sounds[languages[line]] += [each.letters for each in syllables]
    found = align([each for line in lines for each in own[line]], singing)
    for line, group in groupby(found.sung, lambda each: each.syllable.line):
        sung = list(group)
        letters = "".join(each.syllable.letters for each in sung)
        fit = singing.fit(letters, sung[0].start, sung[-1].end, sounds[languages[line]])
        fits[line] = max(fit, fits.get(line, 0))
    return {
        each: float(np.mean([fits.get(line, 0) for line in own if languages[line] == each]))
        for each in sounds
    }


def with_translation_aside(
    lines: Sequence[Line], syllables: Sequence[Syllable], singing: Singing
) -> Sequence[Line]:
    """Where there are too many `syllables`, a language that does not fit becomes an aside."""
    plain = [line for line in lines if not line.is_aside]
    count = sum(not each.line.is_aside for each in syllables)
    if count <= SURPLUS * len(singing.notes) or not (languages := _languages(plain)):
        return lines
    fits = _fits(languages, plain, singing)
    worst = min(fits, key=fits.__getitem__)
    if len(fits) < 2 or fits[worst] > DOUBTFUL_FIT:
        return lines
    return [
        replace(n, is_aside=True, time_s=None) if languages.get(n) == worst else n for n in lines
    ]
