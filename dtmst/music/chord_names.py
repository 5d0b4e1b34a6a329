"""Chords as players write and play them: `Am7` and `G/B` for Harte's `A:min7` and `G/3`."""

import re
from contextlib import suppress

from dtmst.errors import UsageError
from dtmst.music.harte import NO_CHORD, TONES, Harmony, alter_of
from dtmst.music.key import MAJOR_SCALE, place_of, signs, step_and_alter

SILENCE = "N.C."
LOWEST_BASS, LOWEST_TONE = 38, 53  # MIDI numbers, from which each lies within an octave
# The other qualities keep their names, with `m` for `min`.
_SUFFIXES = {"maj": "", "maj6": "6", "hdim7": "m7b5", "1": "ped", "aug(b7)": "7#5"}
_SUFFIXES |= {"sus2(b7)": "7sus2", "sus4(b7)": "7sus4", "sus4(b7,9)": "9sus4"}
_DEGREES = "1 b2 2 b3 3 4 b5 5 #5 6 b7 7 8 b9 9 #9 10 11 #11 12 b13 13 #13"  # by semitone

_PLAIN = str.maketrans("♯♭\N{MINUS SIGN}\N{EN DASH}°ºØ∆△^", "#b--ooøΔΔΔ", " ")
_NOTE = "[A-Ha-h](?:##|bb|#|b)?"
_CHANGE = re.compile(r"(sus)([24]?)|(add|no|omit|(?=[#b+-]))([#b+-]?(?:1[13]|[2-79]))|(aug|\+)")
_NAME = re.compile(
    r"(?:(?P<minor>minor|min|mi|m|-)|(?P<dim>dim|o)|(?P<half>ø)|(?P<aug>aug|\+))?"
    r"(?P<major>major|maj|Maj|MAJ|ma|M|Δ)?(?P<top>6/?9|1[13]|[245679]|ped)?"
    rf"(?P<changes>(?:{_CHANGE.pattern}){{0,6}})(?:/(?P<bass>{_NOTE}))?"
)


def _number(degree: str) -> int:
    return int(degree.lstrip("*#b"))


def _semitones(degree: str) -> int:
    octaves, step = divmod(_number(degree) - 1, 7)
    return 12 * octaves + MAJOR_SCALE[step] + alter_of(degree)


def _note_name(place: int) -> str:
    """A player reads no double sign."""
    step, alter = step_and_alter(place if -8 <= place <= 12 else (place + 5) % 12 - 5)
    return step + signs(alter)


def _suffix(quality: str, degrees: tuple[str, ...]) -> str:
    for count in (2, 1):
        if (whole := f"{quality}({','.join(degrees[:count])})") in _SUFFIXES:
            quality, degrees = whole, degrees[count:]
            break
    suffix, numbers = _SUFFIXES.get(quality, quality.replace("min", "m")), [*map(_number, degrees)]
    for degree, number in zip(degrees, numbers, strict=True):
        replaces = numbers.count(number) > 1
        if degree[0] == "*":
            suffix += "" if replaces else f"(no{number})"
        elif alter_of(degree) and (replaces or number > 7):
            suffix += degree if suffix else f"({degree})"  # or it would alter the root
        else:
            suffix += f"add{degree}"
    return suffix


def chord_name(label: str) -> str:
    """A label in Harte's syntax as players write it, in ASCII: `Bbm7b5`, `G/B` or `N.C.`."""
    if label == NO_CHORD:
        return SILENCE
    root, quality, degrees, bass = Harmony.parse(label)
    name = _note_name(root) + _suffix(quality, degrees)
    return name if bass == root else f"{name}/{_note_name(bass)}"


def _stacked(name: re.Match[str]) -> set[int]:
    """The semitones above the root, as far as the triad and the number give them."""
    is_flat = bool(name["dim"] or name["half"])
    top = name["top"] or ("7" if name["half"] or name["major"] == "Δ" else "")
    tones = {0, 3 if name["minor"] or is_flat else 4, 7 - is_flat + bool(name["aug"])}
    if top in ("7", "9", "11", "13"):
        seventh = 11 if name["major"] else 9 if name["dim"] else 10
        return tones | {seventh, *TONES[top][4:]}
    added = {"": (), "2": (2,), "6": (9,), "69": (9, 14), "6/9": (9, 14)}
    return (
        tones | {*added[top]} if top in added else {*TONES[{"4": "sus4", "ped": "1"}.get(top, top)]}
    )


def _changed(tones: set[int], changes: str) -> set[int]:
    for suspends, suspended, verb, degree, augments in _CHANGE.findall(changes):
        degree = "#5" if augments else (suspended or "4") if suspends else degree
        degree = degree.replace("+", "#").replace("-", "b")
        number = _number(degree)
        own = {3: {3, 4}, 7: {10, 11}}.get(3 if suspends else number, {_semitones(str(number))})
        tones = tones if verb == "add" else tones - own
        tones = tones if verb in ("no", "omit") else tones | {_semitones(degree)}
    return tones


def _place(note: str) -> int:
    return place_of(note[0].upper().replace("H", "B"), alter_of(note[1:]))


def chord_label(text: str) -> str:
    """A chord in Harte's syntax, from that syntax or from a name such as `F#m7b5` or `C/E`.

    Raises:
        UsageError: If the text is no chord.
    """
    plain = text.strip().translate(_PLAIN)
    if plain.upper().replace(".", "") in ("N", "NC", "N/C"):
        return NO_CHORD
    with suppress(UsageError):
        return str(Harmony.parse(plain))
    root = re.match(_NOTE, plain)
    name = root and _NAME.fullmatch(re.sub("[(),]", "", plain[root.end() :]))
    if not (root and name):
        raise UsageError(f"{text[:40]!r} is no chord: write one like G, Am7, D/F#, Bbsus4 or N.C.")
    tones = _changed(_stacked(name), name["changes"])
    quality = min(TONES, key=lambda q: len(tones - {*TONES[q]}) + 2 * len({*TONES[q]} - tones))
    names = dict(enumerate(_DEGREES.split())) | ({8: "b6"} if 7 in tones else {})
    degrees = (
        "*" * (tone not in tones) + names[tone] for tone in sorted(tones ^ {*TONES[quality]})
    )
    return str(Harmony(_place(root[0]), quality, (*degrees,), _place(name["bass"] or root[0])))


def chord_pitches(label: str) -> list[int]:
    """MIDI numbers that sound a label: its bass, and its tones around middle C."""
    if label == NO_CHORD:
        return []
    chord = Harmony.parse(label)
    left_out = {_semitones(degree) for degree in chord.degrees if degree[0] == "*"}
    tones = {*TONES[chord.quality], *map(_semitones, chord.degrees)} - left_out
    close = {LOWEST_TONE + (chord.root_class + tone - LOWEST_TONE) % 12 for tone in tones}
    return [LOWEST_BASS + (chord.bass_class - LOWEST_BASS) % 12, *sorted(close)]
