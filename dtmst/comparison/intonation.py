"""How far each note was sung from what was meant, and how that drifts over a take."""

from collections.abc import Callable, Sequence

import numpy as np

from dtmst.notes import Floats, Note, PitchCurve, median

# These were set by hand.
STRETCH_SHARES = np.linspace(0.4, 1, 7)  # of a note's voiced frames
HEIGHT_WEIGHT = 0.4  # against the deviation
OTHER_VOICE, OTHER_OCTAVE = 100, 150  # cents that count against a choir's singer of a note
DRIFT_NOTES, DRIFT_SHARE = 4, 0.025  # on either side of a note, whichever is more


def held_pitch(pitches: Floats) -> float:
    """The mean of the steadiest stretch, which leaves out a scoop and a closing fall.

    That stretch has the least standard deviation for its length. So a vibrato counts with its
    whole cycles, and not with one turning point. Among stretches that are about as steady, the
    higher wins, since the bottom of a scoop may stand still for as long as a short note does.

    Args:
        pitches: The MIDI numbers of a note's voiced frames, of shape (frames,).

    Returns:
        A MIDI number, or NaN if there are no frames.
    """
    if not len(pitches):
        return np.nan
    sums = np.pad(np.cumsum([pitches, pitches**2], axis=1), ((0, 0), (1, 0)))

    def steadiest(length: int) -> tuple[float, float]:
        means, squares = (sums[:, length:] - sums[:, :-length]) / length
        deviations = np.sqrt(np.maximum(squares - means**2, 0))
        costs = deviations * len(pitches) / length - HEIGHT_WEIGHT * means
        return costs.min(), float(means[costs.argmin()])

    lengths = np.ceil(STRETCH_SHARES * len(pitches)).clip(min(3, len(pitches)), len(pitches))
    return min(map(steadiest, lengths.astype(int)))[1]


def _cents_above(note: Note, curve: PitchCurve, shift: float) -> float:
    _, sung = curve.sung_during(note)
    return 100 * (held_pitch(sung) + shift - note.semitone)


def _within_octave(cents: float) -> float:
    return (cents + 600) % 1200 - 600


def cents_off(notes: Sequence[Note], curve: PitchCurve, shift: float = 0.0) -> Floats:
    """How far above its semitone each note was held, in whichever octave.

    In a choir, a note may have been moved from the voice in whose curve it lies. So it is measured
    in the nearest curve, where its own voice has a head start.

    Args:
        notes: What was meant, at the times at which it was sung.
        curve: What was sung.
        shift: The semitones by which the notes' numbers lie above the curve, through the tuning.

    Returns:
        Cents from -600 to 600, of shape (notes,), with NaN where no voice is heard.
    """
    curves = curve.by_voice()

    def of_its_singer(note: Note) -> float:
        sung = ((voice, _cents_above(note, each, shift)) for voice, each in curves.items())
        heard = {voice: cents for voice, cents in sung if not np.isnan(cents)}

        def doubt(voice: str | None) -> float:
            against = OTHER_VOICE * (voice != note.voice) + OTHER_OCTAVE * (abs(heard[voice]) > 600)
            return abs(_within_octave(heard[voice])) + against

        return _within_octave(heard[min(heard, key=doubt)]) if heard else np.nan

    return np.array([of_its_singer(note) for note in notes])


def _running(average: Callable[[Floats], object], values: Floats) -> Floats:
    reach = max(DRIFT_NOTES, round(DRIFT_SHARE * len(values)))
    windows = (values[max(n - reach, 0) : n + reach + 1] for n in range(len(values)))
    return np.array([average(window) for window in windows])


def drift_of(cents: Floats) -> Floats:
    """The singer's own tuning at each note: a running median, which no wrong note moves.

    Args:
        cents: What `cents_off` gives for one voice's notes, in order of time.

    Returns:
        Cents of the same shape, with NaN at the same places.
    """
    is_heard, drift = ~np.isnan(cents), np.full(len(cents), np.nan)
    heard = cents[is_heard]
    # Without the trend, the median would flatten both ends.
    half = len(heard) // 2
    slope = median(heard[half:] - heard[:-half]) / half if half > DRIFT_NOTES else 0
    trend = slope * np.arange(len(heard))
    drift[is_heard] = trend + _running(np.mean, _running(median, heard - trend))
    return drift
