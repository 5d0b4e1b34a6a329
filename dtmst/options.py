"""Every option of transcribing and saving, declared once.

A declaration here is a keyword in Python, a flag of the commands and a key of `infer.py`. With a
`label`, it is also a field of the server's requests and a control on the page.
"""

import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Annotated, Any, TypedDict, TypeVar, cast, get_args

from dtmst.errors import UsageError
from dtmst.notes import VOICES, named_pitch
from dtmst.settings import convert

SOURCES = ("auto", "solo", "mix", "choir")
MODES = ("score", "performed")
DEVICES = ("cpu", "cuda")

Options = TypeVar("Options", bound=Mapping[str, Any])
Function = TypeVar("Function", bound=Callable[..., Any])


@dataclass(frozen=True)
class Option:
    help: str
    metavar: str | None = None
    default: object = None
    choices: tuple[str, ...] = ()
    read: Callable[[Any], object] | None = None  # for a value with several spellings
    flags: tuple[str, ...] = ()  # if not just its name, with hyphens
    setting: str | None = None  # the system's setting for which it stands
    label: str | None = None  # on the page; anyone who can reach the server can then set it


def _pitch(value: object) -> object:
    """A MIDI number, or a name in which C4 is middle C."""
    if not isinstance(value, str):
        return value
    try:
        return float(value) if (pitch := named_pitch(value)) is None else pitch
    except ValueError:
        raise UsageError(f"{value!r} is no MIDI number or note name") from None


def _track(value: object) -> int:
    track = cast(int, convert(int, value, "track"))
    if track < 1:
        raise UsageError(f"tracks are counted from 1, so there is no track {track}")
    return track


def read_voices(value: object) -> str:
    """A count, or the voices' kinds from the top down with commas between them."""
    text = ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    given = text.lower().replace(",", " ").split()
    if given in (["2"], ["3"], ["4"]):
        return given[0]
    if not (2 <= len(given) <= len(VOICES) and set(given) <= set(VOICES)):
        raise UsageError(
            f"voices must be 2, 3 or 4, or as many of {', '.join(VOICES)}, not {text!r}; "
            "for one voice, use the source solo"
        )
    return ",".join(sorted(given, key=VOICES.index))


def _path(value: object) -> str:
    """Hydra reads a name such as 2024 as a number."""
    return os.fsdecode(value) if isinstance(value, os.PathLike | bytes) else str(value)


def _text_or_path(value: object) -> object:
    """Hydra reads a name such as 2024 as a number."""
    return Path(_path(value)) if isinstance(value, os.PathLike) or type(value) is int else value


class StreamOptions(TypedDict, total=False):
    """Which system listens, and how it decodes."""

    system: Annotated[
        str | None, Option("a system's name, as `dtmst systems` lists them", "NAME", label="System")
    ]
    checkpoint: Annotated[
        str | os.PathLike[str] | None,
        Option("the folder of a training run or of an exported model", "DIR", read=_path),
    ]
    network: Annotated[
        str | None,
        Option("the class of a checkpoint's network, for CUDA, if it is not ours", "MODULE.CLASS"),
    ]
    device: Annotated[str, Option("where the system runs", default="cpu", choices=DEVICES)]
    settings: Annotated[
        Mapping[str, Any] | None,
        Option("settings that replace the system's own", "KEY=VALUE", flags=("--set",)),
    ]
    sensitivity: Annotated[
        float | None,
        Option(
            "from 0 (only clear onsets) to 1 (faint ones too)",
            "0..1",
            setting="sensitivity",
            label="Sensitivity",
        ),
    ]
    min_duration: Annotated[
        float | None,
        Option(
            "leave out notes shorter than so many seconds",
            "SECONDS",
            setting="min_duration_s",
            label="Shortest note",
        ),
    ]
    min_pitch: Annotated[
        float | str | None,
        Option(
            "leave out lower notes: 45 or A2",
            "PITCH",
            read=_pitch,
            setting="min_pitch",
            label="Lowest note",
        ),
    ]
    max_pitch: Annotated[
        float | str | None,
        Option(
            "leave out higher notes: 78 or F#5",
            "PITCH",
            read=_pitch,
            setting="max_pitch",
            label="Highest note",
        ),
    ]


class SystemOptions(StreamOptions, total=False):
    """The same for a whole recording."""

    source: Annotated[
        str | None,
        Option(
            "what was recorded, which picks the best system; auto listens and decides",
            default="auto",
            choices=SOURCES,
        ),
    ]
    mode: Annotated[
        str | None,
        Option(
            "the notes that the singer meant (score), or those that were sung (performed)",
            choices=MODES,
            setting="mode",
            label="Mode",
        ),
    ]
    voices: Annotated[
        str | int | None,
        Option(
            "how many sing, or who, as in soprano,alto; it implies the source choir "
            "(default: they are counted)",
            "N|NAMES",
            read=read_voices,
            setting="voices",
            label="Voices",
        ),
    ]


