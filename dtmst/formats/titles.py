"""What a column's title means. It is understood as a whole, with its unit, or not at all."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from dtmst.notes import NOTE_FIELDS
from dtmst.text import meaning, words

TIMES = ("onset", "offset", "duration")
# How many of each unit make a second. A time without a unit is taken for seconds.
PER_SECOND = {"s": 1, "": 1, "ms": 1e3, "cs": 100, "us": 1e6, "htk": 1e7, "ns": 1e9}
# "f0" stands for Hz that a title only implies. The later a unit comes, the plainer it is.
PITCH_UNITS = ("semitones", "", "f0", "hz", "midi")
MAX_TITLES = 200  # the rest are passed over; set by hand

# A title without its unit and its fillers, run together; and its role. The plainest come first.
_TITLES = {
    "(note|t|time)?(onset|start|begin|beginning|on)s?(time|pos|position)?|from|[tx]min": "onset",
    "(note)?(t|times?|timestamp)": "onset",
    "(note|t|time)?(offset|end|stop|finish|off)s?(time|pos|position)?|to|[tx]max": "offset",
    "(note)?(durations?|dur|length|len)(time)?": "duration",
    "(note|pitch)?(f0|freq|frequency|frequencies)": "f0",
    "(note)?pitch(es)?(name|value|note)?|": "pitch",
    "notes?": "pitch",
    "note(name|label)|key": "pitch",
    "value": "pitch",
    "label|text|name": "pitch",
    "(note|pitch)?conf(idence)?": "confidence",
    "(note)?vel(ocity)?": "velocity",
    "voice(name|part)?|part(name)?": "voice",
    "lyrics?": "lyric",
    "tier": "tier",
    "(is)?voiced|voicing|vuv": "voiced",
    "(is)?unvoiced|uv|isrest": "unvoiced",
} | {field.name.replace("_", ""): field.name for field in NOTE_FIELDS if field.name != "pitch"}
_EVERYDAY_WORDS = {"from", "to", "on", "off", "t", "name", "text", "key", "part", "voice", "lyrics"}
_FILLER = re.compile("in|at|of|the|flag|number|num|no|nr|fundamental")
# A title with one of these gives way to one without.
_QUALIFIER = re.compile(
    r"\d+|mean|median|avg|average|est|estimated?|pred|predicted|detected|ref|reference|gt|true"
    r"|annotated|manual|corrected|aligned|sung|actual|raw|smooth|smoothed|rounded|target|vocal"
)
_UNITS = {
    "s|secs?|seconds?": "s",
    "ms|msecs?|millis?|millisec|milliseconds?": "ms",
    "cs|centiseconds": "cs",
    "[uμ]s|usec|microseconds?": "us",
    "htk": "htk",
    "ns|nsec|nanoseconds?": "ns",
    "beats?|bars?|measures?|quarters?|ql|divs?|divisions": "beats",
    "ticks?|ppq|pulses": "ticks",
    "samples?|smp": "samples",
    "frames?|index|idx": "frames",
    "hz|hertz": "hz",
    "midi": "midi",
    "semitones?|st": "semitones",
    "cents?|ct": "cents",
    "khz|mel|erb|bark|log|octaves?": "another scale",
}


class Column(NamedTuple):
    position: int
    title: str
    role: str  # empty if it is nothing that we read
    unit: str
    rank: tuple[int, ...] = ()  # among those of its role, the highest is the plainest

    @property
    def is_readable(self) -> bool:
        if self.role in TIMES:
            return self.unit in PER_SECOND
        return self.unit in PITCH_UNITS if self.role == "pitch" else bool(self.role)


def column_titled(title: str, position: int = 0) -> Column:
    units = {word: meaning(word, _UNITS) for word in words(title) if not _FILLER.fullmatch(word)}
    unit = " and ".join(sorted(set(units.values()) - {""}))
    core = [word for word in units if not units[word] and not _QUALIFIER.fullmatch(word)]
    is_plain = not any(map(_QUALIFIER.fullmatch, units))
    for row, (pattern, role) in enumerate(_TITLES.items()):
        if re.fullmatch(pattern, "".join(core)) and (core or unit in ("hz", "midi")):
            role, unit = ("pitch", unit or "f0") if role == "f0" else (role, unit)
            plainness = PITCH_UNITS.index(unit) if role == "pitch" and unit in PITCH_UNITS else 0
            rank = (is_plain, plainness, -row, unit == "s", not unit)
            return Column(position, title, role, unit, rank)
    return Column(position, title, "", unit)


def titled_columns(titles: Sequence[str]) -> list[Column]:
    return [column_titled(title, position) for position, title in enumerate(titles[:MAX_TITLES])]


def mentioned_roles(titles: Sequence[str]) -> set[str]:
    """By the first telling word of each, so also for a title such as `onset_a`."""
    telling = ([word for word in words(title) if word not in _EVERYDAY_WORDS] for title in titles)
    roles = ([column.role for column in titled_columns(each) if column.role] for each in telling)
    return {each[0] for each in roles if each}
