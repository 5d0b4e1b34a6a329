"""Singing that the labelled sets lack. Files and streams must both get it right."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d
from scipy.signal import fftconvolve
from tones import RATE, phrase, rock_band, tone, vibrato

import dtmst
from dtmst.evaluation.metrics import score_notes


def legato(pitches, seconds, glide_s=0.04):
    """A pitch for each sample, on which each note lasts so many `seconds`."""
    steps = np.repeat(np.array(pitches, float), np.round(np.multiply(seconds, RATE)).astype(int))
    return uniform_filter1d(steps, round(glide_s * RATE))


def on_one_vowel(curve, partials=10):
    edges = np.minimum(np.arange(len(curve)), np.arange(len(curve))[::-1])
    sung = np.minimum(edges / 400, 1) * tone(curve, partials=partials, max_hz=7800)
    samples = np.pad(0.2 * sung, RATE // 2)
    return samples + np.random.default_rng(0).normal(0, 1e-4, len(samples))


def streamed(samples):
    stream = dtmst.Stream(RATE)
    chunks = np.array_split(samples, len(samples) // 2000)
    return [note for chunk in chunks for note in stream.push(chunk)] + stream.finish()


def assert_gives(samples, pitches):
    performed = dtmst.transcribe(samples, RATE, mode="performed").notes
    assert [note.pitch for note in performed] == pytest.approx(pitches, abs=0.3)
    assert [note.pitch for note in streamed(samples)] == pytest.approx(pitches, abs=0.3)
    assert [note.pitch for note in dtmst.transcribe(samples, RATE).notes] == pitches


@pytest.mark.parametrize("hz", [4.5, 5.7, 7])
@pytest.mark.parametrize("semitones", [0.5, 1])
@pytest.mark.parametrize("first", [48, 72])
def test_steps_under_vibrato_are_notes(first, semitones, hz):
    pitches = [first + step for step in (0, 1, 3, 2, 6, 5)]
    curve = legato(pitches, 0.75)
    assert_gives(on_one_vowel(curve + vibrato(len(curve), semitones, hz=hz)), pitches)


@pytest.mark.parametrize("hz", [4.5, 7])
def test_a_held_note_with_a_wide_vibrato_stays_one(hz):
    assert_gives(on_one_vowel(64 + vibrato(5 * RATE, 1, hz=hz)), [64])


@pytest.mark.parametrize("first", [50, 69])
def test_a_run_of_ten_notes_a_second_keeps_every_note(first):
    pitches = [first + step for step in (0, 2, 3, 5, 7, 8, 10, 12, 10, 8, 7, 5, 3, 2, 0)]
    seconds = [0.4, *[0.1] * 13, 0.5]
    assert_gives(on_one_vowel(legato(pitches, seconds, glide_s=0.03)), pitches)


def test_a_scoop_and_a_slide_make_no_notes():
    seconds = np.arange(2 * RATE) / RATE
    curve = np.interp(seconds, [0, 0.15, 0.8, 1.15], [57, 60, 60, 67])
    assert_gives(on_one_vowel(curve), [60, 67])


@pytest.mark.parametrize("seconds", [0.15, 0.25, 0.4])
@pytest.mark.parametrize("interval", [-12, -5, 3, 7])
def test_a_slide_keeps_the_notes_at_both_of_its_ends(interval, seconds):
    curve = np.interp(np.arange(2 * RATE) / RATE, [0.8, 0.8 + seconds], [62, 62 + interval])
    assert_gives(on_one_vowel(curve), [62, 62 + interval])


@pytest.mark.parametrize("semitones", [0, 0.6])
@pytest.mark.parametrize("interval", [-1, 1])
def test_a_slow_slide_over_a_semitone_gives_no_pitch_between_the_two(interval, semitones):
    curve = np.interp(np.arange(5 * RATE // 2) / RATE, [0.9, 1.6], [68, 68 + interval])
    assert_gives(on_one_vowel(curve + vibrato(len(curve), semitones)), [68, 68 + interval])


def test_whistling_has_the_right_octave():
    pitches = [91, 95, 98, 100, 103, 102]
    assert_gives(on_one_vowel(legato(pitches, 0.4), partials=1), pitches)


SUNG = (57, 60, 64, 62)


def verse(decibels=0):
    notes = [part for pitch in SUNG for part in ((0.5, pitch), (0.1, None))]
    return 10 ** (decibels / 20) * phrase(*notes)


def pause(seconds=3):
    return np.zeros(seconds * RATE)


def faint_sounds(count):
    """A buzz, a tune on an instrument, a band, and syllables that glide as in speech."""
    rng, syllable = np.random.default_rng(0), np.linspace(0, 1, RATE // 7)
    spoken = [
        np.pad(np.sin(np.pi * syllable) ** 0.5 * tone(first + glide * syllable), 600)
        for first, glide in zip(rng.uniform(46, 54, 30), rng.normal(-1, 3, 30), strict=True)
    ]
    sounds = {
        "buzz": tone(np.full(count, 46.5), partials=20),
        "tune": np.concatenate([np.pad(tone(pitch, 0.5), 800) for pitch in SUNG]),
        "band": rock_band([4] * 4),
        "speech": np.concatenate(spoken),
    }
    return {kind: np.resize(sound, count) for kind, sound in sounds.items()}


@pytest.mark.parametrize("kind", ["buzz", "tune", "band", "speech"])
@pytest.mark.parametrize("decibels", [-34, -60])
def test_faint_sound_in_the_pauses_gives_no_notes(kind, decibels, assert_same_notes):
    clean = np.concatenate([pause(), verse(), pause(), verse(), pause()])
    faint = faint_sounds(len(clean))[kind]
    samples = clean + 10 ** (decibels / 20) * verse().std() * faint / faint.std()
    expected, take = (dtmst.transcribe(each, RATE, mode="performed") for each in (clean, samples))
    assert_same_notes(take.notes, expected.notes, seconds=0.03)
    assert not take.pitch_curve.voiced[take.pitch_curve.times > 11.5].any()
    # Before the first singing, a stream has nothing to compare with.
    assert_same_notes([note for note in streamed(samples) if note.onset > 2.95], take.notes)


def test_a_buzz_of_120_hz_gives_no_notes_even_above_the_gate():
    voice = np.pad(verse(), 2 * RATE)
    buzz = tone(np.full(len(voice), 46.5), partials=30)
    samples = voice + 10 ** (-24 / 20) * verse().std() * buzz / buzz.std()
    assert [note.pitch for note in dtmst.transcribe(samples, RATE).notes] == [*SUNG]


def test_the_gate_can_be_opened():
    samples = np.concatenate([verse(), pause(), verse(-50)])
    notes = dtmst.transcribe(samples, RATE, settings={"faint_db": 200}).notes
    assert [note.pitch for note in notes] == [*SUNG, *SUNG]


@pytest.mark.parametrize("pause_s", [0, 3])
def test_a_soft_passage_keeps_its_notes(pause_s):
    passages = [verse(-25), pause(pause_s), verse(), pause(pause_s), verse(-25)]
    assert_gives(np.concatenate([pause(1), *passages]), [*SUNG] * 3)


@pytest.mark.parametrize(("decibels", "pause_s"), [(-34, 1), (-40, 3)])
def test_a_far_softer_verse_keeps_its_notes(demo_samples, demo_notes, decibels, pause_s):
    soft = 10 ** (decibels / 20) * demo_samples
    samples = np.concatenate([soft, pause(pause_s), demo_samples, pause(pause_s), soft])
    take = dtmst.transcribe(samples, RATE, source="solo", mode="performed")
    period_s = len(demo_samples) / RATE + pause_s

    def note_f1(notes, number):
        start_s, own = number * period_s, [n for n in notes if n.onset // period_s == number]
        sung = [replace(n, onset=n.onset + start_s, offset=n.offset + start_s) for n in demo_notes]
        return score_notes(sung, own)["note_f1"]

    softs = note_f1(take.notes, 0), note_f1(take.notes, 2), note_f1(streamed(samples), 2)
    assert min(softs) > note_f1(take.notes, 1) - 0.05
    first, loud, last = (part.mean() for part in np.array_split(take.pitch_curve.voiced, 3))
    assert min(first, last) > 0.9 * loud


@pytest.mark.parametrize("decibels", [-16, -20, -23])
def test_a_shout_does_not_silence_the_singing(decibels):
    shout = 10 * phrase((0.3, 70), (2, None))
    samples = np.concatenate([verse(), shout, verse(), verse(decibels)])
    notes = dtmst.transcribe(samples, RATE).notes
    assert [note.pitch for note in notes] == [*SUNG, 70, *SUNG, *SUNG]


def test_a_hall_leaves_the_notes(demo_samples, demo_notes):
    """Two seconds of reverberation, with as much energy as the direct sound."""
    tail = np.random.default_rng(0).normal(size=2 * RATE) * np.logspace(0, -3, 2 * RATE)
    wet = fftconvolve(demo_samples, np.r_[1, np.zeros(80), tail / np.linalg.norm(tail)])
    notes = dtmst.transcribe(wet, RATE, mode="performed").notes
    assert score_notes(demo_notes, notes)["note_f1"] > 0.8


def test_the_live_pitch_stays_in_the_singers_range(demo_samples, demo_notes):
    stream, readings = dtmst.Stream(RATE), []
    for chunk in np.array_split(demo_samples, len(demo_samples) // 256):
        stream.push(chunk)
        readings += filter(None, [stream.current_pitch])
    sung = [note.pitch for note in demo_notes]
    assert len(readings) > 300
    assert min(sung) - 5 < min(readings)
    assert max(readings) < max(sung) + 5
