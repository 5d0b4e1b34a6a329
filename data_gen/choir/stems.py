"""Single voices with their pitch: real singers, and synthetic ones who sing Bach's chorales."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import soxr
from music21 import corpus, expressions, stream

from data_gen.lyrics import write_verse
from data_gen.performance import perform
from data_gen.singer import draw_singer
from data_gen.song import LEAD_IN_SIXTEENTHS, ScoreNote, Song, arrange
from data_gen.voices import load_voice
from data_gen.voices.base import VoicedSyllable
from dtmst.audio import Recording, find_recordings
from dtmst.errors import DataError
from dtmst.evaluation.datasets import data_folder
from dtmst.features.framing import FrameGrid, relative_level_db
from dtmst.features.pyin import pyin
from dtmst.notes import VOICES, Floats, hz_to_midi, midi_to_hz
from dtmst.systems.msingers.settings import GRID, SAMPLE_RATE

# Real singers. Their pitch is model-labelled, by pYIN.

TRAINING_SINGERS, HELD_OUT_SINGER = (1, 2), 3  # of each section of the Choral Singing Dataset
# These were set by hand.
RANGES = {"soprano": (56, 86), "alto": (51, 79), "tenor": (44, 72), "bass": (36, 65)}
VOCOBOX_RANGE = (36, 74)
LABEL_HOP, LABEL_WINDOW = 160, 768
LABEL_GRID = FrameGrid(SAMPLE_RATE, LABEL_HOP)
SILENCE_DB = -35.0  # below this, a microphone hears the singer's neighbours


@dataclass(frozen=True, eq=False)
class Stem:
    """`pitch` has a MIDI number every `LABEL_HOP` samples, and NaN where there is none."""

    samples: Floats
    pitch: Floats

    @property
    def frame_pitch(self) -> Floats:
        """The pitch in each frame of the system."""
        return self.pitch[:: GRID.hop // LABEL_HOP]

    def excerpt(self, start_s: float, seconds: float, semitones: float = 0.0) -> "Stem":
        """`seconds` from `start_s` on, played `semitones` higher and so faster, like a tape."""
        speed, count = 2 ** (semitones / 12), round(seconds * SAMPLE_RATE)
        first = LABEL_GRID.whole_frames(start_s)
        heard = self.samples[first * LABEL_HOP :][: round(count * speed)]
        samples = soxr.resample(heard, SAMPLE_RATE * speed, SAMPLE_RATE)[:count]
        labels = first + np.rint(np.arange(count // LABEL_HOP + 1) * speed).astype(int)
        pitch = np.append(self.pitch, np.nan)[np.minimum(labels, len(self.pitch))]
        return Stem(np.pad(samples, (0, count - len(samples))), pitch + semitones)


def tracked(sound: Path | Floats, lowest: float, highest: float) -> Stem:
    samples = Recording(sound).samples(SAMPLE_RATE) if isinstance(sound, Path) else sound
    min_hz, max_hz = midi_to_hz([lowest, highest])
    track = pyin(samples, LABEL_GRID, LABEL_WINDOW, min_hz, max_hz, threshold=0.1)
    audible = relative_level_db(samples, LABEL_GRID) > SILENCE_DB
    return Stem(samples, np.where(track.voiced & audible, hz_to_midi(track.hz), np.nan))


def _recordings(name: str, *words: str) -> list[Path]:
    folder = data_folder(name)
    found = [path for path in find_recordings(folder) if all(w in path.stem for w in words)]
    if not found:
        raise DataError(
            f"{folder} has no recording of {' '.join(words)}: see docs/systems/msingers.md"
        )
    return found


@cache
def csd_quartet(number: int) -> list[Stem]:
    """The singer with this number from each section, soprano first."""
    return [tracked(_recordings("csd", voice, str(number))[0], *RANGES[voice]) for voice in VOICES]


def vocobox(word: str = "") -> list[Stem]:
    """The single notes that have `word` in their name."""
    return [tracked(path, *VOCOBOX_RANGE) for path in _recordings("vocobox", word)]


# Bach's chorales from music21's corpus, sung by our synthetic voices.

# These were set by hand.
BEATS = 32  # of each chorale
TEMPO_RANGE_BPM = (60, 100)
# In a choir, singers keep time with each other and sing legato and better in tune.
CHOIR_RUBATO, CHOIR_DETACHED_SHARE, CHOIR_INTONATION = 0.005, 0.05, 0.1


@cache
def syllable_stock(voice_name: str) -> list[VoicedSyllable]:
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
    tempo_bpm = int(rng.integers(*TEMPO_RANGE_BPM))
    first_syllable, stems = int(rng.integers(100)), []
    for part, name in zip(parts, voice_names, strict=True):
        song, stock = Song(_score_notes(part, breaths), (), tempo_bpm), syllable_stock(name)
        beats = [note.start // 4 for note in song.notes if note.syllable]
        syllables = [stock[(first_syllable + beat) % len(stock)] for beat in beats]
        centre = float(np.median([note.pitch for note in song.notes]))
        amateur = draw_singer(rng, manner="words", vibrato=1, slowness=1, centre=centre)
        singer = replace(
            amateur,
            rubato=CHOIR_RUBATO,
            detached_share=CHOIR_DETACHED_SHARE,
            intonation=CHOIR_INTONATION,
        )
        sung = perform(song, syllables, singer, rng)
        stems.append(Stem(sung.samples, np.where(sung.pitch_curve > 0, sung.pitch_curve, np.nan)))
    return stems