class TranscribeOptions(SystemOptions, total=False):
    """The same, which part of the recording is wanted, how it is tuned, and its words."""

    start: Annotated[
        float | str | None,
        Option("transcribe only from this time on: seconds or m:ss", "T", label="From"),
    ]
    end: Annotated[float | str | None, Option("transcribe only up to this time", "T", label="To")]
    track: Annotated[
        int | None,
        Option(
            "the audio track of a video, from 1 (default: the file's own)",
            "N",
            read=_track,
            label="Audio track",
        ),
    ]
    tuning: Annotated[
        float | None,
        Option(
            "the pitch of A4 from which notes are numbered, such as 415", "HZ", label="Tuning of A4"
        ),
    ]
    lyrics: Annotated[
        str | Path | None,
        Option(
            "the words: a text file, a folder of them for several inputs, or auto to recognise "
            "them; in Python, a string is the text itself, and a file needs a Path",
            "FILE",
            read=_text_or_path,
        ),
    ]
    language: Annotated[
        str | None, Option("of the lyrics, such as de; guessed unless given", "CODE")
    ]
    whisper: Annotated[
        str | os.PathLike[str],
        Option(
            "the model that recognises lyrics: a size, a name on Hugging Face, or a folder",
            "MODEL",
            default="small",
            read=_path,
        ),
    ]


class MusicOptions(TypedDict, total=False):
    """How the notes are written. Tempo, metre and key are estimated unless they are given."""

    tempo: Annotated[
        float | None, Option("in quarter notes a minute, also in 6/8", "BPM", label="Tempo")
    ]
    metre: Annotated[
        str | None,
        Option("such as 3/4 or 6/8", "N/D", flags=("--metre", "--meter"), label="Metre"),
    ]
    key: Annotated[str | None, Option("such as G, Bb or F#m", "KEY", label="Key")]
    transpose: Annotated[
        int | None,
        Option(
            "write the notes so many semitones higher, or lower if negative", "N", label="Transpose"
        ),
    ]
    title: Annotated[
        str | None,
        Option(
            "for the formats that show one; without it, the recording's tag or else its name",
            "TEXT",
            read=str,
            label="Title",
        ),
    ]
    artist: Annotated[
        str | None,
        Option(
            "shown beside the title; without it, the recording's tag",
            "TEXT",
            read=str,
            label="Artist",
        ),
    ]
    part: Annotated[
        str | None,
        Option(
            "write only this voice of a choir; a preview has it loud and the others soft",
            "NAME",
            read=str,
            label="Part",
        ),
    ]
    clef: Annotated[
        str | None,
        Option(
            "for a single voice; tenor is the treble clef an octave lower",
            choices=("treble", "tenor", "bass"),
            label="Clef",
        ),
    ]
    chords: Annotated[
        bool, Option("write the chords of a song with a band", default=True, label="Chords")
    ]
    quantise: Annotated[
        bool,
        Option(
            "give MIDI the rhythm of the score, and not the sung times",
            default=False,
            flags=("--quantise", "--quantize"),
            label="MIDI in the score's rhythm",
        ),
    ]
    pitch_bends: Annotated[
        bool,
        Option(
            "bend MIDI notes along the sung pitch", default=False, label="MIDI with pitch bends"
        ),
    ]


@cache
def declarations(kind: type) -> dict[str, tuple[Any, Option]]:
    """The type and the description of each option of `kind`, one of the classes above."""
    return {name: get_args(hint) for name, hint in inspect.get_annotations(kind).items()}


def check_options(kind: type[Options], values: Mapping[str, Any]) -> Options:
    """All the options of `kind`: those among `values`, checked, and the defaults of the others."""
    options = {}
    for name, (hint, option) in declarations(kind).items():
        value = values.get(name)
        if value is not None:
            value = convert(hint, option.read(value) if option.read else value, name)
            if option.choices and value not in option.choices:
                known = ", ".join(option.choices)
                raise UsageError(f"unknown {name} {value!r}; choose from {known}")
        options[name] = option.default if value is None else value
    return cast(Options, options)


def plain_choice(options: TranscribeOptions) -> TranscribeOptions:
    """Those that are given and may be stored with a result, since they hold no file or text."""
    declared = declarations(TranscribeOptions)
    plain = {n: each for n, each in options.items() if each is not None and declared[n][1].label}
    if options.get("checkpoint"):  # by itself, the name would stand for the shipped model
        plain.pop("system", None)
    return cast(TranscribeOptions, plain)


def unusual_music(options: MusicOptions) -> dict[str, Any]:
    """Those that change anything, and so are worth storing."""
    usual = {name: option.default for name, (_, option) in declarations(MusicOptions).items()}
    given = {name: each for name, each in options.items() if each is not None}
    return {name: each for name, each in given.items() if bool(each) != bool(usual[name])}


def takes(kind: type) -> Callable[[Function], Function]:
    """Give a function with `**options` the signature and the docstring that spell them out."""

    def spell_out(function: Function) -> Function:
        declared, signature = declarations(kind), inspect.signature(function)
        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters = list(signature.parameters.values())[:-1] + [
            inspect.Parameter(name, keyword, default=option.default, annotation=hint)
            for name, (hint, option) in declared.items()
        ]
        lines = [f"    {name}: {option.help}." for name, (_, option) in declared.items()]
        function.__doc__ = "\n".join([inspect.getdoc(function) or "", "", "Options:", *lines])
        function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        return function

    return spell_out


def check_keywords(kind: type[Options], keywords: Options) -> Options:
    """`check_options` for a function's `**options`, where a wrong name is a programming error."""
    for name in keywords.keys() - declarations(kind).keys():
        raise TypeError(f"unexpected keyword argument {name!r}")
    return check_options(kind, keywords)
