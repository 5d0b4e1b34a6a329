"""Synthetic singing for tests. Pitches are MIDI numbers."""

import numpy as np

from dtmst.notes import midi_to_hz

RATE = 16_000


def tone(pitch, seconds=None, *, rate=RATE, partials=6, tilt=1.0, amplitudes=None, max_hz=np.inf):
    """A sum of partials that follows `pitch`.

    Without `seconds`, `pitch` has a row for each sample. With them, it is one pitch, or several
    that share the time evenly. `partials` is a count, or the partials' numbers. Partial k has an
    amplitude of `1 / k**tilt`, unless `amplitudes` has a column for each partial and a row for
    each sample. A partial that would reach `max_hz` is left out.
    """
    hz = midi_to_hz(pitch)
    if seconds is not None:
        hz = np.repeat(hz, round(seconds * rate / hz.size))
    phase = 2 * np.pi * np.cumsum(hz, axis=0) / rate
    if amplitudes is not None:
        return sum(each * np.sin(k * phase) for k, each in enumerate(amplitudes.T, 1))
    numbers = range(1, partials + 1) if isinstance(partials, int) else partials
    return sum(np.sin(k * phase) / k**tilt for k in numbers if k * hz.max() < max_hz)


def sine(rate, seconds=1.0):
    """A4 at half of full scale. It starts at a phase of 0, so it is the same sound at any rate."""
    return 0.5 * np.sin(2 * np.pi * 440 * np.arange(int(rate * seconds)) / rate)


def vibrato(count, semitones=0.2, *, hz=5.5, rate=RATE):
    """What to add to the pitches of `count` samples, to swing them `semitones` each way."""
    return semitones * np.sin(2 * np.pi * hz * np.arange(count) / rate)


def phrase(*parts, rate=RATE):
    """A voice with vibrato, as float32. Each part is its seconds and its pitch, or None to rest."""
    pitch = np.concatenate([np.full(round(seconds * rate), each or 0.0) for seconds, each in parts])
    sung = tone(pitch + vibrato(len(pitch), rate=rate), rate=rate)
    return (0.2 * (pitch > 0) * sung).astype(np.float32)


def rock_band(bars, tempo=104, lead_s=0.0, roots=(45, 41, 48, 43)):
    """Drums, a bass and a chord for each bar, at unit power. `bars` are counts of beats."""
    rng, beat = np.random.default_rng(0), round(60 / tempo * RATE)
    seconds = np.arange(beat) / RATE
    kick = (
        3 * np.sin(2 * np.pi * (50 * seconds - 2 * np.exp(-30 * seconds))) * np.exp(-18 * seconds)
    )
    beats = [np.zeros(round(lead_s * RATE))]
    for bar, count in enumerate(bars):
        root = roots[bar % len(roots)]
        third = 3 if root % 12 in (2, 4, 9) else 4  # the chords of C major
        chord = sum(tone(np.full(beat, root + step)) for step in (-12, 12, 12 + third, 19))
        for number in range(count):
            noise = rng.normal(size=beat)
            hat = 0.3 * np.diff(noise, prepend=0) * np.exp(-90 * (seconds % (beat / 2 / RATE)))
            drum = 1.5 * noise * np.exp(-25 * seconds) if number % 2 else kick
            beats.append(0.3 * chord * np.exp(-2.5 * seconds) + hat + drum)
    sound = np.concatenate(beats)
    return sound / sound.std()
