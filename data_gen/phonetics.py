"""Train the phonetic teacher: python -m data_gen.phonetics RUN CORPUS...

It learns the onsets of labelled corpora and the vowels of spoken lines, and is stored in RUN.
"""

import sys
from collections.abc import Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from data_gen import world
from data_gen.lyrics import write_verse
from data_gen.phonetic_teacher import PhoneticTeacher
from data_gen.voices import load_voice
from data_gen.voices.speech import SpeechVoice
from dtmst.cli.status import exit_status
from dtmst.errors import require_extra
from dtmst.notes import Floats
from dtmst.training.corpus import SAMPLE_RATE, list_songs

MINUTES_OF_EACH_CORPUS = 30
SPEAKERS = (
    *("festival:kal_diphone", "festival:ked_diphone", "festival:cmu_us_slt_arctic_hts"),
    *("piper:en_US-ljspeech-medium", "piper:en_US-john-medium"),
)
VERSES_OF_EACH_SPEAKER = 6


def _sung_examples(corpus: Path, rng: np.random.Generator) -> Iterator[tuple[Floats, Floats]]:
    songs, seconds = list_songs(corpus, "train"), 0.0
    for number in rng.permutation(len(songs)):
        song, length_s = songs[number]
        yield song.samples(0, round(length_s * SAMPLE_RATE)), song.notes()[:, :2]
        if (seconds := seconds + length_s) > 60 * MINUTES_OF_EACH_CORPUS:
            return


def _spoken_examples(rng: np.random.Generator) -> Iterator[tuple[Floats, Floats]]:
    """Verses as the speech synthesisers read them, with each vowel as a note."""
    for name in SPEAKERS * VERSES_OF_EACH_SPEAKER:
        voice = load_voice(name)
        assert isinstance(voice, SpeechVoice)
        parts: list[Floats] = []
        spans = []
        for said in voice.speak([line.text for line in write_verse("en", "words", None, rng)]):
            start_s = sum(map(len, parts)) / SAMPLE_RATE
            vowels = [(each.vowel_start, each.vowel_end) for each in said.syllables()]
            spans.append(start_s + world.FRAME_S * np.array(vowels))
            parts.append(said.source.samples)
        yield np.concatenate(parts), np.concatenate(spans)


def main(run: str, *corpora: str) -> int:
    require_extra("all", "transformers")
    rng = np.random.default_rng(0)
    examples = chain(*(_sung_examples(Path(each), rng) for each in corpora), _spoken_examples(rng))
    PhoneticTeacher(Path(run), is_trained=False).train(examples)
    return 0


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    sys.exit(exit_status(lambda: main(*sys.argv[1:])))
