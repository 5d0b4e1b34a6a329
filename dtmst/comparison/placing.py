"""Where each note of a passage starts and ends, by the frames and the score's pitches and rhythm.

A note may start wherever the network has a trace of an onset or the pitch moves, so the score
supplies those that the decoder missed. Costs are log odds, and were tried with the route's.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from dtmst.comparison.habits import local_pace, local_tuning, off_the_beat
from dtmst.comparison.route import TUNINGS, Melody, Passage, within_octave
from dtmst.comparison.singing import Singing
from dtmst.notes import Floats, Indices, Note, median

REACH = 3  # decoded notes, on either side of the one that the route gave
ONSET_WEIGHT = 0.5
FRAME_SPREAD, NOTE_SPREAD = 0.7, 0.5  # semitones
MISFIT, OUTSIDE = 5.0, 2.5  # of a decoded note whose frames have another pitch, or are in no note
FULL_S = 0.3  # the frames of a shorter note cost less, and those of a longer one no more
WRONG, MISSED, ADDED = 2.0, 6.0, 1.0
RHYTHM, WORST_RHYTHM = 1.5, 5.0
TIMING_S, TIMING_SHARES = 0.03, (0.05, 0.3)  # how exactly a length is kept: at best, and at worst
ONSET_ERROR_S, MOST_MOVE_S, PLAINLY_LATE_S = 0.018, 0.04, 0.11
FEWEST_IN_TIME = 6  # notes
SHORTEST_S = 0.05
BREAK_S = 0.2  # a longer silence ends a note
EXTRA_S, EXTRA_STEP = 0.12, 1.0  # a further note within one is this long and this far away


def _misfits(singing: Singing, times: Floats) -> Floats:
    """The cost of all frames before each time at each of `TUNINGS`, less their cost in no note."""
    sung, curve = Melody.of(singing.notes), singing.curve
    frames = np.flatnonzero(curve.voiced)
    notes = (sung.onsets.searchsorted(curve.times[frames], side="right") - 1).clip(min=0)
    weights = singing.frame_s / (sung.offsets - sung.onsets).clip(min=FULL_S)[notes]
    weights *= curve.times[frames] < sung.offsets[notes] + FULL_S
    # A histogram for each span between two times takes a fraction of the work on each frame.
    fine = np.arange(0, 12, 1 / 8)
    bins = np.rint(8 * singing.pitch[frames]).astype(np.intp) % len(fine)
    bins += len(fine) * times.searchsorted(curve.times[frames], side="right")
    counts = np.bincount(bins, weights, len(fine) * (len(times) + 1)).reshape(-1, len(fine))
    fits = np.exp(-0.5 * (within_octave(fine[:, None] - TUNINGS) / FRAME_SPREAD) ** 2)
    return np.asarray((counts[:-1] @ (MISFIT * (1 - fits) - OUTSIDE)).cumsum(axis=0), np.float32)


def _expected(passage: Passage, sung: Melody, tune: Melody) -> tuple[Floats, Floats, Floats]:
    """For every note from its first to its last: the pitch, the length, and its spread."""
    heard, written, rough = passage
    notes = np.arange(written[0], written[-1] + 1)
    tuning = local_tuning(sung.pitches[heard] - tune.pitches[written], rough)
    pace = local_pace(sung.onsets[heard], tune.onsets[written])
    lengths = tune.lengths[notes] * np.interp(notes, written, pace)
    misses = np.diff(sung.onsets[heard]) / (np.diff(tune.onsets[written]) * pace[1:] + 1e-3) - 1
    share = np.clip(2 * median(np.abs(misses)) if len(misses) else 1, *TIMING_SHARES)
    pitches = tune.pitches[notes] + np.interp(notes, written, tuning)
    return pitches, lengths, TIMING_S + share * lengths


def _boundaries(
    bands: Sequence[slice],
    times: Floats,
    gains: Floats,
    misfits: Floats,
    expected: tuple[Floats, Floats, Floats],
) -> list[int]:
    """By Viterbi, a time from each band: each note's start, and the last one's end.

    A note that was missed has the same as the next. A wrong note costs a fixed amount at its own
    pitch, so it does not take frames from a neighbour that has the right one.
    """
    pitches, lengths, spreads = expected
    priors = (within_octave(pitches[:, None] - TUNINGS) / NOTE_SPREAD) ** 2 / 2
    priors = priors.clip(max=WRONG).astype(np.float32)
    totals, choices = np.zeros(len(times[bands[0]])), []
    for n, prior in enumerate(priors):
        starts, ends = bands[n], bands[n + 1]
        spans = times[ends, None] - times[starts]
        costs = (misfits[ends].T[:, :, None] + (prior - misfits[starts]).T[:, None]).min(axis=0)
        uneven = np.minimum(
            RHYTHM * np.log1p(((spans - lengths[n]) / spreads[n]) ** 2), WORST_RHYTHM
        )
        costs = costs + uneven * (n + 1 < len(priors)) - gains[starts]
        costs[spans < SHORTEST_S] = np.inf
        costs[spans == 0] = MISSED
        costs += totals
        choices.append(starts.start + costs.argmin(axis=1))
        totals = costs.min(axis=1)
    found = [bands[-1].start + int(totals.argmin())]
    for band, choice in zip(bands[:0:-1], choices[::-1], strict=True):
        found.append(int(choice[found[-1] - band.start]))
    return found[::-1]


def _in_time(notes: Sequence[Note], written_s: Floats) -> list[Note]:
    """Onsets move towards where their neighbours put them, as far as the singer keeps time.

    In a take that is as exact as our onsets are, a small difference is our error. A note that is
    plainly early or late stays so.
    """
    if len(notes) < FEWEST_IN_TIME:
        return list(notes)
    onsets, offsets, _ = Melody.of(notes)
    late = off_the_beat(onsets, written_s)
    trust = 1 / (1 + (median(np.abs(late)) / ONSET_ERROR_S) ** 4)
    moves = (-trust * late * (np.abs(late) < PLAINLY_LATE_S)).clip(-MOST_MOVE_S, MOST_MOVE_S)
    earliest = -np.diff(onsets, prepend=-2 * onsets[0]) / 3
    moved = onsets + moves.clip(earliest, (offsets - onsets) / 3)
    is_joined = offsets[:-1] >= np.minimum(onsets, moved)[1:]
    offsets[:-1][is_joined] = moved[1:][is_joined]
    times = zip(notes, moved.tolist(), offsets.tolist(), strict=True)
    return [replace(note, onset=onset, offset=offset) for note, onset, offset in times]


def _sounding(singing: Singing, start_s: float, stop_s: float, aim: float) -> Note:
    """The note that starts here ends at a silence, or before a further note at another pitch."""
    first, stop = singing.onsets.searchsorted([start_s + 1e-6, stop_s - 1e-6]).tolist()
    pieces = singing.notes[max(first - 1, 0) : stop]
    pieces = [each for each in pieces if each.offset > start_s + SHORTEST_S]
    if not pieces or pieces[0].onset > start_s + BREAK_S:  # the decoder has no note here
        frames = slice(*singing.curve.times.searchsorted([start_s, stop_s]))
        sung_s = singing.frame_s * np.count_nonzero(singing.curve.voiced[frames])
        return Note(start_s, min(start_s + max(sung_s, SHORTEST_S), stop_s), 0)
    main, end_s, longest_s = pieces[0], start_s, 0.0
    for piece in pieces:
        length_s = min(piece.offset, stop_s) - max(piece.onset, start_s)
        is_met = longest_s > FULL_S / 2 and abs((main.pitch - aim + 6) % 12 - 6) < NOTE_SPREAD
        is_other = abs(piece.pitch - main.pitch) > EXTRA_STEP and length_s > EXTRA_S
        is_other &= is_met or length_s < longest_s
        if is_other or piece.onset > end_s + BREAK_S:
            break
        main, longest_s = (piece, length_s) if length_s > longest_s else (main, longest_s)
        end_s = min(piece.offset, stop_s)
    return replace(main, onset=start_s, offset=end_s)


def _bands(passage: Passage, edges: Indices, earliest: int, latest: int) -> list[slice]:
    """The times at which each note may start, and the last may end. `edges` are the decoder's."""
    heard, written, _ = passage
    numbers = np.arange(written[0], written[-1] + 2)
    places = np.interp(numbers, np.r_[written, numbers[-1]], np.r_[heard, heard[-1] + 1])
    before = np.maximum(np.r_[places[0], places[:-1]] + 1, places - 2 * REACH)
    reached = np.array([np.floor(before) - REACH, np.ceil(places) + REACH], np.intp)
    firsts, lasts = edges[reached.clip(0, len(edges) - 1)].clip(earliest, latest).tolist()
    return [slice(first, last + 1) for first, last in zip(firsts, lasts, strict=True)]


