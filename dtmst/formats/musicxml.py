"""MusicXML, written directly: music21 takes longer to import than we take to transcribe."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import BinaryIO
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from dtmst.errors import DtmstWarning
from dtmst.music.key import Key, Spelling
from dtmst.music.metre import QUARTER, Metre
from dtmst.notation.bars import VALUES, Symbol, Underlay, beam_marks, lay_out, underlay
from dtmst.notation.score import Score
from dtmst.transcription import Transcription

PREAMBLE = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<!DOCTYPE score-partwise PUBLIC '
    '"-//Recordare//DTD MusicXML 4.0 Partwise//EN" "http://www.musicxml.org/dtds/partwise.dtd">\n'
)
ACCIDENTALS = {-2: "flat-flat", -1: "flat", 0: "natural", 1: "sharp", 2: "double-sharp"}
LOWEST_PITCH = 12  # C0
TREBLE, TENOR, BASS = ("G", 2, 0), ("G", 2, -1), ("F", 4, 0)  # sign, line, change of octave
CLEFS = {59.5: TREBLE, 54.5: TENOR, 0: BASS}  # by lowest median pitch, set by hand
VOICE_OOHS = 54  # General MIDI's program, which MusicXML counts from 1
VOICE_CLEFS = {"soprano": TREBLE, "alto": TREBLE, "tenor": TENOR, "bass": BASS}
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


def _clef(score: Score, voice: str | None) -> tuple[str, int, int]:
    if voice in VOICE_CLEFS:
        return VOICE_CLEFS[voice]
    middle = np.median([note.sung.semitone for note in score.line(voice)] or [71])
    return next(clef for lowest, clef in CLEFS.items() if middle >= lowest)


def _signatures(attributes: Element, key: Key | None, metre: Metre | None) -> None:
    if key:
        _add_all(attributes, "key", {"fifths": key.sharps, "mode": key.mode})
    if metre:
        _add_all(attributes, "time", {"beats": metre.count, "beat-type": metre.unit})


def _attributes(measure: Element, score: Score, voice: str | None) -> None:
    attributes = _add_all(measure, "attributes", {"divisions": QUARTER})
    _signatures(attributes, score.key, score.metre)
    sign, line, octaves = _clef(score, voice)
    clef = _add_all(attributes, "clef", {"sign": sign, "line": line})
    if octaves:
        _add(clef, "clef-octave-change", octaves)


def _tempo_mark(measure: Element, tempo: float, metre: Metre) -> None:
    direction = _add(measure, "direction", placement="above")
    name, is_dotted = VALUES[metre.beat]
    metronome = _add_all(_add(direction, "direction-type"), "metronome", {"beat-unit": name})
    if is_dotted:
        _add(metronome, "beat-unit-dot")
    _add(metronome, "per-minute", round(tempo * QUARTER / metre.beat))
    _add(direction, "sound", tempo=f"{tempo:g}")


def _swing_mark(measure: Element) -> None:
    direction = _add(measure, "direction", placement="above")
    _add(_add(direction, "direction-type"), "words", "Swing", **{"font-weight": "bold"})
    _add_all(_add(direction, "sound"), "swing", {"first": 2, "second": 1, "swing-type": "eighth"})


def _in_lowest_octave_or_above(symbol: Symbol) -> Symbol:
    """MusicXML's octaves start at 0. So the B sharp below C0 is spelt C0, and lower notes rise."""
    if symbol.spelling is None or symbol.spelling.octave >= 0:
        return symbol
    step, alter, _ = symbol.spelling
    if step == "B" and alter > 0:
        step, alter = "C", alter - 1
    return replace(symbol, spelling=Spelling(step, alter, 0))


def _accidentals(bar: Sequence[Symbol], key: Key) -> list[str | None]:
    """A sign holds for its line to the end of the bar, and a tied note repeats none."""
    signature, signs = key.signature(), []
    in_force: dict[tuple[str, int], int | None] = {}
    for symbol in bar:
        sign = None
        if symbol.spelling:
            step, alter, octave = symbol.spelling
            if in_force.get((step, octave), signature[step]) != alter:
                sign = None if symbol.tied_back else ACCIDENTALS[alter]
                in_force[step, octave] = None if symbol.tied_back else alter
        signs.append(sign)
    return signs


def _lyric(note: Element, words: Underlay) -> None:
    """Words that share the note are joined by an elision."""
    lyric, texts = _add(note, "lyric", number="1"), words.text.split()
    for number, text in enumerate(texts, start=1):
        if number > 1:
            _add(lyric, "elision", "\N{UNDERTIE}")
        hyphens = words.follows_hyphen and number == 1, words.has_hyphen and number == len(texts)
        _add(lyric, "syllabic", SYLLABIC[hyphens])
        _add(lyric, "text", text)
    if words.extender:
        _add(lyric, "extend", type=words.extender)


