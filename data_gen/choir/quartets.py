"""Single voices become quartets in a studio or a room: some to train on, and some to test on."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import fftconvolve

from data_gen.choir.stems import HELD_OUT_SINGER, Stem, csd_quartet, sing_chorale
from dtmst.notes import VOICES, Floats
from dtmst.systems.msingers.settings import SAMPLE_RATE

# These were set by hand.
VOICE_RMS = 0.03
FIRST_ECHO_S = 0.005
OCTAVES, LOWEST_OCTAVE_HZ = 9, 31.25
COLOUR_DB = 3  # the standard deviation of a microphone's gain in each octave
BASS_OCTAVES, BASS_CUT_DB = 3, 4  # the lowest octaves fall away, on average by so much each
NOISE_TILT_DB = (-7, 0)  # for each octave
NOISE_DB = (-50, -15)  # against the quartet


@dataclass(frozen=True, eq=False)
class Quartet:
    """`pitch` is (frames, voices), in MIDI numbers with NaN for silence."""

    samples: Floats
    pitch: Floats


@dataclass(frozen=True)
class Room:
    decay_s: float  # by 60 dB
    reverb_db: float  # against the direct sound

    def response(self, rng: np.random.Generator) -> Floats:
        """The direct sound, and from 5 ms later, noise that decays."""
        seconds = np.arange(round(self.decay_s * SAMPLE_RATE)) / SAMPLE_RATE
        tail = rng.standard_normal(len(seconds)) * 1e-3 ** (seconds / self.decay_s)
        tail[seconds < FIRST_ECHO_S] = 0
        return np.asarray(
            (seconds == 0) + 10 ** (self.reverb_db / 20) * tail / np.linalg.norm(tail)
        )


def mix(
    stems: Sequence[Stem], gains_db: Sequence[float], room: Room | None, rng: np.random.Generator
) -> Quartet:
    """Stems of one length, at equal levels but for `gains_db`, each in its own place in `room`."""
    samples = np.zeros(len(stems[0].samples))
    for stem, gain_db in zip(stems, gains_db, strict=True):
        heard = fftconvolve(stem.samples, room.response(rng)) if room else stem.samples
        gain = VOICE_RMS * 10 ** (gain_db / 20)
        samples += gain * heard[: len(samples)] / (heard.std() + 1e-4)
    pitch = np.column_stack([stem.frame_pitch for stem in stems])
    return Quartet(samples.astype(np.float32), pitch)


def _filtered(samples: Floats, octaves_to_db: Floats) -> Floats:
    """With a gain for each octave from 31 Hz to 8 kHz."""
    hz = np.fft.rfftfreq(len(samples), 1 / SAMPLE_RATE)
    octaves = np.log2(np.maximum(hz, 1) / LOWEST_OCTAVE_HZ)
    gain_db = np.interp(octaves, np.arange(OCTAVES), octaves_to_db)
    return np.fft.irfft(np.fft.rfft(samples) * 10 ** (gain_db / 20), len(samples))


def through_microphone(quartet: Quartet, rng: np.random.Generator) -> Quartet:
    """With a colour drawn at random, perhaps without its bass, and over hiss or rumble."""
    octaves = np.arange(OCTAVES)
    bass_cut_db = rng.exponential(BASS_CUT_DB) * np.maximum(BASS_OCTAVES - octaves, 0)
    samples = _filtered(quartet.samples, rng.normal(0, COLOUR_DB, OCTAVES) - bass_cut_db)
    noise = _filtered(rng.standard_normal(len(samples)), rng.uniform(*NOISE_TILT_DB) * octaves)
    samples += noise / noise.std() * samples.std() * 10 ** (rng.uniform(*NOISE_DB) / 20)
    return Quartet(samples.astype(np.float32), quartet.pitch)


# Quartets to train on. The real singers know one piece. So every quartet is transposed, and in some
# each singer has a key and a place in the piece of their own: neither pitches nor chords can then
# be learnt by heart.

# These were set by hand.
EXCERPT_S = 5.0
KINDS = {"piece": 0.35, "scrambled": 0.25, "chorale": 0.4}
SINGER_COUNTS = {4: 0.74, 3: 0.1, 2: 0.07, 1: 0.06, 0: 0.03}
CHORALE_SHIFTS = (-4, 3)  # semitones
LOWEST_SHIFT, HIGHEST_SHIFTS = -4, (7, 6, 5, 4)  # of the real singers, from the soprano down
ROOM_SHARE, DECAY_S, REVERB_DB = 0.7, (0.3, 1.8), (-10, 5)
GAIN_SPREAD_DB = 3.5


def _excerpts(
    real: Sequence[Sequence[Stem]], chorales: Sequence[Sequence[Stem]], rng: np.random.Generator
) -> list[Stem]:
    kind = rng.choice(list(KINDS), p=list(KINDS.values()))
    if kind == "chorale":
        stems = chorales[int(rng.integers(len(chorales)))]
        semitones = rng.uniform(*CHORALE_SHIFTS, len(VOICES))
    else:
        stems = [real[int(rng.integers(len(real)))][voice] for voice in range(4)]
        semitones = rng.uniform(LOWEST_SHIFT, HIGHEST_SHIFTS)
    starts = rng.uniform(0, len(stems[0].samples) / SAMPLE_RATE - EXCERPT_S, 4)
    if kind != "scrambled":
        starts[:], semitones[:] = starts[0], semitones[0]
    return [
        stem.excerpt(start, EXCERPT_S, shift)
        for stem, start, shift in zip(stems, starts, semitones, strict=True)
    ]


def training_quartets(
    real: Sequence[Sequence[Stem]], chorales: Sequence[Sequence[Stem]], count: int
) -> Iterator[Quartet]:
    """Short excerpts at uneven levels, most in a room. In some, singers rest; a few are noise."""
    for index in range(count):
        rng = np.random.default_rng(index)
        stems = _excerpts(real, chorales, rng)
        singers = rng.choice(list(SINGER_COUNTS), p=list(SINGER_COUNTS.values()))
        for voice in rng.permutation(4)[singers:]:
            samples, pitch = stems[voice].samples, stems[voice].pitch
            rest = np.zeros_like(samples) if singers else rng.standard_normal(len(samples))
            stems[voice] = Stem(rest, np.full_like(pitch, np.nan))
        in_room = rng.random() < ROOM_SHARE
        room = Room(rng.uniform(*DECAY_S), rng.uniform(*REVERB_DB)) if in_room else None
        gains_db = list(rng.normal(0, GAIN_SPREAD_DB, len(VOICES)))
        yield through_microphone(mix(stems, gains_db, room, rng), rng)


# Quartets of singers who are in neither the dictionary nor the forests.

# Semitones of transposition, each voice's gain in dB, and the room.
CONDITIONS = {
    "studio": (0.0, (0, 0, 0, 0), None),
    "room": (2.4, (4, -3, 0, -5), Room(decay_s=1.0, reverb_db=-2)),
    "hall": (-3.3, (-4, 3, -3, 2), Room(decay_s=1.8, reverb_db=3)),
}
HELD_OUT_CHORALES = range(300, 304)  # BWV numbers
FESTIVAL = ("cmu_us_slt_arctic_hts", "cmu_us_slt_arctic_hts", "kal_diphone", "ked_diphone")


def recorded(stems: Sequence[Stem], condition: str, seed: int = 0) -> Quartet:
    semitones, gains_db, room = CONDITIONS[condition]
    seconds = min(len(stem.samples) for stem in stems) / SAMPLE_RATE / 2 ** (semitones / 12)
    rng = np.random.default_rng(seed)
    quartet = mix([stem.excerpt(0, seconds, semitones) for stem in stems], gains_db, room, rng)
    return through_microphone(quartet, rng) if room else quartet


def real_quartets() -> dict[str, list[Quartet]]:
    """The third singer of each section of the Choral Singing Dataset, in each condition."""
    stems = csd_quartet(HELD_OUT_SINGER)
    return {condition: [recorded(stems, condition)] for condition in CONDITIONS}


def synthetic_quartets() -> dict[str, list[Quartet]]:
    """Other pieces than any in training, sung in the room by Festival's voices."""
    names = [f"festival:{name}" for name in FESTIVAL]
    return {
        "chorales": [recorded(sing_chorale(bwv, names), "room", bwv) for bwv in HELD_OUT_CHORALES]
    }
