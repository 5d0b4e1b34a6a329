"""Sinsy, the paper's singing synthesiser."""

import warnings
from dataclasses import replace
from pathlib import Path

from data_gen import world
from data_gen.musicxml import write_musicxml
from data_gen.scratch import scratch_folder
from data_gen.song import Song
from data_gen.voices.base import VoicedSyllable, find_vowel
from dtmst.errors import DataError

with warnings.catch_warnings(action="ignore"):  # it imports the deprecated pkg_resources
    import pysinsy

# The bundled voice is only sound in this range. WORLD restores the score's pitch afterwards.
LOWEST, HIGHEST = 62, 71
LONGEST_CONSONANT_S = 0.18


def _singable(song: Song) -> Song:
    """One note for each syllable, with the melody's contour squeezed into Sinsy's range."""
    low = min(note.pitch for note in song.notes)
    span = max(max(note.pitch for note in song.notes) - low, HIGHEST - LOWEST)
    notes = []
    for group in song.slur_groups():
        first = song.notes[group[0]]
        pitch = LOWEST + round((first.pitch - low) * (HIGHEST - LOWEST) / span)
        notes.append(replace(first, pitch=pitch, length=sum(song.notes[i].length for i in group)))
    return replace(song, notes=tuple(notes))


class SinsyVoice:
    """`name` is the path of a Japanese `.htsvoice` file, or empty for the bundled one."""

    language = "ja"

    def __init__(self, name: str) -> None:
        path = name or pysinsy.get_default_htsvoice()
        self._engine = pysinsy.Sinsy()
        self._engine.setLanguages("j", pysinsy.get_default_dic_dir())
        if not Path(path).is_file() or not self._engine.loadVoices(path):
            raise DataError(f"Sinsy cannot load the voice {path}")

    def pronounce(self, song: Song) -> list[VoicedSyllable]:
        song = _singable(song)
        with scratch_folder() as folder:
            score = folder / "score.xml"
            write_musicxml(song, score)
            self._engine.loadScoreFromMusicXML(str(score))
        samples, sample_rate = self._engine.synthesize()
        self._engine.clearScore()
        source = world.analyse(samples / 2**15, sample_rate)

        syllables = []
        for note in song.notes:
            # The consonant starts at the score's time; only the audio tells where it ends.
            start = world.frames(note.start * song.sixteenth_s)
            end = world.frames((note.start + note.length) * song.sixteenth_s)
            latest = start + min(world.frames(LONGEST_CONSONANT_S), 3 * (end - start) // 4)
            syllables.append(
                VoicedSyllable(source, start, *find_vowel(source, start, latest, end), end)
            )
        return syllables
