"""Split, merged, spurious and non-detected notes, as Molina et al. (2014) count them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from dtmst.notes import Note

COLUMNS = {
    "segmentation errors": {
        "split": "split",
        "merged": "merged",
        "spurious": "spur.",
        "non_detected": "undet.",
    }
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
