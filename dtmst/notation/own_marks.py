"""Chords and sections that the user has corrected. They are kept in seconds, to fit any bars."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from dtmst.errors import UsageError
from dtmst.music.chord_names import chord_label
from dtmst.music.harte import NO_CHORD, spelt
from dtmst.music.metre import Ticks
from dtmst.music.score import LATEST_S, Score
from dtmst.settings import check_range, parse_settings
from dtmst.text import in_one_line

MOST_MARKS, LONGEST_LABEL = 50_000, 100  # set by hand, far beyond music


@dataclass(frozen=True)
class OwnMark:
    """It holds until the next. A chord keeps its spelling in a new key only if it was edited."""

    onset: float
    label: str
    is_edited: bool = False


@dataclass(frozen=True)
class OwnMarks:
    """Each list replaces the estimated one, unless it is None. Chords are in the sung key."""

    chords: tuple[OwnMark, ...] | None = None
    sections: tuple[OwnMark, ...] | None = None

    @classmethod
    def parse(cls, values: object) -> "OwnMarks":
        """From plain values, where a chord may be named as players do.

        Raises:
            UsageError: If a time or a label cannot be used.
        """
        marks = parse_settings(cls, values)
        if len(marks.onsets) > MOST_MARKS:
            raise UsageError(f"there may be {MOST_MARKS:,} chords and sections at most")
        for mark in (*(marks.chords or ()), *(marks.sections or ())):
            check_range(mark, onset=(0, LATEST_S))
        chords = marks.chords and tuple(
            replace(m, label=chord_label(m.label)) for m in marks.chords
        )
        return cls(chords, marks.sections and tuple(map(_named, marks.sections)))

    @property
    def onsets(self) -> list[float]:
        return [mark.onset for mark in (*(self.chords or ()), *(self.sections or ()))]

    def values(self) -> dict[str, Any]:
        return {name: marks for name, marks in asdict(self).items() if marks is not None}

    def sped_up(self, speed: float) -> "OwnMarks":
        chords, sections = (
            marks and tuple(replace(mark, onset=mark.onset / speed) for mark in marks)
            for marks in (self.chords, self.sections)
        )
        return OwnMarks(chords, sections)


def _named(section: OwnMark) -> OwnMark:
    if not 0 < len(label := in_one_line(section.label) or "") <= LONGEST_LABEL:
        raise UsageError(f"a section needs a name of 1 to {LONGEST_LABEL} characters")
    return replace(section, label=label)


def _onset(score: Score, tick: Ticks) -> float:
    """As files and messages give it."""
    return max(round(float(score.tempo_map.seconds_at(score.played(tick))), 3), 0)


def _placed_chords(score: Score, chords: Sequence[OwnMark]) -> dict[Ticks, OwnMark]:
    """Each goes to the nearest beat, unless it plainly lies between two. None is crowded out."""
    beat, (half, finest, _) = score.metre.beat, score.metre.divisions
    known = {_onset(score, tick): tick for tick in score.chords}
    placed: dict[Ticks, OwnMark] = {}
    earliest: Ticks = score.bars[0].start
    label = NO_CHORD
    for chord in sorted(chords, key=lambda chord: chord.onset):
        if chord.label != label:
            place = float(score.tempo_map.ticks_at(chord.onset))
            between = half * round(place / half)
            is_between = abs(score.played(between) - place) < beat / 10
            nearest = known.get(chord.onset, between if is_between else beat * round(place / beat))
            placed[tick := max(nearest, earliest)] = chord
            earliest, label = tick + finest, chord.label
    return placed


def _placed_sections(score: Score, sections: Sequence[OwnMark]) -> dict[Ticks, OwnMark]:
    """Each goes to the nearest bar line that is free."""
    placed: dict[Ticks, OwnMark] = {}
    earliest = score.bars[0].start
    for section in sorted(sections, key=lambda section: section.onset):
        place = round(float(score.tempo_map.ticks_at(section.onset))) if section.onset else 0
        start, end, _ = score.bar_at(place)
        placed[line := max(start if 2 * place <= start + end else end, earliest)] = section
        earliest = score.bar_at(line).end
    return placed


def with_own_marks(score: Score, own: OwnMarks) -> Score:
    def spelling(tick: Ticks, chord: OwnMark) -> str:
        if chord.is_edited or chord.label == score.chords.get(tick):
            return chord.label
        return spelt(chord.label, score.key_at(tick))

    if own.chords is not None:
        placed = _placed_chords(score, own.chords)
        score = replace(score, chords={at: spelling(at, chord) for at, chord in placed.items()})
    if own.sections is not None:
        placed = _placed_sections(score, own.sections)
        score = replace(score, sections={at: section.label for at, section in placed.items()})
    return score


def marks_of(score: Score, own: OwnMarks) -> OwnMarks:
    """The chords and the sections of a score that has `own` in it, ready for a further edit."""

    def listed(labels: Mapping[Ticks, str], placed: Mapping[Ticks, OwnMark]) -> tuple[OwnMark, ...]:
        edited = {tick for tick, mark in placed.items() if mark.is_edited}
        by_onset = {_onset(score, tick): (label, tick in edited) for tick, label in labels.items()}
        return tuple(OwnMark(onset, *others) for onset, others in by_onset.items())

    return OwnMarks(
        listed(score.chords, _placed_chords(score, own.chords or ())),
        listed(score.sections, _placed_sections(score, own.sections or ())),
    )
