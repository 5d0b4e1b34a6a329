"""What the measures of a MusicXML part say, in the order in which they are printed."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import groupby, pairwise
from typing import NamedTuple
from xml.etree.ElementTree import Element

from dtmst.formats.musicxml.file import number, whole
from dtmst.formats.musicxml.harmony import harmony_label
from dtmst.formats.musicxml.layout import TYPE_TICKS
from dtmst.music.key import FIFTHS, Key, place_of
from dtmst.music.metre import QUARTER, Metre, Ticks, exact_ticks
from dtmst.music.score import CLEFS, LAST_TICK, TEMPI
from dtmst.music.syllables import HOLD, shared_lyric

MOST_VERSES, MOST_IN_A_BAR = 32, 5000  # set by hand; the second counts notes, rests and marks
_VERSE_NUMBER = re.compile(r"^\d{1,2}\.\s*(?=\D)")
# Many files give a jump only in words, which their own program does not play.
_WORDS = {
    "dacapo": re.compile(r"\bD\. ?C\b|\bda capo\b", re.IGNORECASE),
    "dalsegno": re.compile(r"\bD\. ?S\b|\bdal segno\b", re.IGNORECASE),
    "fine": re.compile(r"^\W*(\d+ ?x )?fine\W*$", re.IGNORECASE),
    "tocoda": re.compile(r"^\W*(to|al) coda\W*$", re.IGNORECASE),
    "coda": re.compile(r"^\W*coda\W*$", re.IGNORECASE),
}


def _not_negative(ticks: Ticks) -> Ticks:
    return ticks if ticks > 0 else 0


class Head(NamedTuple):
    """A note head or a rest. Its ticks count from the start of its bar."""

    start: Ticks
    end: Ticks
    staff: str
    voice: str
    pitch: int | None  # the MIDI number that sounds, or None for a rest
    place: int  # on the line of fifths
    lyrics: dict[int, str]  # by verse, from 1; the heads of a chord share them
    extends: frozenset[int]  # the verses whose syllable a line or a slur holds to the next note
    ties_on: bool
    has_fermata: bool
    is_spoken: bool


@dataclass
class PrintedBar:
    """Its signatures and pitches are those that sound. Marks are by their tick in the bar."""

    metre: Metre
    key: Key
    has_metre: bool = False  # whether a time signature has been given
    length: Ticks = 0
    heads: list[Head] = field(default_factory=list)
    tempi: dict[Ticks, float] = field(default_factory=dict)
    chords: dict[Ticks, str] = field(default_factory=dict)
    sections: dict[Ticks, str] = field(default_factory=dict)
    signs: dict[str, Ticks] = field(default_factory=dict)  # such as forward, segno or fine
    turns: int = 0  # how often the section that ends here is played, if it is repeated
    ending: frozenset[int] = frozenset()  # the turns of a bracket that begins here
    number: int | None = None  # as it is printed


def _dotted(name: str | None, dots: int) -> Fraction:
    """The ticks of a note value, or 0 if it is unknown."""
    return TYPE_TICKS.get((name or "").strip(), 0) * (2 - Fraction(1, 2 ** min(dots, 4)))


def _metre(time: Element) -> Metre | None:
    """3+2/8 is 5/8, and so is 3/8 + 1/4."""
    counts = [
        sum(number(n, "metre") for n in (e.text or "").split("+")) for e in time.iter("beats")
    ]
    units = [number(each.text, "metre") for each in time.iter("beat-type")]
    if not counts or not units or min(units) <= 0:
        return None
    count = sum(n * max(units) / unit for n, unit in zip(counts, units, strict=False))
    return Metre(int(count), int(max(units)))


def _syllable(lyric: Element) -> str:
    """Syllables that share the note are joined, and a verse's number is no part of its first."""
    text, goes_on = "", False
    for each in lyric:
        if each.tag == "elision":
            text += "" if goes_on else " "
        elif each.tag == "syllabic":
            goes_on = (each.text or "").strip() in ("begin", "middle")
        elif each.tag == "text":
            text += each.text or ""
    text = _VERSE_NUMBER.sub("", " ".join(text.replace("\N{UNDERTIE}", " ").split()))
    if not text.strip("-_+ \N{EM DASH}\N{EN DASH}"):
        return HOLD if text or lyric.find("extend") is not None else ""
    goes_on |= text.rstrip("_ ").endswith("-")
    return text.rstrip("-_ ") + "-" * goes_on


def _lyrics(note: Element) -> Iterator[tuple[int, str, bool]]:
    """The verse, the syllable, and whether a line without a stated end follows it."""
    for count, lyric in enumerate(note.iterfind("lyric"), start=1):
        digits = re.search(r"\d{1,6}$", lyric.get("number", ""))
        verse = max(int(digits[0]), 1) if digits else count
        if verse > MOST_VERSES:
            raise ValueError(f"it has more than the limit of {MOST_VERSES} verses")
        extend = lyric.find("extend")
        if text := _syllable(lyric):
            yield verse, text, extend is not None and extend.get("type") != "stop"


