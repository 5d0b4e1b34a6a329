"""A picture: the spectrogram on a pitch axis, the pitch curve, notes and chords, in rows."""

import math
import threading
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, cycle
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontEntry, FontPath, findSystemFonts, fontManager, get_font
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text

from dtmst.features.framing import overlapping_chunks
from dtmst.features.front_end import FrontEnd, Spectrogram, compute_features
from dtmst.formats.fonts import needing_a_font, signs_to_leave_out
from dtmst.music.chord_names import chord_name
from dtmst.music.key import MAJOR_SCALE
from dtmst.music.syllables import HOLD, is_unspaced
from dtmst.notes import Floats, Note, hz_to_midi, midi_to_hz, pitch_name
from dtmst.transcription import Transcription

# The sizes and shades in this file are set by hand, for the look of the picture.
ROW_S, MAX_ROWS, COLUMNS = 15, 12, 1500
BINS_PER_SEMITONE = 4
RANGE_DB = 50
LETTERS_IN_ROW, LANES = 200, 2
# Okabe and Ito's colours, which colour-blind eyes tell apart too.
CURVE_COLOUR = "#d55e00"
SOLO_COLOUR = "#0072b2"
PART_COLOURS = ("#cc79a7", "#009e73", "#e69f00", SOLO_COLOUR, "#56b4e9", "#000000")
FONT = "DejaVu Sans"
Colours: TypeAlias = dict[str | None, str]
_DRAWING = threading.Lock()  # Matplotlib's settings are global


def _colours(take: Transcription) -> Colours:
    parts = zip(take.parts, cycle(PART_COLOURS))
    return {part.name: colour if part.name else SOLO_COLOUR for part, colour in parts}


