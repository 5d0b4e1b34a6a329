"""A project of the singing synthesiser OpenUtau, in version 0.6 of its format."""

import json
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, BinaryIO

import numpy as np

from dtmst.formats.bends import bends_of
from dtmst.formats.midi_timing import SCALE, TICKS_PER_BEAT, MidiTiming, midi_timing
from dtmst.formats.words import warn_if_wordless, words_of
from dtmst.music.score import TempoMap
from dtmst.music.syllables import syllable_text
from dtmst.music.voices import shown_name
from dtmst.notes import Note, Part
from dtmst.transcription import Transcription

NEXT_SYLLABLE, SAME_SYLLABLE, NO_WORD = "+", "+~", "a"
SHORTEST = 10  # ticks; OpenUtau lengthens a shorter note, and then finds an overlap
GLIDE = 24  # ticks before and after a change of note; at 120 bpm, OpenUtau's usual portamento
LONGEST_REST_S = 2.0  # set by hand: a word is held through a shorter one
_NO_VIBRATO = {"length": 0, "period": 175, "depth": 25, "in": 10, "out": 10, "shift": 0, "drift": 0}
_ESCAPED_IN_YAML = re.compile("[\x7f-\x9f\u2028\u2029\ufeff\ufffe\uffff]")
_HANGUL = re.compile("[\uac00-\ud7a3]")


@dataclass
class _Tone:
    """A note of the project, in ticks."""

    note: Note
    start: int
    end: int
    bends: list[tuple[float, float]]  # ticks, and the MIDI numbers that were sung there
    lyric: str = NO_WORD


def _dictionary_form(word: str) -> str:
    """A phonemizer looks the word up as it stands, and takes brackets and a "+" for commands."""
    signs = {each for each in word if unicodedata.category(each) in ("Ps", "Pe", "Pi", "Pf", "Pd")}
    word = word.replace("\u2019", "'").strip("".join(signs) + ' .,;:!?"+…¿¡、。\uff01\uff0c\uff1f')
    return re.sub(r"[][]", "", word) or NO_WORD


def _spell(word: Sequence[_Tone]) -> None:
    """The first note has the whole word, and the others follow it without a gap."""
    syllables = [syllable_text(tone.note.lyric or "") for tone in word]
    word[0].lyric = _dictionary_form("".join(syllables))
    for (before, tone), syllable in zip(pairwise(word), syllables[1:], strict=True):
        before.end, tone.lyric = tone.start, NEXT_SYLLABLE if syllable else SAME_SYLLABLE


def _starts_anew(before: Note, note: Note) -> bool:
    """Within a word. Korean voices take one syllable at a time."""
    return note.onset - before.offset > LONGEST_REST_S or bool(_HANGUL.match(note.lyric or ""))


def _tones(take: Transcription, timing: MidiTiming, part: Part) -> list[_Tone]:
    tones, spans = list[_Tone](), iter(timing.spans[part.name])
    firsts = []  # of the words
    for word in words_of(part.notes):
        for number, (note, (start, end)) in enumerate(zip(word.notes, spans, strict=False)):
            if not number or _starts_anew(tones[-1].note, note):
                firsts.append(len(tones))
            if tones and start <= tones[-1].end + GLIDE:
                start = tones[-1].end = max(start, tones[-1].start + SHORTEST)
            end = max(end, start + SHORTEST)
            bends = bends_of(note, part.curve, take)
            sung = [(start + share * (end - start), note.semitone + by) for share, by in bends]
            tones.append(_Tone(note, start, end, sung if len(sung) > 1 else [(start, note.pitch)]))
    for first, stop in pairwise([*firsts, len(tones)]):
        _spell(tones[first:stop])
    return tones


def _glides(tones: Sequence[_Tone]) -> list[int]:
    """Half the length of the portamento into each note, and a 0 after the last."""
    lengths = (
        min(2 * GLIDE, a.end - a.start, b.end - b.start) // 2 * (a.end == b.start)
        for a, b in pairwise(tones)
    )
    return [0, *lengths, 0]