def _tempo(metronome: Element) -> float | None:
    beat = _dotted(metronome.findtext("beat-unit"), len(metronome.findall("beat-unit-dot")))
    rate = re.search(r"\d{1,4}(\.\d+)?", metronome.findtext("per-minute", ""))
    return float(rate[0]) * float(beat) / QUARTER if rate else None


def _spread(chords: dict[Ticks, list[str]], bar: PrintedBar) -> Iterator[tuple[Ticks, str]]:
    """Old programs put all the chords of a long note at its start. They share it, on its beats."""
    for tick, following in pairwise([*sorted(chords), max(bar.length, bar.metre.bar)]):
        labels = [label for label, _ in groupby(chords[tick])]
        ends = (head.end for head in bar.heads if len(labels) > 1 and head.start <= tick < head.end)
        span = min(next(ends, following), following) - tick
        step = (
            bar.metre.beat if span >= bar.metre.beat * len(labels) else Fraction(span, len(labels))
        )
        for count, label in enumerate(labels):
            steps = math.ceil(span // step * count / len(labels)) if step else 0
            yield exact_ticks(tick + step * steps), label


class PartReader:
    """It keeps what holds from one measure to the next."""

    def __init__(self) -> None:
        self.clefs: dict[str, str | None] = {}  # each staff's first
        self._bar = PrintedBar(Metre(4, 4), Key(0))
        self._key = Key(0)  # as it is written
        self._divisions = Fraction(1)
        self._semitones = self._fifths = 0  # by which the part sounds higher than it is written
        self._now: Ticks = 0
        self._chord_start: Ticks = 0
        self._grace_lyrics: dict[int, str] = {}
        self._sings_cues = False

    def read(self, measure: Element) -> PrintedBar:
        """Raises ValueError with the cause."""
        if len(measure) > MOST_IN_A_BAR:
            raise ValueError(f"it has more than the limit of {MOST_IN_A_BAR:,} notes and marks")
        bar = self._bar = PrintedBar(self._bar.metre, self._bar.key, self._bar.has_metre)
        self._now = self._chord_start = 0
        self._sounding_key()
        chords: dict[Ticks, list[str]] = {}
        for element in measure:
            if element.tag == "note":
                self._note(element)
            elif element.tag == "forward":
                self._now += _not_negative(self._ticks(element.findtext("duration")))
            elif element.tag == "backup":
                now = self._now - self._ticks(element.findtext("duration"))
                self._now = now if now >= self._ticks("1") else 0  # rounded tuplets leave less
            elif element.tag == "attributes":
                self._attributes(element)
            elif element.tag == "harmony":
                if label := harmony_label(element, self._fifths):
                    chords.setdefault(self._place(element), []).append(label)
            elif element.tag in ("direction", "sound", "barline"):
                self._marks(element)
            bar.length = max(bar.length, self._now)
        bar.chords = dict(_spread(chords, bar))
        return bar

    def _ticks(self, duration: str | None) -> Fraction:
        ticks = number(duration, "duration") * QUARTER / self._divisions
        if abs(ticks) > LAST_TICK:
            raise ValueError(f"its duration of {duration} is past all limits")
        return ticks

    def _place(self, mark: Element) -> Ticks:
        """A direction's offset moves only its print, unless it says otherwise."""
        offset = mark.find("offset")
        if offset is None or (mark.tag == "direction" and offset.get("sound") != "yes"):
            return exact_ticks(self._now)
        return exact_ticks(_not_negative(self._now + self._ticks(offset.text)))

    def _sounding_key(self) -> None:
        sharps = self._key.sharps + self._fifths
        self._bar.key = Key(sharps if abs(sharps) <= 7 else (sharps + 6) % 12 - 6, self._key.minor)

    def _attributes(self, attributes: Element) -> None:
        if text := attributes.findtext("divisions"):
            self._divisions = number(text, "number of divisions")
            if self._divisions <= 0:
                raise ValueError(f"it divides a quarter note by {text.strip()}")
        if (time := attributes.find("time")) is not None:
            metre = _metre(time)
            self._bar.metre, self._bar.has_metre = metre or self._bar.metre, bool(metre)
        if attributes.findtext("key/fifths"):
            self._key = Key(
                whole(attributes, "key/fifths"), attributes.findtext("key/mode") == "minor"
            )
        if (transpose := attributes.find("transpose")) is not None:
            semitones = whole(transpose, "chromatic", "0")
            steps = whole(transpose, "diatonic", str(round(semitones * 7 / 12)))
            self._semitones = semitones + 12 * whole(transpose, "octave-change", "0")
            self._fifths = 7 * semitones - 12 * steps
            self._fifths = self._fifths if abs(self._fifths) < 12 else (self._fifths + 6) % 12 - 6
        for clef in attributes.iterfind("clef"):
            shape = clef.findtext("sign"), whole(clef, "clef-octave-change", "0")
            names = (name for name, (sign, _, octaves) in CLEFS.items() if (sign, octaves) == shape)
            self.clefs.setdefault(
                clef.get("number", "1"), None if self._semitones else next(names, None)
            )
        if not self._now:  # a key that changes within the bar is written at the next bar line
            self._sounding_key()

    def _length(self, note: Element) -> Fraction:
        """The divisions often cannot hold a tuplet, and its printed value is then more exact."""
        length, division = self._ticks(note.findtext("duration")), QUARTER / self._divisions
        value = _dotted(note.findtext("type"), len(note.findall("dot")))
        if (ratio := note.find("time-modification")) is not None:
            actual, normal = (whole(ratio, f"{name}-notes", "1") for name in ("actual", "normal"))
            value = value * normal / max(actual, 1)
        is_rounded = value != length and abs(value - length) < division <= value
        return value if is_rounded else max(length, Fraction(0))

    def _pitch(self, note: Element, has_words: bool) -> tuple[int | None, int]:
        """A rhythm slash counts as a rest, and so do small notes that do not begin with words."""
        pitch, is_cue = note.find("pitch"), note.find("cue") is not None
        self._sings_cues = is_cue and pitch is not None and (has_words or self._sings_cues)
        if pitch is None or is_cue != self._sings_cues or note.findtext("notehead") == "slash":
            return None, 0
        step, alter = pitch.findtext("step", "").strip(), whole(pitch, "alter", "0")
        if step not in [*FIFTHS]:
            raise ValueError(f"it has a note named {step[:20]!r}")
        written = "C D EF G A B".index(step) + alter + 12 * (whole(pitch, "octave") + 1)
        if not 0 <= written + self._semitones <= 127 or abs(alter) > 3:
            raise ValueError("it has a note outside MIDI's range")
        return written + self._semitones, place_of(step, alter) + self._fifths

    def _note(self, note: Element) -> None:
        sung = list(_lyrics(note))
        if note.find("grace") is not None:  # it takes no time, so its syllable passes on
            for verse, text, _ in sung:
                self._grace_lyrics[verse] = shared_lyric(self._grace_lyrics.get(verse), text)
            return
        length, heads = self._length(note), self._bar.heads
        lyrics, self._grace_lyrics = self._grace_lyrics, {}
        if note.find("chord") is not None and heads:
            lyrics = heads[-1].lyrics
        else:
            self._chord_start, self._now = self._now, self._now + length
        lyrics |= {verse: shared_lyric(lyrics.get(verse), text) for verse, text, _ in sung}
        start, end = exact_ticks(self._chord_start), exact_ticks(self._chord_start + length)
        pitch, place = self._pitch(note, bool(sung))
        if start < end and (pitch is not None or note.get("print-object") != "no"):
            ties = [each.get("type") for tag in ("tie", "tied") for each in note.iter(tag)]
            extends = {verse for verse, _, has_line in sung if has_line}
            if any(slur.get("type") == "start" for slur in note.iter("slur")):
                extends |= lyrics.keys()
            staff, voice = (note.findtext(tag, "1").strip() for tag in ("staff", "voice"))
            marks = frozenset(extends), "start" in ties, any(True for _ in note.iter("fermata"))
            is_spoken = note.findtext("notehead") == "x"
            heads.append(Head(start, end, staff, voice, pitch, place, lyrics, *marks, is_spoken))

    def _marks(self, element: Element) -> None:
        """Of a direction, a sound or a bar line."""
        bar, tick, signs = self._bar, self._place(element), set[str]()
        tempi = [*map(_tempo, element.iter("metronome"))]
        for each in element.iter():
            if each.tag == "sound":
                signs |= {name for name in (*_WORDS, "segno") if each.get(name, "no") != "no"}
                tempi += [float(number(each.get("tempo"), "tempo"))] if each.get("tempo") else []
            elif each.tag == "words":
                signs |= {name for name, words in _WORDS.items() if words.search(each.text or "")}
            elif each.tag == "rehearsal" and (label := " ".join((each.text or "").split())):
                bar.sections[tick] = label
            elif each.tag == "repeat" and each.get("direction") == "backward":
                bar.turns = max(round(number(each.get("times", "2"), "number of repeats")), 1)
                signs |= {"again"} if each.get("after-jump") == "yes" else set()
            elif each.tag == "repeat":
                signs.add("later forward" if element.get("location") == "right" else "forward")
            elif each.tag == "ending" and each.get("type") == "start":
                bar.ending = _turns(each.get("number", "").strip() or each.text or "")
            elif each.tag in ("segno", "coda", "ending") or (each.tag, len(each) > 1) == (
                "swing",
                True,
            ):
                signs.add("end of ending" if each.tag == "ending" else each.tag)
        bar.signs |= dict.fromkeys(signs - {"coda"} if "tocoda" in signs else signs, tick)
        if tempi := [each for each in tempi if each and TEMPI[0] <= each <= TEMPI[1]]:
            bar.tempi[tick] = round(tempi[-1], 6)  # what is played, rather than what is printed


def _turns(text: str) -> frozenset[int]:
    """Those of `1, 2` or `1.-3.`."""
    spans = re.findall(r"(\d{1,2})(?:\W{0,2}[-\N{EN DASH}] ?(\d{1,2}))?", text[:200])
    return frozenset(n for first, last in spans for n in range(int(first), int(last or first) + 1))
