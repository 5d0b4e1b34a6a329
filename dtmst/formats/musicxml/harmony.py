"""MusicXML's chord symbols, to and from labels in Harte's syntax."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element, SubElement

from dtmst.formats.musicxml.file import whole
from dtmst.music.harte import NO_CHORD, Harmony, alter_of
from dtmst.music.key import FIFTHS, place_of, signs, step_and_alter

# Each kind with its quality, the degrees that the quality lacks, and how players write it.
KINDS: dict[str, tuple[str, tuple[str, ...], str]] = {
    "major": ("maj", (), ""),
    "minor": ("min", (), "m"),
    "augmented": ("aug", (), "+"),
    "diminished": ("dim", (), "dim"),
    "dominant": ("7", (), "7"),
    "major-seventh": ("maj7", (), "maj7"),
    "minor-seventh": ("min7", (), "m7"),
    "diminished-seventh": ("dim7", (), "dim7"),
    "augmented-seventh": ("aug", ("b7",), "+7"),
    "half-diminished": ("hdim7", (), "m7♭5"),
    "major-minor": ("minmaj7", (), "m(maj7)"),
    "major-sixth": ("maj6", (), "6"),
    "minor-sixth": ("min6", (), "m6"),
    "dominant-ninth": ("9", (), "9"),
    "major-ninth": ("maj9", (), "maj9"),
    "minor-ninth": ("min9", (), "m9"),
    "dominant-11th": ("11", (), "11"),
    "major-11th": ("maj9", ("11",), "maj11"),
    "minor-11th": ("min11", (), "m11"),
    "dominant-13th": ("13", (), "13"),
    "major-13th": ("maj13", (), "maj13"),
    "minor-13th": ("min13", (), "m13"),
    "suspended-second": ("sus2", (), "sus2"),
    "suspended-fourth": ("sus4", (), "sus4"),
    "power": ("5", (), "5"),
    "pedal": ("1", (), "ped"),
}
# Kinds that we never write. Old versions of MuseScore made up the first five.
_OTHER_KINDS = {
    "augmented-ninth": ("aug", ("b7", "9")),
    "minor-major": ("minmaj7", ()),
    "maj69": ("maj6", ("9",)),
    "dominant-seventh": ("7", ()),
    "7": ("7", ()),
    "Italian": ("7", ("*5",)),
    "French": ("7", ("*5", "b5")),
    "German": ("7", ()),
    "Tristan": ("hdim7", ()),
}


def _own_degree(quality: str, number: int) -> str | None:
    """How a quality has this degree, if at all."""
    digits = quality.lstrip("abcdefghijklmnopqrstuvwxyz")
    top = int(digits) if digits in ("1", "7", "9", "11", "13") else 5
    if number > top or number % 2 == 0 or (number == 3 and quality in ("sus2", "sus4", "5")):
        return None
    alter = {
        3: -("min" in quality or "dim" in quality),
        5: (quality == "aug") - ("dim" in quality),
        7: -("maj" not in quality) - (quality == "dim7"),
    }
    return f"{signs(alter.get(number, 0))}{number}"


def _place(harmony: Element, name: str) -> int | None:
    step = harmony.findtext(f"{name}/{name}-step", "").strip()
    if step and step not in [*FIFTHS]:
        raise ValueError(f"it has a chord on a note named {step[:20]!r}")
    alter = whole(harmony, f"{name}/{name}-alter", "0")
    return place_of(step, min(max(alter, -2), 2)) if step else None


def _degrees(degree: Element, quality: str) -> Iterator[str]:
    """An added degree counts from a dominant chord, and an altered one from the chord's own."""
    number, kind = whole(degree, "degree-value"), degree.findtext("degree-type", "")
    alter = whole(degree, "degree-alter", "0")
    own = None if kind.strip() == "add" else _own_degree(quality, number)
    if own:
        yield f"*{own}"
    alter += alter_of(own) if own else -(number == 7)
    if kind.strip() != "subtract" and 1 <= number <= 13 and abs(alter) <= 2:
        yield f"{signs(alter)}{number}"


def harmony_label(harmony: Element, fifths: int) -> str | None:
    """Moved by so many fifths. It is None for a Roman numeral, which has no root."""
    kind, root = harmony.findtext("kind", "").strip(), _place(harmony, "root")
    if kind == "none" or root is None:
        return NO_CHORD if kind == "none" else None
    quality, degrees = (KINDS.get(kind) or _OTHER_KINDS.get(kind, ("maj", ())))[:2]
    added = (text for each in harmony.iterfind("degree") for text in _degrees(each, quality))
    bass = _place(harmony, "bass")
    chord = Harmony(
        root, quality, (*dict.fromkeys([*degrees, *added]),), root if bass is None else bass
    )
    return str(chord.moved(fifths))


def _add_pitch(harmony: Element, name: str, place: int) -> None:
    element, (step, alter) = SubElement(harmony, name), step_and_alter(place)
    SubElement(element, f"{name}-step").text = step
    if alter:
        SubElement(element, f"{name}-alter").text = str(alter)


def _changes(degrees: tuple[str, ...]) -> Iterator[tuple[int, int, str]]:
    """The value, the alteration and the type of each `degree`."""
    numbers = {text: int(text.lstrip("*#b")) for text in degrees}
    left_out = {number: text for text, number in numbers.items() if text[0] == "*"}
    for text, number in numbers.items():
        if number not in left_out:
            yield number, alter_of(text) + (number == 7), "add"
        elif text[0] != "*":
            yield number, alter_of(text) - alter_of(left_out[number]), "alter"
        elif [*numbers.values()].count(number) == 1:
            yield number, 0, "subtract"


def harmony_element(label: str) -> Element:
    harmony = Element("harmony")
    if label == NO_CHORD:
        SubElement(SubElement(harmony, "root"), "root-step", text="").text = "C"
        SubElement(harmony, "kind", text="N.C.").text = "none"
        return harmony
    root, quality, degrees, bass = Harmony.parse(label)
    fitting = (
        k for k, (own, more, _) in KINDS.items() if (own, more) == (quality, degrees[: len(more)])
    )
    kind = max(fitting, key=lambda each: len(KINDS[each][1]))
    _add_pitch(harmony, "root", root)
    is_seventh = quality.startswith("sus") and degrees[:1] == ("b7",)  # as in G7sus4
    SubElement(harmony, "kind", text="7" * is_seventh + KINDS[kind][2]).text = kind
    if bass != root:
        _add_pitch(harmony, "bass", bass)
    for change in _changes(degrees[len(KINDS[kind][1]) :]):
        is_said = is_seventh and change[0] == 7
        degree = SubElement(harmony, "degree", {"print-object": "no"} if is_said else {})
        for name, value in zip(("value", "alter", "type"), change, strict=True):
            SubElement(degree, f"degree-{name}").text = str(value)
    return harmony
