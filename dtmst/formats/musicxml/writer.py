"""MusicXML, written directly: music21 takes longer to import than we take to transcribe."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from typing import BinaryIO
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from dtmst.errors import warn
from dtmst.formats.musicxml.harmony import harmony_element
from dtmst.formats.musicxml.layout import (
    VALUES,
    Measure,
    Symbol,
    Underlay,
    beam_marks,
    lay_out,
    slur_marks,
    underlay,
)
from dtmst.formats.musicxml.line_breaks import section_starts, sheet_lines
from dtmst.music.harte import NO_CHORD
from dtmst.music.key import Key
from dtmst.music.metre import QUARTER, Metre, Ticks
from dtmst.music.score import CLEFS, Score, WrittenPart
from dtmst.music.voices import voice_kind
from dtmst.notes import median
from dtmst.text import in_one_line
from dtmst.transcription import Transcription

PREAMBLE = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE score-partwise PUBLIC '
    '"-//Recordare//DTD MusicXML 4.0 Partwise//EN" "http://www.musicxml.org/dtds/partwise.dtd">\n'
)
ACCIDENTALS = {-2: "flat-flat", -1: "flat", 0: "natural", 1: "sharp", 2: "double-sharp"}
LOWEST_PITCH = 12  # C0
RANGE_CLEFS = {59.5: "treble", 54.5: "tenor", 0: "bass"}  # by lowest median pitch, set by hand
VOICE_CLEFS = {"soprano": "treble", "alto": "treble", "tenor": "tenor", "bass": "bass"}
VOICE_OOHS = 54  # General MIDI's program, which MusicXML counts from 1
CHANNELS = (*range(1, 10), *range(11, 17))  # the tenth is for drums
SHOWN_TEMPO_BARS = 2  # a tempo that holds for less, as in a ritardando, is played but not printed
# By whether a hyphen stands before the syllable, and after it.
SYLLABIC = {
    (False, False): "single",
    (False, True): "begin",
    (True, True): "middle",
    (True, False): "end",
}


def _add(parent: Element, tag: str, text: object = None, **attributes: str) -> Element:
    child = SubElement(parent, tag, attributes)
    child.text = None if text is None else str(text)
    return child


def _add_all(parent: Element, tag: str, children: Mapping[str, object]) -> Element:
    group = _add(parent, tag)
    for name, text in children.items():
        _add(group, name, text)
    return group


def _clef(part: WrittenPart) -> str:
    middle = median([note.pitch for note in part.notes if not note.is_spoken] or [71])
    by_range = next(clef for lowest, clef in RANGE_CLEFS.items() if middle >= lowest)
    return part.clef or VOICE_CLEFS.get(voice_kind(part.name) or "", by_range)


def _signatures(attributes: Element, key: Key | None, metre: Metre | None) -> None:
    if key:
        _add_all(attributes, "key", {"fifths": key.sharps, "mode": key.mode})
    if metre:
        _add_all(attributes, "time", {"beats": metre.count, "beat-type": metre.unit})


def _opening(measure: Element, part: WrittenPart, key: Key, metre: Metre, scale: int) -> None:
    attributes = _add_all(measure, "attributes", {"divisions": QUARTER * scale})
    _signatures(attributes, key, metre)
    sign, line, octaves = CLEFS[_clef(part)]
    clef = _add_all(attributes, "clef", {"sign": sign, "line": line})
    if octaves:
        _add(clef, "clef-octave-change", octaves)


def _direction(tag: str, text: str | None = None, **attributes: str) -> Element:
    direction = Element("direction", placement="above")
    _add(_add(direction, "direction-type"), tag, text, **attributes)
    return direction


def _tempo_mark(tempo: float, metre: Metre) -> Element:
    direction, (name, is_dotted) = _direction("metronome"), VALUES[metre.beat]
    _add(metronome := direction[0][0], "beat-unit", name)
    if is_dotted:
        _add(metronome, "beat-unit-dot")
    _add(metronome, "per-minute", round(tempo * QUARTER / metre.beat))
    _add(direction, "sound", tempo=f"{tempo:.10g}")
    return direction


def _feel(score: Score, tempo: float) -> Iterator[Element]:
    """OpenUtau takes the tempo from the first `sound` of any direction, so each must have one."""
    if score.swings:
        direction = _direction("words", "Swing", **{"font-weight": "bold"})
        swing = {"first": 2, "second": 1, "swing-type": "eighth"}
        _add_all(_add(direction, "sound", tempo=f"{tempo:.10g}"), "swing", swing)
        yield direction
    elif score.chords and not (score.is_free or score.is_published or score.metre.is_compound):
        yield _direction("words", "Straight", **{"font-weight": "bold"})


def _shown_chords(score: Score) -> dict[Ticks, str]:
    """A player may come in at any section, so each begins with its chord."""
    restated = () if score.is_published else score.sections
    held = {tick: score.chord_at(tick) for tick in restated}
    return {tick: label for tick, label in held.items() if label != NO_CHORD} | dict(score.chords)


def _marks(score: Score, first: int) -> Iterator[tuple[Ticks, Element]]:
    """What stands above the top staff, which begins at the tick `first`."""
    tempi = {max(tick, first): tempo for tick, tempo in score.tempo_marks.items()}
    yield from ((first, each) for each in _feel(score, tempi.get(first, score.tempo)))
    shown = None
    for (tick, tempo), end in zip(tempi.items(), [*tempi, math.inf][1:], strict=True):
        metre = score.bar_at(tick).metre
        if not shown or (tempo != shown and end - tick >= SHOWN_TEMPO_BARS * metre.bar):
            yield tick, _tempo_mark(shown := tempo, metre)
        else:
            yield tick, Element("sound", tempo=f"{tempo:.10g}")
    for tick, label in score.sections.items():
        yield (
            max(tick, first),
            _direction("rehearsal", in_one_line(label), enclosure="rectangle", halign="left"),
        )
    for tick, label in _shown_chords(score).items():
        yield max(tick, first), harmony_element(label)


def _add_mark(measure: Element, mark: Element, offset: Ticks) -> None:
    """It stands so many divisions after the start of the next note."""
    if offset:
        delay = Element("offset", {} if mark.tag == "sound" else {"sound": "yes"})
        delay.text = str(offset)
        mark.insert(len(mark) - len(mark.findall("sound")), delay)
    measure.append(mark)


def _accidentals(bar: Sequence[Symbol], key: Key) -> list[str | None]:
    """A sign holds for its line to the end of the bar. A tied or a spoken note has none."""
    signature, signs = key.signature(), []
    in_force: dict[tuple[str, int], int | None] = {}
    for symbol in bar:
        sign = None
        if symbol.spelling and not symbol.is_spoken:
            step, alter, octave = symbol.spelling
            if in_force.get((step, octave), signature[step]) != alter:
                sign = None if symbol.tied_back else ACCIDENTALS[alter]
                in_force[step, octave] = None if symbol.tied_back else alter
        signs.append(sign)
    return signs


def _lyric(note: Element, words: Underlay, verse: int) -> None:
    """Words that share the note are joined by an elision."""
    lyric, texts = _add(note, "lyric", number=str(verse)), (in_one_line(words.text) or "").split()
    for number, text in enumerate(texts, start=1):
        if number > 1:
            _add(lyric, "elision", "\N{UNDERTIE}")
        hyphens = words.follows_hyphen and number == 1, words.has_hyphen and number == len(texts)
        _add(lyric, "syllabic", SYLLABIC[hyphens])
        _add(lyric, "text", text)
    if words.has_extender:  # its end is not marked, since OpenUtau fails on a lyric without text
        _add(lyric, "extend")


def _note(
    measure: Element,
    symbol: Symbol,
    sign: str | None,
    beams: list[str],
    slur: str | None,
    scale: int,
) -> Element:
    note = _add(measure, "note")
    if symbol.spelling:
        _add_all(note, "pitch", symbol.spelling._asdict())
    else:
        _add(note, "rest", **({} if symbol.value else {"measure": "yes"}))
    _add(note, "duration", symbol.length * scale)
    ties = [tie for tie, has in (("stop", symbol.tied_back), ("start", symbol.tied_on)) if has]
    for tie in ties:
        _add(note, "tie", type=tie)
    if symbol.value:
        _add(note, "type", symbol.value[0])
        note.extend([Element("dot")] * symbol.value[1])
    if sign:
        _add(note, "accidental", sign)
    marks = [("tied", tie) for tie in ties] + ([("slur", slur)] if slur else [])
    if group := symbol.tuplet:
        ratio = {"actual-notes": group.actual, "normal-notes": group.normal}
        _add_all(note, "time-modification", ratio)
        edges = {"start": symbol.start, "stop": symbol.start + symbol.length}
        marks += [("tuplet", edge) for edge, tick in edges.items() if tick in group[:2]]
    if symbol.is_spoken:
        _add(note, "notehead", "x")
    for number, beam in enumerate(beams, start=1):
        _add(note, "beam", beam, number=str(number))
    marks += [("fermata", "upright")] * symbol.has_fermata
    if marks:
        notations = _add(note, "notations")
        for tag, kind in marks:
            _add(notations, tag, type=kind)
    return note


def _signed_measures(
    staff: Element, score: Score, part: WrittenPart, measures: Sequence[Measure], scale: int
) -> Iterator[tuple[Element, Key]]:
    """Each with its number and its new signatures. A pick-up has the number of the bar before."""
    number, signed = 0, None
    for bar, downbeat, _ in measures:
        key, number = score.key_at(bar.start), number + (downbeat == bar.start)
        measure = _add(staff, "measure", number=str(number))
        measure.attrib |= {} if downbeat == bar.start else {"implicit": "yes"}
        if signed is None:
            _opening(measure, part, key, bar.metre, scale)
        elif signed != (key, bar.metre):
            new = None if key in signed else key, None if bar.metre in signed else bar.metre
            _signatures(_add(measure, "attributes"), *new)
        signed = key, bar.metre
        yield measure, key


def _mark_slashes(staff: Element, score: Score, measures: Sequence[Measure]) -> None:
    """Where only the band plays, the bars are shown as slashes. They remain bars of rest."""
    had_slashes = False
    for measure, (bar, _, symbols) in zip(staff, measures, strict=True):
        played = map(score.chord_at, range(bar.start, bar.end, bar.metre.beat))
        has_slashes = symbols[0].value is None and set(played) != {NO_CHORD}
        if has_slashes != had_slashes:
            if (attributes := measure.find("attributes")) is None:
                measure.insert(0, attributes := Element("attributes"))
            kind = {"type": "start" if has_slashes else "stop", "use-stems": "no"}
            _add(_add(attributes, "measure-style"), "slash", **kind)
        had_slashes = has_slashes


def _bar_line(measure: Element, style: str) -> None:
    _add_all(measure, "barline", {"bar-style": style}).set("location", "right")


def _break_lines(staves: Sequence[Element]) -> None:
    bars = list(zip(*staves, strict=True))
    for number in section_starts(bars):
        for measure in bars[number - 1]:
            _bar_line(measure, "light-light")
    for number in sheet_lines(bars)[1:]:
        bars[number][0].insert(0, Element("print", {"new-system": "yes"}))


def _fill_staff(staff: Element, score: Score, part: WrittenPart) -> None:
    measures = lay_out(score, part.notes)
    symbols = [symbol for each in measures for symbol in each.symbols]
    verses = [underlay(symbols, n) for n in range(max(len(each.lyrics) for each in symbols))]
    above = _marks(score, measures[0].bar.start) if part is score.parts[0] else ()
    marks = sorted(above, key=lambda mark: mark[0])
    ticks = [tick for tick, _ in marks]
    scale = math.lcm(*(each.denominator for each in [*ticks, *(each.length for each in symbols)]))
    signed, slurs = _signed_measures(staff, score, part, measures, scale), slur_marks(symbols)
    for each, (measure, key) in zip(measures, signed, strict=True):
        signs = _accidentals(each.symbols, key)
        for symbol, sign, beams in zip(each.symbols, signs, beam_marks(each), strict=True):
            first, stop = (bisect_left(ticks, symbol.start + n) for n in (0, symbol.length))
            for tick, mark in marks[first:stop]:
                _add_mark(measure, mark, (tick - symbol.start) * scale)
            note = _note(measure, symbol, sign, beams, slurs.get(symbol.start), scale)
            for number, verse in enumerate(verses, start=1):
                if words := verse.get(symbol.start):
                    _lyric(note, words, number)
    _bar_line(measure, "light-heavy")
    if len(score.parts) == 1:
        _mark_slashes(staff, score, measures)


def _list_part(listing: Element, number: int, voice: str | None) -> None:
    """MuseScore finds its instrument by the name and the sound, and other programs by the MIDI."""
    name, instrument = in_one_line(voice) or "voice", f"P{number}-I1"
    name = name.title() if name.rstrip(" 0123456789") in ("voice", *VOICE_CLEFS) else name
    entry = _add_all(listing, "score-part", {"part-name": name})
    entry.set("id", f"P{number}")
    if voice_kind(voice):  # the later lines have it
        _add(entry, "part-abbreviation", f"{name[0]}.{''.join(name.split()[1:])}")
    sound = f"voice.{voice_kind(voice) or 'vocals'}"
    played = _add_all(
        entry, "score-instrument", {"instrument-name": name, "instrument-sound": sound}
    )
    played.set("id", instrument)
    midi = {"midi-channel": CHANNELS[(number - 1) % len(CHANNELS)], "midi-program": VOICE_OOHS}
    _add_all(entry, "midi-instrument", midi).set("id", instrument)


def musicxml_tree(take: Transcription) -> Element:
    score = take.score
    if any(note.pitch < LOWEST_PITCH for note in score.notes):
        message = "MusicXML has no notes below C0, so those are written an octave higher"
        warn(message)
    root = Element("score-partwise", version="4.0")
    if take.title:
        _add_all(root, "work", {"work-title": take.title})
    identification = _add(root, "identification")
    if take.artist:  # editors print no other kind of creator
        _add(identification, "creator", take.artist, type="composer")
    _add_all(identification, "encoding", {"software": "dtmst"})
    listing = _add(root, "part-list")
    for number, part in enumerate(score.parts, start=1):
        _list_part(listing, number, part.name)
        _fill_staff(_add(root, "part", id=f"P{number}"), score, part)
    if score.chords or score.sections:
        _break_lines(root.findall("part"))
    if len(score.parts) > 1:
        _add(listing, "part-group", type="stop")
        listing.insert(0, group := Element("part-group", type="start"))
        _add(group, "group-symbol", "bracket")
    return root


def write_musicxml(take: Transcription, file: BinaryIO) -> None:
    indent(root := musicxml_tree(take))
    file.write((f"{PREAMBLE}{tostring(root, encoding='unicode')}\n").encode())
