"""A song, its syllables and a singer's habits become a pitch curve, and audio with true labels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from data_gen import world
from data_gen.singer import Singer, ramp, wander
from data_gen.song import Song
from data_gen.timbre import aperiodicity, spectral_envelope
from data_gen.timing import SungSyllable, place_syllables
from data_gen.voices.base import VoicedSyllable
from data_gen.world import FRAME_S, frames
from dtmst.notes import Floats, Mask, Note

PHRASE_GAP_FRAMES = 12


def _glide(curve: Floats, step_at: int, interval: float, centre: int, width: int) -> None:
    """Replace the step in `curve` at `step_at` by a smooth one around `centre`."""
    span = np.arange(max(min(step_at, centre - width), 0), max(step_at, centre + width))
    span = span[span < len(curve)]
    smooth = 0.5 + 0.5 * np.sin(np.pi * np.clip((span - centre) / width, -0.5, 0.5))
    curve[span] += interval * (smooth - (span >= step_at))


def _ornament(note: Floats, singer: Singer, rng: np.random.Generator) -> Floats:
    """Vibrato that sets in late, and a slow sag or rise."""
    seconds = np.arange(len(note)) * FRAME_S
    swell = np.clip((seconds - rng.uniform(0.03, 0.3)) / 0.2, 0, 1)
    swell *= np.clip(seconds[::-1] / 0.04, 0, 1)
    phase = 2 * np.pi * (singer.vibrato_hz * rng.uniform(0.92, 1.08) * seconds + rng.random())
    depth = singer.vibrato * singer.vibrato_depth * rng.uniform(0.5, 1.3)
    slope = rng.normal(0, 1.3 * singer.waver)
    return np.asarray(depth * swell * np.sin(phase) + slope * np.linspace(-1, 1, len(note)))


def pitch_curve(
    sung: Sequence[SungSyllable], count: int, singer: Singer, rng: np.random.Generator
) -> Floats:
    """A MIDI number for each of `count` frames, whether the voice sounds or not."""
    curve = np.full(count, sung[0].pitches[0])
    for syllable in sung:
        for onset, pitch in zip(syllable.onsets, syllable.pitches, strict=True):
            curve[onset:] = pitch

    last_pitch, last_onset, last_end = sung[0].pitches[0], 0, -PHRASE_GAP_FRAMES
    for syllable, following in zip(sung, [*sung[1:], None], strict=True):
        ends = (*syllable.onsets[1:], syllable.end)
        for onset, end, pitch in zip(syllable.onsets, ends, syllable.pitches, strict=True):
            length, interval = end - onset, pitch - last_pitch
            lead = onset - syllable.start if onset == syllable.onsets[0] else 0
            opens_phrase = onset - lead - last_end >= PHRASE_GAP_FRAMES
            if opens_phrase:
                curve[max(onset - lead - 3, 0) : onset] += interval
            else:
                width = frames(singer.glide_s * rng.lognormal(0, 0.3) * (1 + abs(interval) / 14))
                width = max(min(width, int(0.7 * min(length, onset - last_onset))), 2)
                # A slur's onset is its glide; a consonant hides most of one.
                early = rng.uniform(-0.7, 0.1) * min(lead, 10 * singer.slowness)
                shift = round(early + rng.uniform(0, 0.2) * width)
                _glide(curve, onset, interval, onset + shift, width)
                settle = curve[onset + width // 3 : min(onset + width // 3 + 14, end)]
                overshoot = np.clip(interval * rng.uniform(-0.05, 0.18), -0.8, 0.8)
                settle += overshoot * np.hanning(len(settle))
            if (lead or opens_phrase) and rng.random() < singer.scoop_share + 0.25 * opens_phrase:
                depth = -rng.gamma(2.0, 0.65) if rng.random() < 0.82 else rng.gamma(2.0, 0.4)
                rise = max(min(frames(rng.uniform(0.04, 0.24)), int(0.45 * length)), 1)
                curve[onset : onset + rise] += depth * (1 - ramp(rise)) ** 1.5
                curve[onset - lead : onset] += depth * np.sqrt(ramp(lead))
            if lead > 2:  # closing the mouth slows the vocal folds
                closure = curve[max(onset - lead - 3, 0) : onset + 2]
                closure -= min(rng.exponential(singer.consonant_dip), 4) * np.hanning(len(closure))
            curve[onset:end] += _ornament(curve[onset:end], singer, rng)
            last_pitch, last_onset, last_end = pitch, onset, end

        stops = following is None or following.start - syllable.end > 2
        if stops and rng.random() < singer.fall_share:
            fall = min(frames(rng.uniform(0.04, 0.22)), (last_end - last_onset) // 3)
            curve[last_end - fall : last_end] -= rng.normal(1.3, 1.2) * ramp(2 * fall)[:fall] * 2

    unsteadiness = 0.6 * wander(count, 0.12, rng) + 0.7 * wander(count, 0.03, rng)
    return np.asarray(
        curve + singer.waver * unsteadiness + singer.jitter * rng.standard_normal(count)
    )


TAIL_S = 0.6
CLEAR_CONSONANT_FRAMES = 4


@dataclass(frozen=True)
class Performance:
    samples: Floats
    notes: list[Note]
    pitch_curve: Floats  # a MIDI number for each frame, 0 where unvoiced
    vowel_onsets: list[float]  # of the notes that follow a consonant, in seconds


def _notes(sung: SungSyllable, voiced: Mask) -> list[Note]:
    """The last note lasts through closing consonants, as long as they are voiced."""
    end = sung.vowel_end + int(np.argmin([*voiced[sung.vowel_end : sung.end], False]))
    return [
        Note(onset * world.FRAME_S, offset * world.FRAME_S, pitch)
        for onset, offset, pitch in zip(
            sung.onsets, (*sung.onsets[1:], end), sung.pitches, strict=True
        )
    ]


def perform(
    song: Song, syllables: Sequence[VoicedSyllable], singer: Singer, rng: np.random.Generator
) -> Performance:
    sung = place_syllables(song, syllables, singer, rng)
    pitch = pitch_curve(sung, sung[-1].end + world.frames(TAIL_S), singer, rng)
    envelope, voiced = spectral_envelope(sung, pitch, singer, rng)
    pitch = np.where(voiced, pitch, 0.0)
    return Performance(
        world.synthesise(pitch, envelope, aperiodicity(envelope, singer, rng)),
        [note for syllable in sung for note in _notes(syllable, voiced)],
        pitch,
        [
            syllable.onsets[0] * world.FRAME_S
            for syllable in sung
            if syllable.onsets[0] - syllable.start >= CLEAR_CONSONANT_FRAMES
        ],
    )
