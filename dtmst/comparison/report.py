"""A comparison in the words of a teacher."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import NamedTuple

from dtmst.comparison.result import PITCH_CENTS, ComparedNote, Comparison, left_out
from dtmst.text import counted

KINDS = ("wrong", "missed", "sharp", "flat", "early", "late")
# These were set by hand.
LATE_S = 0.12
HELD_S = 0.2  # nobody hears whether a shorter note is a little sharp or flat
STEADY_CENTS, FEWEST_FOR_DRIFT = 20, 6
MOST_NAMED, MOST_IN_CLASS = 12, 5  # places in one sentence


class Fault(NamedTuple):
    note: int  # its number among the comparison's, from 0
    kind: str  # one of `KINDS`
    place: str
    amount: str = ""

    def __str__(self) -> str:
        return f"{self.place} ({self.amount})" if self.amount else self.place


def place_of(note: ComparedNote) -> str:
    turn = {1: "", 2: " the second time", 3: " the third time"}.get(
        note.turn, f", turn {note.turn}"
    )
    return f"bar {note.bar}{turn}, beat {round(note.beat, 2):g}"


def _interval(semitones: int) -> str:
    octaves, rest = divmod(abs(semitones), 12)
    parts = (counted(n, name) for n, name in ((octaves, "octave"), (rest, "semitone")) if n)
    return " and ".join(parts)


def _faults_of(note: ComparedNote) -> Iterator[tuple[str, str]]:
    if note.cents is None or note.late_s is None:
        yield "missed", ""
        return
    if note.verdict == "wrong":
        side = "high" if note.cents > 0 else "low"
        yield "wrong", f"{_interval(round(note.cents / 100))} too {side}"
    elif abs(note.cents) > PITCH_CENTS[0] and (note.offset or 0) - (note.onset or 0) >= HELD_S:
        yield "sharp" if note.cents > 0 else "flat", f"{abs(note.cents):.0f} cents"
    if abs(note.late_s) >= LATE_S:
        yield "late" if note.late_s > 0 else "early", f"{abs(note.late_s):.2f} s"


def faults(result: Comparison) -> list[Fault]:
    """In the score's order. A passage that was left out has none, and nor has another tune."""
    unsung = set(chain(*left_out(result.notes)))
    return [
        Fault(number, kind, place_of(note), amount)
        for number, note in enumerate(result.notes)
        if result.labels and number not in unsung
        for kind, amount in _faults_of(note)
    ]


def drift_cents(result: Comparison) -> int | None:
    """From the first note that was sung to the last, if there are enough."""
    sung = sorted((n.onset or 0, n.drift) for n in result.notes if n.drift is not None)
    return round(sung[-1][1] - sung[0][1]) if len(sung) >= FEWEST_FOR_DRIFT else None


def headline(result: Comparison) -> str:
    if result.grade is None:
        cause = "this seems to be another tune" if result.take.notes else "no singing was found"
        return f"no grade, since {cause}"
    right = sum(note.verdict == "right" for note in result.notes)
    return f"grade {result.grade:.0f}, with {right} of {counted(len(result.notes), 'note')} right"


def _listed(items: Sequence[object]) -> str:
    more = [f"and {len(items) - MOST_NAMED} more"] * (len(items) > MOST_NAMED)
    return "; ".join([*map(str, items[:MOST_NAMED]), *more])


def summary(result: Comparison) -> list[str]:
    """The sentences about the whole take."""
    lines, notes, step = [f"{headline(result).capitalize()}."], result.notes, result.transposition
    if result.grade is None:
        return lines
    if step:
        lines.append(
            f"It was sung {_interval(step)} {'higher' if step > 0 else 'lower'} than written."
        )
    if (drift := drift_cents(result)) is not None:
        change = f"{'rises' if drift > 0 else 'falls'} by {abs(drift)} cents"
        change = change if abs(drift) >= STEADY_CENTS else "holds steady"
        lines.append(f"From start to end, the pitch {change}.")
    if spans := [(notes[each[0]], notes[each[-1]]) for each in left_out(notes)]:
        passages = [f"from {place_of(first)} to {place_of(last)}" for first, last in spans]
        lines.append(f"Left out, and not graded: {_listed(passages)}.")
    if result.extra:
        lines.append(
            f"Sung beside the score, and not graded: {counted(len(result.extra), 'note')}."
        )
    return lines


def report(result: Comparison) -> list[str]:
    """The summary, and a sentence for each kind of fault."""
    found = faults(result)
    kinds = {kind: [fault for fault in found if fault.kind == kind] for kind in KINDS}
    lists = (f"{kind.capitalize()}: {_listed(each)}." for kind, each in kinds.items() if each)
    return [*summary(result), *lists]


def hardest_notes(takes: Sequence[Sequence[Fault]]) -> str:
    """A sentence on several graded takes of one tune."""
    counts = Counter(f.place for each in takes for f in each if f.kind in ("wrong", "missed"))
    common = [(place, n) for place, n in counts.most_common(MOST_IN_CLASS) if n > 1]
    if not common:
        return "No note was wrong or missed in more than one take."
    places = [f"{place} ({n} of {len(takes)} takes)" for place, n in common]
    return f"Most often wrong or missed: {_listed(places)}."
