"""What a column's title means. It is understood as a whole, with its unit, or not at all."""

import re
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from dtmst.errors import DataError
from dtmst.formats.cells import TableRow, counts_rows, is_missing, number
from dtmst.notes import NOTE_FIELDS


def _by_word(groups: dict[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, listed in groups.items() for word in listed.split()}


TIMES = ("onset", "offset", "duration")
# How many of each unit make a second. A time without a unit is taken for seconds.
PER_SECOND = {"s": 1, "": 1, "ms": 1e3, "cs": 100, "us": 1e6, "htk": 1e7, "ns": 1e9}
# These need a tempo or a rate, which a table does not give.
COUNTED_UNITS = ("beats", "ticks", "samples", "frames")
# "f0" stands for Hz that a title only implies. The later a unit comes, the plainer it is.
PITCH_UNITS = ("semitones", "", "f0", "hz", "midi")
_UNITS = _by_word(
    {
        "s": "s sec secs second seconds",
        "ms": "ms msec msecs milli millis millisec millisecond milliseconds",
        "cs": "cs centiseconds",
        "us": "us μs usec microsecond microseconds",
        "htk": "htk",
        "ns": "ns nsec nanosecond nanoseconds",
        "beats": "beat beats bar bars measure measures quarter quarters ql div divs divisions",
        "ticks": "tick ticks ppq pulses",
        "samples": "sample samples smp",
        "frames": "frame frames index idx",
        "hz": "hz hertz",
        "midi": "midi",
        "semitones": "semitone semitones st",
        "cents": "cent cents ct",
        "another scale": "khz mel erb bark log octave octaves",
    }
)
_ROLES = _by_word(
    {
        "onset": "onset onsets start starts begin beginning tmin xmin from on time t",
        "offset": "offset offsets end ends stop finish tmax xmax to off",
        "duration": "duration durations dur length len",
        "pitch": "pitch pitches f0 frequency frequencies freq note notes key value label text name",
        "confidence": "confidence conf",
        "velocity": "velocity vel",
        "voice": "voice part",
        "lyric": "lyric lyrics",
        "tier": "tier",
        "voiced": "voiced voicing vuv",
        "unvoiced": "unvoiced uv",
    }
)
# Words that are often run together, and units that would otherwise fall into two words.
_RESPELLINGS = {
    "time(stamp)?s?": " time ",
    "midi": " midi ",
    "note(?=num|name|on|off)": "note ",
    "100[ _]?ns": " htk",
    "(?<![a-z])m sec": "msec",
}
_IMPLY_HZ = {"f0", "frequency", "frequencies", "freq"}
# Words that give way to any other for their role, the lowest first.
_VAGUE = {"t": -5, "name": -5, "text": -5, "label": -4, "key": -3, "value": -2, "time": -1}
_VAGUE |= {"note": -1, "notes": -1}
_FILLERS = {"in", "at", "of", "the", "is", "flag", "number", "num", "no", "nr", "fundamental"}
# Beside a word for its role, each of these adds nothing: "note start time", "pitch value".
_COMPANIONS = dict.fromkeys(
    TIMES, frozenset({"note", "time", "t", "zeit", "position", "pos", "point"})
) | {
    "pitch": frozenset({"note", "name", "value", "key", "label", "pitch", "code", "score"}),
    "confidence": frozenset({"note", "pitch"}),
    "velocity": frozenset({"note"}),
    "voice": frozenset({"name", "part"}),
}
# A title with one of these, or with a number, gives way to one without.
_QUALIFIER = re.compile(
    r"\d+|mean|median|avg|average|est|estimated?|pred|predicted|detected|ref|reference|gt|true"
    r"|ground|truth|annotated|annotation|manual|corrected|aligned|sung|actual|abs|absolute|raw"
    r"|smooth|smoothed|rounded|exact|float|target|vocal|melody|segment|syllable|event|audio"
    r"|intended|perf|performed|performance|quanti[sz]ed|cent(er|re)|nominal|fractional"
)
# Two titles that merely contain such words still show that their row is a header.
_MENTIONS = _by_word(
    {
        "offset": "offset end stop",
        "duration": "duration dur length",
        "onset": "onset start begin time",
        "hz": "hz frequency freq",
        "pitch": "midi pitch value",
        "label": "note label",
        "other": "confidence velocity",
    }
)
_VOICES = _by_word(
    {
        "soprano": "soprano sopranos sopran soprani sop sopr s treble descant",
        "alto": "alto altos alt alti a contralto mezzo countertenor",
        "tenor": "tenor tenors tenore tenori ténor ten t",
        "bass": "bass basses basso bassi basse bajo b baritone",
    }
)
_BESIDE_VOICE = re.compile(r"\d+|i+|notes?|pitch(es)?|midi|hz|f0|freq(uency)?|voice|part|track")
_FLAGS = _by_word({"on": "true t yes y v voiced", "off": "false f no n u uv unvoiced"})


class Column(NamedTuple):
    position: int
    role: str  # empty if it is nothing that we read
    unit: str = ""
    rank: tuple[int, ...] = ()  # among those of its role, the highest is the plainest

    @property
    def is_readable(self) -> bool:
        if self.role in TIMES:
            return self.unit in PER_SECOND
        return self.unit in PITCH_UNITS if self.role == "pitch" else bool(self.role)


def words(title: str) -> list[str]:
    spaced = re.sub("(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", title[:200]))
    spaced = spaced.lower()
    for pattern, replacement in _RESPELLINGS.items():
        spaced = re.sub(pattern, replacement, spaced)
    return re.findall(r"f0|\d+|[^\W\d_]+", spaced)


