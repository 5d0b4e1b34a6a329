"""The times of sung notes as people write them down: scoops, accents, consonants and breaths.

The numbers for scoops were tuned on `pop`, and those for accents on SingReal's development files.
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from dtmst.decoding.segmentation import REACH_S, SLACK_S, UNSURE, local_maxima
from dtmst.features.framing import FrameGrid
from dtmst.notes import Floats, Note

SLUR_GAP_S = 0.03
SCOOP_SEMITONES = (-0.5, 4.0)
HELD_FOR = 0.7  # a note lasts at least so many times as long as its scoop
CONSONANT_S, SLURRED_LEAD = 0.12, 0.4  # a gap that holds a whole consonant; the share without one
SHORTEST_S = 0.04  # moving an onset leaves this much of the note, and of the one before
ACCENT_SPREAD_S = 0.07  # of an accent around its onset; the search reaches twice as far


def without_scoops(
    notes: Sequence[Note], active: Floats, grid: FrameGrid, longest_s: float
) -> list[Note]:
    """A short note that slides up into a longer one is a part of that one, unless in a run."""
    before, after = grid.span(REACH_S), grid.span(SLACK_S)

    def is_slurred(last: Note, note: Note) -> bool:
        frame = grid.whole_frames(note.onset)
        is_unbroken = active[max(frame - before, 0) : frame + after].min() > UNSURE
        return bool(is_unbroken and note.onset - last.offset < SLUR_GAP_S)

    # For each note, whether it is short and slurred into the next, and by what step.
    is_quick = [b.onset - a.onset <= longest_s and is_slurred(a, b) for a, b in pairwise(notes)]
    steps = np.diff([note.pitch for note in notes])
    follows_quick = [False, *is_quick]
    rises_on = [*np.logical_and(is_quick, steps > 0.5), False]
    kept, (lowest, highest) = list(notes[:1]), SCOOP_SEMITONES
    for n, (last, note) in enumerate(pairwise(notes)):
        is_held = note.offset - note.onset >= HELD_FOR * (note.onset - last.onset)
        is_in_run = follows_quick[n] or rises_on[n + 1]
        if is_quick[n] and is_held and lowest < steps[n] < highest and not is_in_run:
            kept[-1] = replace(note, onset=last.onset)
        else:
            kept.append(note)
    return kept


def move_to_accents(
    notes: Sequence[Note], times: Floats, strength: Floats, max_move_s: float
) -> list[Note]:
    """Move each onset towards the strongest peak of `strength` nearby, where the ear puts its beat.

    This is the paper's snapping, weighed by the peaks' height as well as their distance. A note
    that was held until the next one still is, and none reaches into the next.

    Args:
        notes: In order of time.
        times: Of each frame, in seconds, with shape (frames,).
        strength: An onset strength such as the super flux, with shape (frames,).
        max_move_s: How far an onset may move, in seconds.
    """
    peaks = local_maxima(strength)
    peak_times, heights = times[peaks].tolist(), np.log(strength[peaks] + 1e-6).tolist()
    onsets: list[float] = []
    for note in notes:
        onset = note.onset
        earliest = max(onset - 2 * ACCENT_SPREAD_S, onsets[-1] + SHORTEST_S if onsets else 0)
        latest = min(onset + 2 * ACCENT_SPREAD_S, note.offset - SHORTEST_S)
        near = range(bisect_left(peak_times, earliest), bisect_left(peak_times, latest))
        moves = {peak_times[peak] - onset: heights[peak] for peak in near}
        move = max(moves, key=lambda s: moves[s] - 0.5 * (s / ACCENT_SPREAD_S) ** 2, default=0.0)
        onsets.append(onset + min(max(move, -max_move_s), max_move_s))
    offsets = [note.offset for note in notes]
    for number in range(1, len(notes)):
        if offsets[number - 1] >= min(onsets[number], notes[number].onset):
            offsets[number - 1] = onsets[number]
    moved = zip(notes, onsets, offsets, strict=True)
    return [replace(note, onset=onset, offset=offset) for note, onset, offset in moved]


def with_consonants(
    notes: Sequence[Note], lead_s: float, release_s: float, end_s: float
) -> list[Note]:
    """The network marks the vowel alone, so the gap before a note shows how long its consonant is.

    No note reaches into the next one, or beyond `end_s`.
    """
    if not lead_s and not release_s:
        return list(notes)
    gaps_s = np.subtract([n.onset for n in notes], [-np.inf, *(n.offset for n in notes[:-1])])
    leads_s = lead_s * np.interp(gaps_s, [0, CONSONANT_S], [SLURRED_LEAD, 1])
    moved: list[Note] = []
    for note, own_s in zip(notes, leads_s.tolist(), strict=True):
        onset = max(note.onset - own_s, (moved[-1].onset + note.onset) / 2 if moved else 0.0)
        if moved and moved[-1].offset > onset:
            moved[-1] = replace(moved[-1], offset=onset)
        offset = max(min(note.offset + release_s, end_s), note.offset)
        moved.append(replace(note, onset=onset, offset=offset))
    return moved


def join_phrases(notes: Sequence[Note], max_gap_s: float) -> list[Note]:
    """Hold each note through the consonants and short breaths before the next."""
    joined = [
        replace(note, offset=following.onset)
        if following.onset - note.offset <= max_gap_s
        else note
        for note, following in pairwise(notes)
    ]
    return [*joined, *notes[-1:]]
