"""Deletions, insertions and pitch errors along a DTW path: Clarisse et al. (2002), section 3.3."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from dtmst.evaluation.segmentation import ROUNDING_S, overlap_s
from dtmst.notes import Note

COLUMNS = {
    "DTW note errors": {"deleted": "del.", "inserted": "ins.", "deleted_inserted": "both"},
    "DTW pitch": {"pitch_error": "wrong", "gross_pitch_error": "gross"},
}
SKIP_COST = 0.95  # of an inserted or a deleted marker
COST_PER_SECOND = 1 / 0.2
COST_PER_SEMITONE = 0.25
FARTHEST_SEMITONES = 2.0  # also how far a note is from white space
# Markers further apart than this cost more as a pair than as a deletion and an insertion.
REACH_S = 2 * SKIP_COST / COST_PER_SECOND


class Marker(NamedTuple):
    """The start of a note, or of white space."""

    time: float
    note: Note | None


class _Path(NamedTuple):
    """The last pair of a path, and what its pairs save over skipping every marker."""

    saving: float
    est: int
    ref: int
    before: "_Path | None"


def markers(notes: Sequence[Note]) -> list[Marker]:
    """In order of time, from the first onset to the last offset."""
    found: list[Marker] = []
    end = -math.inf
    for note in sorted(notes, key=lambda note: (note.onset, note.pitch)):
        if found and note.onset > end + ROUNDING_S:
            found.append(Marker(end, None))
        found.append(Marker(note.onset, note))
        end = max(end, note.offset)
    return [*found, Marker(end, None)] if found else []


def pair_cost(ref: Marker, est: Marker) -> float:
    if ref.note and est.note:
        semitones = min(abs(ref.note.pitch - est.note.pitch), FARTHEST_SEMITONES)
    else:
        semitones = FARTHEST_SEMITONES if ref.note or est.note else 0.0
    return COST_PER_SECOND * abs(ref.time - est.time) + COST_PER_SEMITONE * semitones


def align(ref_markers: Sequence[Marker], est_markers: Sequence[Marker]) -> dict[int, int]:
    """The cheapest path, as the index of the reference marker for each paired estimated one.

    The paper deletes at most three markers in a step, which leaves no path past a missing phrase.
    Without that limit only markers within reach can pair up, and the search takes linear time.
    """
    times = [marker.time for marker in ref_markers]
    best = [_Path(0.0, -1, -1, None)]  # best[n] uses the first n reference markers at most
    for est, marker in enumerate(est_markers):
        first = bisect_left(times, marker.time - REACH_S)
        last = bisect_right(times, marker.time + REACH_S)
        best += [best[-1]] * (last + 1 - len(best))
        for ref, before in enumerate(best[first:last], start=first):
            saving = before.saving + 2 * SKIP_COST - pair_cost(ref_markers[ref], marker)
            paths = (best[ref + 1], best[ref], _Path(saving, est, ref, before))
            best[ref + 1] = max(paths, key=lambda path: path.saving)

    pairs, path = {}, best[-1]
    while path.before:
        pairs[path.est], path = path.ref, path.before
    return pairs


def _paired_notes(ref_notes: Sequence[Note], est_notes: Sequence[Note]) -> list[tuple[Note, Note]]:
    """Each reference that has estimates assigned to it, with the one that overlaps it most."""
    ref_markers, est_markers = markers(ref_notes), markers(est_notes)
    pairs = align(ref_markers, est_markers)
    assigned: dict[int, list[Note]] = defaultdict(list)
    ref = -1  # the white space with which both begin
    for est, marker in enumerate(est_markers):
        ref = pairs.get(est, ref)  # an inserted marker stays with the reference before it
        if marker.note and ref >= 0:
            assigned[ref].append(marker.note)
    return [
        (note, max(estimates, key=partial(overlap_s, note)))
        for ref, estimates in assigned.items()
        if (note := ref_markers[ref].note)
    ]


def score_alignment(ref_notes: Sequence[Note], est_notes: Sequence[Note]) -> dict[str, float]:
    """Deletions and insertions per reference note, and pitch errors per paired note."""
    errors = [abs(ref.pitch - est.pitch) for ref, est in _paired_notes(ref_notes, est_notes)]
    deleted = (len(ref_notes) - len(errors)) / max(len(ref_notes), 1)
    inserted = (len(est_notes) - len(errors)) / max(len(ref_notes), 1)
    errors = errors or [math.inf]  # finding nothing must not pass for perfect pitch
    return {
        "deleted": deleted,
        "inserted": inserted,
        "deleted_inserted": deleted + inserted,
        # For whole MIDI numbers, these are the paper's "not exact" and "more than a semitone off".
        "pitch_error": sum(error > 0.5 for error in errors) / len(errors),
        "gross_pitch_error": sum(error > 1.5 for error in errors) / len(errors),
    }