def _note(
    measure: Element, symbol: Symbol, sign: str | None, beams: list[str], words: Underlay | None
) -> None:
    note = _add(measure, "note")
    if symbol.spelling:
        _add_all(note, "pitch", symbol.spelling._asdict())
    else:
        _add(note, "rest")
    _add(note, "duration", symbol.length)
    ties = [tie for tie, has in (("stop", symbol.tied_back), ("start", symbol.tied_on)) if has]
    for tie in ties:
        _add(note, "tie", type=tie)
    _add(note, "type", symbol.value[0])
    if symbol.value[1]:
        _add(note, "dot")
    if sign:
        _add(note, "accidental", sign)
    marks = [("tied", tie) for tie in ties]
    if group := symbol.triplet:
        _add_all(note, "time-modification", {"actual-notes": 3, "normal-notes": 2})
        edges = {"start": symbol.start, "stop": symbol.start + symbol.length}
        marks += [
            ("tuplet", edge) for edge, tick in edges.items() if tick in (group.start, group.stop)
        ]
    for number, beam in enumerate(beams, start=1):
        _add(note, "beam", beam, number=str(number))
    marks += [("fermata", "upright")] * symbol.has_fermata
    if marks:
        notations = _add(note, "notations")
        for tag, kind in marks:
            _add(notations, tag, type=kind)
    if words:
        _lyric(note, words)


def _fill_part(part: Element, score: Score, voice: str | None, is_top: bool) -> None:
    metre = score.metre
    bars = [list(map(_in_lowest_octave_or_above, bar)) for bar in lay_out(score, voice)]
    lengths = [sum(symbol.length for symbol in bar) for bar in bars]
    has_pick_up, signed = lengths[0] < metre.bar, metre.bar
    words = underlay([symbol for bar in bars for symbol in bar])
    for index, (bar, length) in enumerate(zip(bars, lengths, strict=True)):
        measure = _add(part, "measure", number=str(index + 1 - has_pick_up))
        if index == 0:
            _attributes(measure, score, voice)
            measure.attrib |= {"implicit": "yes"} if has_pick_up else {}
        elif length != signed or index in score.key_changes:
            new_metre = Metre(metre.count_in(length), metre.unit) if length != signed else None
            _signatures(_add(measure, "attributes"), score.key_changes.get(index), new_metre)
            signed = length
        if is_top and index == 0 and score.swings:
            _swing_mark(measure)
        if is_top and index in score.tempo_marks:
            _tempo_mark(measure, score.tempo_marks[index], metre)
        if bar[0].spelling is None and bar[0].length == signed:
            rest = _add(measure, "note")
            _add(rest, "rest", measure="yes")
            _add(rest, "duration", length)
            continue
        signs = _accidentals(bar, score.key_in(index))
        for symbol, sign, beams in zip(bar, signs, beam_marks(bar, metre), strict=True):
            _note(measure, symbol, sign, beams, words.get(symbol.start))
    _add_all(measure, "barline", {"bar-style": "light-heavy"}).set("location", "right")


def _list_part(listing: Element, number: int, voice: str | None) -> None:
    """MuseScore finds its instrument by the name and the sound, and other programs by the MIDI."""
    name, instrument = (voice or "voice").title(), f"P{number}-I1"
    entry = _add_all(listing, "score-part", {"part-name": name})
    entry.set("id", f"P{number}")
    sound = {
        "instrument-name": name,
        "instrument-sound": f"voice.{voice if voice in VOICE_CLEFS else 'vocals'}",
    }
    _add_all(entry, "score-instrument", sound).set("id", instrument)
    midi = {"midi-channel": number, "midi-program": VOICE_OOHS}
    _add_all(entry, "midi-instrument", midi).set("id", instrument)


def musicxml_tree(take: Transcription) -> Element:
    if any(note.semitone < LOWEST_PITCH for note in take.notes):
        message = "MusicXML has no notes below C0, so those are written an octave higher"
        warnings.warn(message, DtmstWarning, stacklevel=2)
    root = Element("score-partwise", version="4.0")
    if take.title:
        _add_all(root, "work", {"work-title": take.title})
    _add_all(_add(root, "identification"), "encoding", {"software": "dtmst"})
    listing = _add(root, "part-list")
    voices = [part.name for part in take.parts]
    for number, voice in enumerate(voices, start=1):
        _list_part(listing, number, voice)
        _fill_part(_add(root, "part", id=f"P{number}"), take.score, voice, is_top=number == 1)
    if len(voices) > 1:
        _add(listing, "part-group", type="stop")
        listing.insert(0, group := Element("part-group", type="start"))
        _add(group, "group-symbol", "bracket")
    return root


def write_musicxml(take: Transcription, file: BinaryIO) -> None:
    indent(root := musicxml_tree(take))
    file.write((f"{PREAMBLE}{tostring(root, encoding='unicode')}\n").encode())