def place_notes(
    singing: Singing, tune: Melody, passages: Sequence[Passage]
) -> Iterator[tuple[Indices, list[Note]]]:
    """For each passage, the numbers of the score's notes that were sung, and those as sung."""
    if not passages:
        return
    sung, (times, chances) = Melody.of(singing.notes), singing.starts()
    times = np.r_[times, max(times[-1] + 2 * SHORTEST_S, sung.offsets[-1])]
    gains = ONSET_WEIGHT * np.r_[np.log(chances / (1 - chances)), 0]
    edges, misfits = (
        np.r_[times.searchsorted(sung.onsets), len(times) - 1],
        _misfits(singing, times),
    )
    is_added = sung.offsets - sung.onsets >= FULL_S  # and so no scoop into the next note
    is_added[np.concatenate([each.heard for each in passages])] = False
    gains[edges[:-1][is_added]] -= ADDED
    limits, earliest = [*(edges[each.heard[0]] for each in passages[1:]), edges[-1]], 0
    for passage, latest in zip(passages, limits, strict=True):
        bands = _bands(passage, edges, earliest, latest)
        expected = _expected(passage, sung, tune)
        found = _boundaries(bands, times, gains, misfits, expected)
        earliest, spans = found[-1], np.c_[times[found[:-1]], times[found[1:]], expected[0]]
        notes = {
            number: _sounding(singing, start_s, stop_s, aim)
            for number, (start_s, stop_s, aim) in enumerate(spans.tolist(), passage.written[0])
            if stop_s > start_s
        }
        pitches = zip(notes, singing.pitches([*notes.values()]).tolist(), strict=True)
        notes = {n: replace(notes[n], pitch=pitch) for n, pitch in pitches if not np.isnan(pitch)}
        numbers = np.array([*notes], np.intp)
        yield numbers, _in_time([*notes.values()], tune.onsets[numbers])