def unit_in(title: str) -> str:
    return " and ".join(sorted({_UNITS[word] for word in words(title) if word in _UNITS}))


def mentions(title: str) -> list[str]:
    found = {_MENTIONS.get(word) for word in words(title)}
    return [kind for kind in dict.fromkeys(_MENTIONS.values()) if kind in found]


def column_titled(position: int, title: str) -> Column:
    found, unit = words(title), unit_in(title)
    core = {word for word in found if word not in _UNITS and word not in _FILLERS}
    qualifiers = set(filter(_QUALIFIER.fullmatch, core))
    core -= qualifiers
    if found == ["is", "rest"]:
        return Column(position, "unvoiced")
    for field in NOTE_FIELDS:
        if field.name not in _ROLES.values() and found == words(field.name):
            return Column(position, field.name, rank=(1,))
    if unit in ("hz", "midi") and not core:
        core = {"pitch"}
    if core == {"note", "value"} and unit != "midi":  # a length, such as a quarter
        return Column(position, "")
    for word in sorted(core & _ROLES.keys(), key=lambda word: (-_VAGUE.get(word, 0), word)):
        role = _ROLES[word]
        if core - {word} <= _COMPANIONS.get(role, frozenset()):
            vagueness = _VAGUE.get(word, 0)
            if role == "pitch":
                unit = unit or ("f0" if word in _IMPLY_HZ else "")
                plainness = PITCH_UNITS.index(unit) if unit in PITCH_UNITS else 0
                return Column(
                    position, role, unit, (not qualifiers, plainness, vagueness, -len(core))
                )
            rank = (not qualifiers, vagueness, unit == "s", not unit, role != "duration")
            return Column(position, role, unit, rank)
    return Column(position, "", unit)


def titled_columns(titles: Sequence[str]) -> list[Column]:
    return [column_titled(position, title) for position, title in enumerate(titles)]


def voice_named(name: str) -> str | None:
    """One of `VOICES` for `Alto`, `A` or `alto 2 notes`, but not for `alto sax`."""
    found = [word for word in words(name) if not _BESIDE_VOICE.fullmatch(word)]
    return _VOICES.get(found[0]) if len(found) == 1 else None


def voices_named(names: Sequence[str]) -> list[str | None]:
    """Initials count only as those of a choir, since A and B may be two annotators."""
    voices = [voice_named(name) for name in names]
    if len({*voices} - {None}) > 1 and {"soprano", "tenor"} & {*voices}:
        return voices
    is_initial = [bool({*"satb"} & {*words(name)}) for name in names]
    return [None if initial else voice for voice, initial in zip(voices, is_initial, strict=True)]


def whole_header(header: TableRow, below: Sequence[TableRow]) -> tuple[TableRow, list[TableRow]]:
    """The titles over their own columns, with the units from a row of those; and the other rows."""
    titles, rows = header.cells, list(below)
    if rows and all(set(words(cell)) <= _UNITS.keys() for cell in rows[0].cells):
        units = rows[0]
        if any(map(unit_in, units.cells)):
            titles = [f"{title} {units.cell(n)}".strip() for n, title in enumerate(titles)]
            del rows[0]
    is_short = all(len(row.cells) == len(titles) + 1 and row.cells[-1] for row in rows)
    # R and pandas give no title to the numbers of the rows.
    if is_short and len(rows) > 1 and counts_rows(rows, 0) and rows[0].cells[0].isdigit():
        times = [number(row.cells[1]) or 0 for row in rows]
        if times == sorted(times) and any(time % 1 for time in times):
            titles = ["", *titles]
    return header._replace(cells=titles), rows


def rivals(columns: Sequence[Column], rows: Sequence[TableRow]) -> list[Column]:
    """The plainest of `columns`: several if they are equally plain and hold different values."""
    best = max((column.rank for column in columns), default=())
    distinct: dict[tuple[str, ...], Column] = {}
    for column in columns:
        if column.rank == best:
            distinct.setdefault(tuple(row.cell(column.position) for row in rows), column)
    return list(distinct.values())


def is_flag(cell: str) -> bool:
    return number(cell) in (0, 1) or cell.strip().lower() in _FLAGS


def is_voiced(row: TableRow, flag: Column) -> bool:
    """A number from 0.5 up sets the flag, and so do `true` and `yes`."""
    cell = row.cell(flag.position)
    value, word = number(cell), cell.strip().lower()
    if value is None and word not in _FLAGS and not is_missing(cell):
        raise DataError(f"{row.place}: the voicing {cell!r} is neither true nor false")
    is_set = _FLAGS.get(word) == "on" if value is None else value >= 0.5
    return is_set == (flag.role == "voiced")
