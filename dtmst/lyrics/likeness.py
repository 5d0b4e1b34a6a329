"""A chorus sounds as it did before, even where a band drowns its letters.

So each frame is compared with the syllables of a first alignment, in the model's middle layer.
Of a syllable that comes several times, the mean counts: the best would be alike by chance.
"""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from dtmst.lyrics.singing import Singing
from dtmst.lyrics.syllables import Syllable
from dtmst.notes import Floats

OWN_FRAMES = 100  # so near to itself, a syllable says nothing
MOST_CELLS = 40_000_000  # frames times syllables: ten minutes of singing
# Of the cosine, which is 0.2 to 0.5 for the same words, and below 0.05 for others to the same tune.
CHANCE, WEIGHT, MOST_GAIN = 0.09, 30.0, 2.5  # the last two are in nats


def _contexts(syllables: Sequence[Syllable]) -> list[tuple[str, ...]]:
    """Each syllable's letters with its neighbours', which a chorus that is written again shares."""
    edge = syllables[0]
    threes = zip([edge, *syllables], syllables, [*syllables[1:], edge], strict=False)
    return [
        (
            before.letters * (not own.starts_line),
            own.letters,
            after.letters * (not after.starts_line),
        )
        for before, own, after in threes
    ]


def likeness_scores(
    syllables: Sequence[Syllable], vowel_frames: Mapping[int, int], singing: Singing
) -> tuple[Floats, dict[int, int]]:
    """`vowel_frames` say, by its place in the text, where a syllable is surely sung.

    Returns:
        Log scores of shape (frames, columns), and the column of each place that has one.
    """
    if not (0 < len(singing.times) * len(vowel_frames) <= MOST_CELLS and singing.is_heard.any()):
        return np.zeros((len(singing.times), 0)), {}
    sounds, contexts = singing.sounds, _contexts(syllables)
    counts = Counter(contexts[place] for place in vowel_frames)
    columns = {each: n for n, each in enumerate(counts)}
    scores = np.zeros((len(columns), len(sounds)), np.float32)
    gains = WEIGHT * (sounds[list(vowel_frames.values())] @ sounds.T - CHANCE)
    for place, row in zip(vowel_frames, gains, strict=True):
        scores[columns[contexts[place]]] += row / counts[contexts[place]]
    for place, frame in vowel_frames.items():
        scores[columns[contexts[place]], max(frame - OWN_FRAMES, 0) : frame + OWN_FRAMES] = 0
    own = {n: columns[each] for n, each in enumerate(contexts) if each in columns}
    return scores.T.clip(max=MOST_GAIN), own