def _deviation(tones: Sequence[_Tone]) -> dict[str, Any]:
    """The cents that OpenUtau must add to the notes and their portamenti to get the sung pitch."""
    written, sung = dict[int, float](), dict[int, float]()
    for tone, (before, after) in zip(tones, pairwise(_glides(tones)), strict=True):
        steady = (tone.start + before, tone.end - after)
        ticks, pitches = np.array(tone.bends).T
        written |= dict.fromkeys(steady, tone.note.semitone)
        places = [*steady, *(ticks.astype(int).tolist() if len(ticks) > 1 else ())]
        sung |= zip(places, np.interp(places, ticks, pitches).tolist(), strict=True)
    xs = sorted(sung)
    cents = 100 * ([sung[x] for x in xs] - np.interp(xs, [*written], [*written.values()]))
    return {"abbr": "pitd", "xs": xs, "ys": cents.round().clip(-1200, 1200).astype(int).tolist()}


def _notes(tones: Sequence[_Tone], clock: TempoMap) -> Iterator[dict[str, Any]]:
    """A point of the portamento has milliseconds from the note's start, and tens of cents."""
    for tone, before, glide in zip(tones, [*tones[:1], *tones], _glides(tones), strict=False):
        seconds = clock.seconds_at(tone.start + (glide or GLIDE) * np.arange(-1, 2))
        early, _, late = (1000 * (seconds - seconds[1])).round(1).tolist()
        step = 10 * (before.note.semitone - tone.note.semitone) * bool(glide)
        points = [{"x": early, "y": step, "shape": "l"}, {"x": late, "y": 0, "shape": "l"}]
        yield {
            "position": tone.start,
            "duration": tone.end - tone.start,
            "tone": tone.note.semitone,
            "lyric": tone.lyric,
            "pitch": {"data": points, "snap_first": True},
            "vibrato": _NO_VIBRATO,
        }


def _time_signatures(timing: MidiTiming) -> Iterator[dict[str, int]]:
    bar = 0
    for start, end in pairwise([*timing.metres, 0]):
        metre = timing.metres[start]
        yield {"bar_position": bar, "beat_per_bar": metre.count, "beat_unit": metre.unit}
        bar += math.ceil((end - start) / (SCALE * metre.bar))


def _one_line(value: Any) -> str:
    """JSON is YAML too, and quotes every text. But YAML has more line breaks."""
    text = json.dumps(value, ensure_ascii=False)
    return _ESCAPED_IN_YAML.sub(lambda found: json.dumps(found[0]).strip('"'), text)


def _yaml(members: dict[str, Any], depth: int = 2) -> Iterator[str]:
    """The plain install has no YAML library. Mappings from `depth` on have one line each."""
    for name, value in members.items():
        if not (isinstance(value, list) and value and isinstance(value[0], dict)):
            yield f"{name}: {_one_line(value)}"
            continue
        yield f"{name}:"
        for each in value:
            first, *others = _yaml(each, depth - 1) if depth > 1 else [_one_line(each)]
            yield from (f"- {first}", *(f"  {row}" for row in others))


def _voice_part(take: Transcription, timing: MidiTiming, part: Part) -> dict[str, Any]:
    tones = _tones(take, timing, part)
    return {
        "position": 0,
        "duration": max([timing.end, TICKS_PER_BEAT, *(tone.end for tone in tones[-1:])]),
        "notes": list(_notes(tones, timing.clock)),
        "curves": [_deviation(tones)] if tones else [],
    }


def write_ustx(take: Transcription, file: BinaryIO) -> None:
    """A track for each voice, with the bars and the tempi of our MIDI file."""
    warn_if_wordless(take.notes, "OpenUtau")
    timing, parts = midi_timing(take), take.parts
    names = [shown_name(part.name or "Voice") for part in parts]
    # OpenUtau knows a format by a file's first ten lines, so no user's text stands there.
    project = {
        "ustx_version": "0.6",
        "resolution": TICKS_PER_BEAT,
        "key": 7 * timing.keys[0].sharps % 12,  # the tonic of its major key
        "time_signatures": list(_time_signatures(timing)),
        "tempos": [{"position": at, "bpm": round(60e6 / us, 6)} for at, us in timing.tempi.items()],
        "name": take.title or "Untitled",
        "comment": take.artist,
        "tracks": [{"track_name": name} for name in names],
        "voice_parts": [
            {"name": name, "track_no": number, **_voice_part(take, timing, part)}
            for number, (name, part) in enumerate(zip(names, parts, strict=True))
        ],
        "wave_parts": [],
    }
    file.write("".join(f"{row}\n" for row in _yaml(project)).encode())
