"""What kind of mistakes a transcription makes.

Split, merged, spurious and non-detected notes are counted as by Molina et al. (2014). Deletions,
insertions and pitch errors along a DTW path follow Clarisse et al. (2002), section 3.3.
"""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from dtmst.notes import Note

COLUMNS = {
    "segmentation errors": {
        "split": "split",
        "merged": "merged",
        "spurious": "spur.",
        "non_detected": "undet.",
    },
    "DTW note errors": {"deleted": "del.", "inserted": "ins.", "deleted_inserted": "both"},
    "DTW pitch": {"pitch_error": "wrong", "gross_pitch_error": "gross"},
}
PART_SHARE = 0.4  # a note is a part of another if more than this much of it lies within
ROUNDING_S = 1e-6  # notes that touch may seem to overlap, or to lie apart, by this much


def overlap_s(first: Note, second: Note) -> float:
    return max(min(first.offset, second.offset) - max(first.onset, second.onset), 0.0)


def _overlapping(ref_notes: Sequence[Note], est_notes: Sequence[Note]) -> Iterator[tuple[int, int]]:
    """The indices of each reference and estimate that sound together, in one sweep over time."""
    sides = (ref_notes, est_notes)
    starts = [(note.onset, side, n) for side in (0, 1) for n, note in enumerate(sides[side])]
    sounding: list[list[int]] = [[], []]
    for onset, side, index in sorted(starts):
        other = 1 - side
        sounding[other] = [
            n for n in sounding[other] if sides[other][n].offset > onset + ROUNDING_S
        ]
        yield from ((n, index) if side else (index, n) for n in sounding[other])
        sounding[side].append(index)


def _is_much_of(note: Note, seconds: float) -> bool:
    return seconds > PART_SHARE * (note.offset - note.onset) + ROUNDING_S


def score_segmentation(ref_notes: Sequence[Note], est_notes: Sequence[Note]) -> dict[str, float]:
    """Spurious notes as a share of the estimates, and the rest as shares of the references."""
    covered_s: dict[int, float] = defaultdict(float)  # by reference
    pieces: dict[int, list[int]] = defaultdict(list)  # the estimates within a reference
    swallowed: dict[int, list[int]] = defaultdict(list)  # the references within an estimate
    grounded = set()
    for ref, est in _overlapping(ref_notes, est_notes):
        shared_s = overlap_s(ref_notes[ref], est_notes[est])
        covered_s[ref] += shared_s
        grounded.add(est)
        if _is_much_of(est_notes[est], shared_s):
            pieces[ref].append(est)
        if _is_much_of(ref_notes[ref], shared_s):
            swallowed[est].append(ref)

    split = [n for n in pieces if len(pieces[n]) > 1 and _is_much_of(ref_notes[n], covered_s[n])]
    merged = {ref for refs in swallowed.values() if len(refs) > 1 for ref in refs}
    ref_count, est_count = max(len(ref_notes), 1), max(len(est_notes), 1)
    return {
        "split": len(split) / ref_count,
        "merged": len(merged) / ref_count,
        "spurious": (len(est_notes) - len(grounded)) / est_count,
        "non_detected": (len(ref_notes) - len(covered_s)) / ref_count,
    }


# The costs are those of Clarisse et al.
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
