"""Sung notes as people write them down: without scoops, and with the syllable's consonants.

The numbers here were tuned on `pop`, unless they say otherwise.
"""

from collections.abc import Sequence
from dataclasses import replace

from dtmst.decoding.segmentation import REACH, SLACK, UNSURE
from dtmst.features.framing import FrameGrid
from dtmst.notes import Floats, Note

SLUR_GAP_S = 0.03
SCOOP_SEMITONES = (-0.5, 4.0)
# A note lasts so many times its scoop's length and so many seconds, or else the two are in a run.
HELD_FOR, HELD_S = 0.7, 0.14
# These were tuned on SingReal's development files.
DOUBTFUL, FALSE_START_SEMITONES = 0.6, (-0.7, 2.5)
LONGER_BY, ALONE_FOR = 1.3, 1.5  # times its own length, and times the longest that it can have


def without_false_starts(notes: Sequence[Note], longest_s: float) -> list[Note]:
    """A voiced consonant or a hesitant attack may pass for a short note before the real one.

    It counts as one only if it is not in a run, and if one of the two notes is in doubt.
    """
    kept, (lowest, highest) = list(notes[:1]), FALSE_START_SEMITONES
    for note in notes[1:]:
        last, length_s = kept[-1], note.onset - kept[-1].onset
        confidence = min(last.confidence, note.confidence)
        if (
            length_s < min(longest_s, (note.offset - note.onset) / LONGER_BY)
            and (len(kept) < 2 or last.onset - kept[-2].onset > ALONE_FOR * longest_s)
            and note.onset - last.offset < 2 * SLUR_GAP_S
            and lowest < note.pitch - last.pitch < highest
            and confidence < DOUBTFUL
        ):
            kept[-1] = replace(note, onset=last.onset, confidence=confidence)
        else:
            kept.append(note)
    return kept


def without_scoops(
    notes: Sequence[Note], active: Floats, grid: FrameGrid, longest_s: float
) -> list[Note]:
    """A short note that opens a syllable and slides up into a longer one is a part of that one."""

    def is_slurred(before: Note, note: Note) -> bool:
        frame = grid.whole_frames(note.onset)
        is_unbroken = active[max(frame - REACH, 0) : frame + SLACK].min() > UNSURE
        return bool(is_unbroken and note.onset - before.offset < SLUR_GAP_S)

    kept = list(notes[:1])
    for note in notes[1:]:
        last, (lowest, highest) = kept[-1], SCOOP_SEMITONES
        held_s = note.offset - note.onset
        is_short = held_s >= HELD_S and note.onset - last.onset <= min(longest_s, held_s / HELD_FOR)
        opens = len(kept) < 2 or not is_slurred(kept[-2], last)
        if (
            is_short
            and opens
            and lowest < note.pitch - last.pitch < highest
            and is_slurred(last, note)
        ):
            kept[-1] = replace(note, onset=last.onset)
        else:
            kept.append(note)
    return kept


def with_consonants(
    notes: Sequence[Note], lead_s: float, release_s: float, end_s: float
) -> list[Note]:
    """The network marks the vowel alone. No note reaches into the next one, or beyond `end_s`."""
    moved: list[Note] = []
    for note in notes:
        onset = max(note.onset - lead_s, (moved[-1].onset + note.onset) / 2 if moved else 0.0)
        if moved:
            moved[-1] = replace(moved[-1], offset=min(moved[-1].offset, onset))
        offset = max(min(note.offset + release_s, end_s), note.offset)
        moved.append(replace(note, onset=onset, offset=offset))
    return moved
