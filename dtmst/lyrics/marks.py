"""The headings and the chords of a text, at the times at which their syllables are sung."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

import numpy as np

from dtmst.decoding.tracking import likeliest_path
from dtmst.lyrics.syllables import Syllable
from dtmst.lyrics.text import Line, as_heading, count_letters
from dtmst.lyrics.underlay import Timing
from dtmst.music.band import Band
from dtmst.music.chord_names import chord_pitches
from dtmst.music.harte import transposed_chord
from dtmst.music.score import TimedLabels
from dtmst.notes import Floats, Note

# These were set by hand.
CHORD_STEP_S = 1.0  # at most, between chords that have no syllable of their own
LONGEST_CHORD_S = 4.0  # no more of it is compared with what sounds
AS_WRITTEN = 1.05  # the head start of the written key
KEY_CHANGE_S = 3.0  # of fitting chords, for each semitone


def _spans(timing: Timing, notes: Sequence[Note]) -> list[tuple[float, float]]:
    """For each sung syllable, the onset of its note, and the offset of the last that holds it."""
    sung = [note for note in notes if note.lyric]
    ends = np.cumsum([count_letters(note.lyric or "") for note in sung])
    counts = np.cumsum([0, *(count_letters(each.syllable.lyric) for each in timing.sung)])
    firsts = ends.searchsorted(counts[:-1], "right").clip(max=len(sung) - 1)
    lasts = np.maximum(ends.searchsorted(counts[1:], "right") - 1, 0)
    return [(sung[a].onset, sung[b].offset) for a, b in zip(firsts, lasts, strict=True)]


def _entries(timing: Timing) -> list[int]:
    """The numbers of the sung syllables with which the singer enters a paragraph."""
    paragraphs = [each.syllable.line.paragraph for each in timing.sung]
    firsts = dict(zip(paragraphs[::-1], timing.places[::-1], strict=True))
    return [
        n
        for n, (paragraph, place) in enumerate(zip(paragraphs, timing.places, strict=True))
        if n == 0 or paragraph != paragraphs[n - 1] or place == firsts[paragraph]
    ]


def unsung_headings(timing: Timing) -> list[Line]:
    """Asides that open a paragraph. A singer's name also stands inside, and a title is alone."""
    lines = [each.line for each in timing.syllables if each.starts_line]
    sung, paragraphs = (
        {each.syllable.line for each in timing.sung},
        groupby(lines, lambda n: n.paragraph),
    )
    openings, inside = [], set[str]()
    for _, (first, *others) in paragraphs:
        inside |= {line.text for line in others}
        is_apart = not others or others[0].starts_row or first.text[-1] in ":\uff1a"
        if first.is_aside and is_apart and not (first.heading or first in sung):
            openings.append(first)
    found = [line for line in openings if as_heading(line.text) and line.text not in inside]
    return [] if found == lines[:1] else found


def headings(timing: Timing, notes: Sequence[Note]) -> TimedLabels:
    """Among paragraphs with a heading, one without has an empty label."""
    unsung = {line.paragraph: as_heading(line.text) for line in unsung_headings(timing)}
    lines = {n: timing.sung[n].syllable.line for n in _entries(timing)}
    labels = {n: line.heading or unsung.get(line.paragraph, "") for n, line in lines.items()}
    spans = _spans(timing, notes)
    return tuple((round(spans[n][0], 3), labels[n]) for n in labels if any(labels.values()))


def _written_chords(syllables: Sequence[Syllable]) -> dict[tuple[int, bool], list[str]]:
    """By the place of their syllable, and whether they stand behind it, at the end of the row."""
    chords = dict[tuple[int, bool], list[str]]()
    starts = [n for n, each in enumerate(syllables) if each.starts_line]
    for first, end in pairwise([*starts, len(syllables)]):
        ends = np.cumsum([count_letters(each.lyric) for each in syllables[first:end]])
        for letters, label in syllables[first].line.chords:
            place = first + int(ends.searchsorted(letters, "right"))
            chords.setdefault((min(place, end - 1), place == end), []).append(label)
    return chords


def _timed_chords(
    timing: Timing, spans: Sequence[tuple[float, float]]
) -> Iterator[tuple[float, str]]:
    """Of several chords at one time, the last has it, and the others lead up to it."""
    written, at = _written_chords(timing.syllables), dict[float, list[str]]()
    for each, place, span in zip(timing.sung, timing.places, spans, strict=True):
        if each.syllable.starts_line:  # so that a chord over a singer's name is not lost
            first, number = place, each.syllable.line.number
            while (
                first
                and (line := timing.syllables[first - 1].line).number == number
                and line.is_aside
            ):
                first -= 1
            at.setdefault(span[0], []).extend(
                c for n in range(first, place) for c in written.get((n, False), ())
            )
        for time, is_behind in zip(span, (False, True), strict=True):
            at.setdefault(time, []).extend(written.get((place, is_behind), ()))
    for before, time in pairwise([0.0, *sorted(time for time in at if at[time])]):
        step = min((time - before) / len(at[time]), CHORD_STEP_S)
        yield from ((time - step * n, label) for n, label in [*enumerate(at[time][::-1])][::-1])


def _classes(label: str) -> Floats:
    return np.isin(np.arange(12), np.mod(chord_pitches(label), 12)).astype(float)


def _fits(chords: TimedLabels, notes: Sequence[Note], band: Band | None) -> Floats:
    """For each chord and each shift, for how many seconds its tones are sung or played."""
    sounds = [(n.onset, n.offset, np.eye(12)[n.semitone % 12] * n.confidence) for n in notes]
    for start, end, label in band.spans if band else ():
        sounds.append((start, end, _classes(label) / max(_classes(label).sum(), 1)))
    starts, ends, classes = map(np.array, zip(*sounds, strict=True))
    fits = []
    for (time, label), (following, _) in pairwise([*chords, (np.inf, "")]):
        overlaps = ends.clip(max=min(following, time + LONGEST_CHORD_S)) - starts.clip(min=time)
        heard, tones = overlaps.clip(0) @ classes, _classes(label)
        fits.append([heard @ np.roll(tones, shift) for shift in range(12)])
    return np.array(fits)


def given_chords(timing: Timing, notes: Sequence[Note], band: Band | None) -> TimedLabels:
    """In the sung key, which may change where a paragraph starts."""
    spans = _spans(timing, notes)
    if not (chords := tuple(_timed_chords(timing, spans))):
        return ()
    openings = [spans[n][0] for n in _entries(timing)[1:]]
    paragraphs = np.searchsorted(openings, [time for time, _ in chords], "right")
    fits = np.zeros((len(openings) + 1, 12))
    np.add.at(fits, paragraphs, _fits(chords, notes, band))
    fits[:, 0] *= AS_WRITTEN
    shifts = fits.sum(axis=0).argmax() + np.arange(-5, 7)
    own = shifts[likeliest_path(fits[:, shifts % 12], shifts.astype(float), KEY_CHANGE_S)].tolist()
    return tuple(
        (round(time, 3), transposed_chord(label, own[paragraph]))
        for (time, label), paragraph in zip(chords, paragraphs, strict=True)
    )