def _pitch_range(take: Transcription) -> tuple[int, int]:
    pitches = [note.semitone for note in take.notes] or [48, 72]
    margin = max(4, (19 - max(pitches) + min(pitches)) // 2)
    low = min(max(min(pitches) - margin, 12), 100)
    return low, min(max(max(pitches) + margin, low + 12), 118)


def _spectrogram(
    take: Transcription, low: int, high: int, column_s: float
) -> tuple[Floats, float] | None:
    """Decibels (frames, bins), and the seconds that they cover."""
    if take.recording is None:
        return None
    bins = (high - low) * BINS_PER_SEMITONE + 1
    edges_hz = midi_to_hz([low - take.shift, high - take.shift])
    band = Spectrogram("semitone", 2048 if low < 60 else 1024, bins, *edges_hz)
    front_end = FrontEnd(hop=min(max(round(column_s * 16_000), 128), 2048), spectrograms=(band,))
    blocks = take.recording.blocks(front_end.sample_rate)
    stride = max(int(column_s / float(front_end.seconds(1))), 1)
    parts = [
        compute_features(samples, front_end).decibels[::stride].copy()
        for samples, _ in overlapping_chunks(
            blocks, front_end.hop, band.window, (0, 0), stride * 128
        )
    ]
    decibels = np.concatenate(parts)
    return decibels, float(front_end.seconds(len(decibels) * stride))


def _plainness(font: FontEntry) -> tuple[bool, int, bool, str]:
    weight = font.weight if isinstance(font.weight, int) else 400
    is_odd = (font.style, font.stretch) != ("normal", "normal")
    return is_odd, abs(weight - 400), "Sans" not in font.name, font.name


def _families() -> Iterator[tuple[str, str]]:
    """The name of each, and the file of its plainest face. `FONT` comes first."""
    yield FONT, fontManager.findfont(FONT)
    # Matplotlib's list is as old as its first use, and lacks any font that was installed since.
    for path in sorted(set(findSystemFonts()) - {font.fname for font in fontManager.ttflist}):
        with suppress(OSError, RuntimeError):  # a font of bitmaps, or a broken one
            fontManager.addfont(path)
    seen = {FONT}
    for font in sorted(fontManager.ttflist, key=_plainness):
        is_boxes = "lastresort" in font.name.lower().replace(" ", "")
        if font.name not in seen and not is_boxes and Path(font.fname).exists():
            seen.add(font.name)
            yield font.name, FontPath(font.fname, font.index)


def _choose_fonts(texts: list[Text]) -> None:
    names, missing = [], needing_a_font("".join(text.get_text() for text in texts))
    for name, path in _families():
        charmap = get_font(path).get_charmap()
        if name == FONT or any(ord(each) in charmap for each in missing):
            names.append(name)
        if not (missing := [each for each in missing if ord(each) not in charmap]):
            break
    left_out = signs_to_leave_out(missing)
    for text in texts:
        text.set(text=text.get_text().translate(left_out), family=names, parse_math=False)


def _draw_row(
    axes: Axes,
    take: Transcription,
    colours: Colours,
    start_s: float,
    end_s: float,
    low: int,
    high: int,
) -> None:
    notes = [note for note in take.notes if note.offset > start_s and note.onset < end_s]
    corners = ((0, -0.5), (1, -0.5), (1, 0.5), (0, 0.5))
    boxes = [[((n.onset, n.offset)[x], n.pitch + y) for x, y in corners] for n in notes]
    edges = [colours[note.voice] for note in notes]
    faces = [(colours[n.voice], 0.15 + 0.35 * min(max(n.confidence, 0), 1)) for n in notes]
    axes.add_collection(PolyCollection(boxes, facecolors=faces, edgecolors=edges, lw=1))

    curve = take.pitch_curve
    shown = slice(*np.searchsorted(curve.times, [start_s, end_s]))
    hz = np.where(curve.voiced[shown] & (curve.hz[shown] > 0), curve.hz[shown], np.nan)
    axes.plot(curve.times[shown], hz_to_midi(hz) + take.shift, color=CURVE_COLOUR, lw=1.2)

    degrees = MAJOR_SCALE if high - low < 32 else (0, 7)
    ticks = [pitch for pitch in range(low, high + 1) if pitch % 12 in degrees]
    axes.set_yticks(ticks, map(pitch_name, ticks), fontsize=8)
    axes.set(xlim=(start_s, end_s), ylim=(low, high))
    axes.grid(axis="y", color="black", alpha=0.08)


def _draw_lyrics(axes: Axes, take: Transcription, row_s: float) -> None:
    """Along the row's foot, in the first free lane. In a crowded row, they stand upright."""
    start_s, end_s = axes.get_xlim()
    sung: list[Note] = []
    for note in chain(*(part.notes for part in take.parts)):
        if note.lyric not in (None, HOLD) and start_s <= note.onset < end_s:
            others = (n for n in sung if n.voice != note.voice and n.lyric == note.lyric)
            if not any(n.onset < note.offset and note.onset < n.offset for n in others):
                sung.append(note)  # voices that sing a syllable together show it once
    texts = [note.lyric or "" for note in sung]
    widths = [(len(text) + sum(map(is_unspaced, text)) + 1) / LETTERS_IN_ROW for text in texts]
    is_crowded, free_s = sum(widths) > 1, [start_s] * LANES
    halo = {"facecolor": "white", "alpha": 0.8, "pad": 0.5, "linewidth": 0}
    style: Any = {"size": 8, "va": "bottom", "rotation": 90 * is_crowded, "bbox": halo}
    for note, text, width in zip(sung, texts, widths, strict=True):
        lane = min(range(LANES), key=lambda lane: max(free_s[lane], note.onset))
        free_s[lane] = note.onset + width * row_s
        gap = 0, 2 + (0 if is_crowded else 10 * (LANES - 1 - lane))
        axes.annotate(
            text, (note.onset, 0), gap, ("data", "axes fraction"), "offset points", **style
        )


def _draw_marks(axes: Axes, take: Transcription) -> None:
    """Along the row's top: the chords, and under them each section's name in a box."""
    start_s, end_s = axes.get_xlim()
    chords = [(onset, chord_name(label)) for onset, _, label in take.chords]
    sections = [(onset, label) for onset, _, label in take.sections]
    for marks, depth, frame in ((chords, 3, 0), (sections, 19, 0.8)):
        box = {"facecolor": "white", "alpha": 0.8, "pad": 1.5, "linewidth": frame}
        style: Any = {"size": 9, "weight": "bold", "va": "top", "bbox": box}
        for onset, text in marks:
            if start_s <= onset < end_s:
                place = (onset, 1), (2, -depth), ("data", "axes fraction"), "offset points"
                axes.annotate(text, *place, **style)


def _figure(take: Transcription, colours: Colours) -> Figure:
    start_s = take.recording.excerpt.start_s if take.recording else 0.0
    shown_s = max(take.duration_s - start_s, 0.1)
    rows = min(math.ceil(shown_s / ROW_S), MAX_ROWS)
    row_s, (low, high) = shown_s / rows, _pitch_range(take)
    height = 1.0 + 3.2 * rows
    figure = Figure((14, height))
    margins = {"left": 0.04, "right": 0.99, "top": 1 - 0.45 / height, "bottom": 0.55 / height}
    grid = figure.subplots(rows, squeeze=False, gridspec_kw=margins | {"hspace": 0.13})[:, 0]
    spectrogram = _spectrogram(take, low, high, row_s / COLUMNS)
    for row, axes in enumerate(grid):
        if spectrogram:
            decibels, covered_s = spectrogram
            frame_s, top = (
                covered_s / len(decibels),
                max(float(np.percentile(decibels, 99.9)), -120),
            )
            first = min(int(row * row_s / frame_s), len(decibels) - 1)
            part = decibels[first : first + math.ceil(row_s / frame_s) + 2]
            times = start_s + (np.array([0, len(part)]) + first - 0.5) * frame_s
            extent = (*times, low - 0.5 / BINS_PER_SEMITONE, high + 0.5 / BINS_PER_SEMITONE)
            shade = {"cmap": "Greys", "vmin": top - RANGE_DB, "vmax": top + 25}
            axes.imshow(part.T, origin="lower", aspect="auto", extent=extent, **shade)
        _draw_row(
            axes, take, colours, start_s + row * row_s, start_s + (row + 1) * row_s, low, high
        )
        _draw_lyrics(axes, take, row_s)
        _draw_marks(axes, take)
    grid[-1].set_xlabel("seconds")
    grid[0].set_title(" \N{EN DASH} ".join(filter(None, (take.artist, take.title))), loc="left")
    keys = [Patch(color=colour, label=name or "notes") for name, colour in colours.items()]
    curve = Line2D([], [], color=CURVE_COLOUR, label="sung pitch")
    place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0, "frameon": False}
    grid[0].legend(handles=[*keys, curve], ncols=len(keys) + 1, **place)
    _choose_fonts(figure.findobj(Text))
    return figure


def write_picture(
    take: Transcription, file: BinaryIO, kind: str, colours: Colours | None = None
) -> None:
    """`colours` are by the notes' voices, and make the legend."""
    settings: Any = {"svg.fonttype": "none", "svg.hashsalt": "dtmst", "text.usetex": False}
    with _DRAWING, matplotlib.rc_context(settings):
        figure = _figure(take, colours or _colours(take))
        figure.savefig(file, format=kind, dpi=110, metadata={"Date": None})


def write_png(take: Transcription, file: BinaryIO) -> None:
    write_picture(take, file, "png")


def write_svg(take: Transcription, file: BinaryIO) -> None:
    write_picture(take, file, "svg")
