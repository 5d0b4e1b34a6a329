"""Bach's chorales from music21's corpus, sung by our synthetic voices."""

from dataclasses import replace
from functools import cache

import numpy as np
from music21 import corpus, expressions, stream

from data_gen.choir.stems import Stem
from data_gen.lyrics import write_verse
from data_gen.performance import perform
from data_gen.singer import draw_singer
from data_gen.song import LEAD_IN_SIXTEENTHS, ScoreNote, Song, arrange
from data_gen.voices import load_voice
from data_gen.voices.base import Syllable

BEATS = 32  # of each chorale


@cache
def _syllables(voice_name: str) -> list[Syllable]:
    """A stock of syllables, which WORLD can sing at any pitch and length."""
    voice, rng = load_voice(voice_name), np.random.default_rng(0)
    verse = write_verse(voice.language, "words", None, rng)
    melody = [(pitch, 4) for pitch in (62, 64, 67, 69)]
    song = arrange(melody, verse, rng, tempo_bpm=110, seconds=40, slur_share=0, repeat_share=0)
    return voice.pronounce(song)


def _score_notes(part: stream.Part, breaths: set[float]) -> tuple[ScoreNote, ...]:
    """A syllable on each beat, and a short rest at each time in `breaths`."""
    notes: list[ScoreNote] = []
    for note in part.stripTies().flatten().notes:
        start, length = round(4 * note.offset), round(4 * note.quarterLength)
        if length and start < 4 * BEATS:
            length -= length > 2 and note.offset + note.quarterLength in breaths
            syllable = "" if notes and start % 4 else "la"
            start += LEAD_IN_SIXTEENTHS
            notes.append(ScoreNote(start, length, note.pitches[0].midi, syllable))
    return tuple(notes)


def sing_chorale(bwv: int, voice_names: list[str]) -> list[Stem]:
    """The start of a chorale of BWV 253 to 438, with a voice for each part from the soprano."""
    rng = np.random.default_rng(bwv)
    parts = list(corpus.parse(f"bach/bwv{bwv}").getElementsByClass(stream.Part))
    breaths = {
        float(note.offset + note.quarterLength)
        for note in parts[0].flatten().notes
        if any(isinstance(mark, expressions.Fermata) for mark in note.expressions)
    }
    tempo_bpm, first_syllable, stems = int(rng.integers(60, 100)), int(rng.integers(100)), []
    for part, name in zip(parts, voice_names, strict=True):
        song, stock = Song(_score_notes(part, breaths), (), tempo_bpm), _syllables(name)
        beats = [note.start // 4 for note in song.notes if note.syllable]
        syllables = [stock[(first_syllable + beat) % len(stock)] for beat in beats]
        centre = float(np.median([note.pitch for note in song.notes]))
        amateur = draw_singer(rng, manner="words", vibrato=1, slowness=1, centre=centre)
        # In a choir, singers keep time with each other and sing legato and better in tune.
        singer = replace(amateur, rubato=0.005, detached_share=0.05, intonation=0.1)
        sung = perform(song, syllables, singer, rng)
        stems.append(Stem(sung.samples, np.where(sung.pitch_curve > 0, sung.pitch_curve, np.nan)))
    return stems
