"""What a PDF or a picture does about characters that no installed font has."""

import unicodedata
from collections.abc import Iterable

from dtmst.errors import OutputError, warn

CJK_SCRIPTS = {
    "CJK": "Chinese",
    "HANGUL": "Korean (Hangul)",
    **dict.fromkeys(("HIRAGANA", "KATAKANA", "KATAKANA-HIRAGANA"), "Japanese"),
    **dict.fromkeys(("IDEOGRAPHIC", "HALFWIDTH", "FULLWIDTH", "BOPOMOFO"), "East Asian"),
}


def needing_a_font(text: str) -> list[str]:
    """Its characters beyond ASCII, each once. Spaces, joiners and selectors draw nothing."""
    return [
        each
        for each in dict.fromkeys(text)
        if not (each.isascii() or each.isspace() or unicodedata.category(each) == "Cf")
        and not unicodedata.name(each, "").startswith("VARIATION SELECTOR")
    ]


def _no_font_for(letter: str) -> OutputError:
    script = unicodedata.name(letter, "unnamed").split()[0]
    if script in CJK_SCRIPTS:
        script, font, package = CJK_SCRIPTS[script], "Noto Sans CJK", "fonts-noto-cjk"
    else:
        script, font, package = script.title(), "one of the Noto fonts", "fonts-noto-core"
    return OutputError(
        f"no installed font has the {script} letter {letter} (U+{ord(letter):04X}): "
        f"install one that does, such as {font} (on Debian or Ubuntu: apt install {package})"
    )


def signs_to_leave_out(missing: Iterable[str]) -> dict[int, None]:
    """A table for `str.translate`. A page can do without an emoji, but not without a letter.

    Raises:
        OutputError: At the first letter, accent or digit among the characters that are `missing`.
    """
    signs = ""
    for each in missing:
        if unicodedata.category(each)[0] in "LMN":
            raise _no_font_for(each)
        signs += each
    if signs:
        message = f"no installed font can draw these signs, so they are left out: {signs}"
        warn(message)
    return dict.fromkeys(map(ord, signs))
