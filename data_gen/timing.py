"""When each consonant, vowel and note of a song sounds, in frames."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from data_gen.singer import Singer
from data_gen.song import Song
from data_gen.voices.base import VoicedSyllable
from data_gen.world import FRAME_S
from dtmst.notes import Floats

# A vowel's transitions keep their speed however long it is held.
ATTACK_FRAMES, RELEASE_FRAMES = 5, 4
LONGEST_LEAD_FRAMES = 22


@dataclass(frozen=True)
class SungSyllable:
    """A syllable placed in the song. Its first onset is the start of its vowel."""

    syllable: VoicedSyllable
    start: int
    onsets: tuple[int, ...]
    vowel_end: int
    end: int
    pitches: tuple[float, ...]

    def source_positions(self) -> Floats:
        """For each frame from `start` to `end`, the fractional frame of the source to play."""
        said, vowel_start = self.syllable, self.onsets[0]
        said_frames, sung_frames = said.vowel_end - said.vowel_start, self.vowel_end - vowel_start
        attack = min(ATTACK_FRAMES, said_frames / 3, sung_frames / 3)
        release = min(RELEASE_FRAMES, said_frames / 3, sung_frames / 3)
        # Singers dwell on the first sound of a diphthong and turn late.
        dwell = np.interp(sung_frames / said_frames, [1, 3], [0.6, 0.85])
        knots = [
            (self.start, said.start),
            (vowel_start, said.vowel_start),
            (vowel_start + attack, said.vowel_start + attack),
            (
                vowel_start + attack + dwell * (sung_frames - attack - release),
                said.vowel_start + attack + 0.5 * (said_frames - attack - release),
            ),
            (self.vowel_end - release, said.vowel_end - release - 0.5),
            (self.vowel_end, said.vowel_end),
            (self.end, said.end),
        ]
        sung, source = np.transpose(knots)
        return np.minimum(np.interp(np.arange(self.start, self.end), sung, source), said.end - 1)


def _note_spans(song: Song, singer: Singer, rng: np.random.Generator) -> Floats:
    """Start and end of each note, with every length a little off."""
    spans = np.array([(note.start, note.start + note.length) for note in song.notes])
    marks = np.unique([0, *spans.flat])
    lengths = np.diff(marks) * np.exp(singer.rubato * rng.standard_normal(len(marks) - 1))
    times = np.concatenate([[0], np.cumsum(lengths)]) * song.sixteenth_s / FRAME_S
    return np.asarray(np.interp(spans, marks, times))


def place_syllables(
    song: Song, syllables: Sequence[VoicedSyllable], singer: Singer, rng: np.random.Generator
) -> list[SungSyllable]:
    """Put each vowel on its note; consonants take their time from the note before."""
    spans = _note_spans(song, singer, rng).round().astype(int).tolist()
    # Under half a semitone, so that the nearest semitone is always the score's.
    errors = np.clip(singer.intonation * rng.standard_normal(len(spans)), -0.45, 0.45)
    placed: list[SungSyllable] = []
    next_start = spans[-1][1]
    for group, said in reversed(list(zip(song.slur_groups(), syllables, strict=True))):
        onsets = tuple(spans[index][0] for index in group)
        end = min(spans[group[-1]][1], next_start)
        if rng.random() < singer.detached_share:
            end -= int(rng.uniform(0.05, 0.5) * min(max(end - onsets[-1] - 10, 0), 45))
        lead_scale, coda_scale = singer.consonant_scale * rng.lognormal(0, 0.25, 2)
        if rng.random() < 0.25:  # amateurs close early and sing on an n, m or l
            coda_scale *= rng.uniform(1.5, 3.0)
        coda = min(coda_scale * (said.end - said.vowel_end), 0.55 * (end - onsets[-1]))
        before = spans[group[0] - 1] if group[0] else (0, 0)
        room = onsets[0] - before[1] + 0.4 * (before[1] - before[0])
        lead = min(
            lead_scale * (said.vowel_start - said.start), LONGEST_LEAD_FRAMES * singer.slowness
        )
        next_start = onsets[0] - int(min(lead, room))
        pitches = tuple(song.notes[index].pitch + float(errors[index]) for index in group)
        placed.append(SungSyllable(said, next_start, onsets, end - int(coda), end, pitches))
    return placed[::-1]
