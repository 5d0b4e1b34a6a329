"""Files that hold the notes of many songs: MIR-ST500's, Opencpop's and DiffSinger's."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import accumulate
from pathlib import Path
from typing import TypeAlias

from dtmst.errors import DataError, one_line
from dtmst.formats.cells import MAX_NOTES, NotNotesError, TableRow, number, split_rows
from dtmst.formats.table_notes import TRIPLE, listed_table, notes_of
from dtmst.notes import Note, named_pitch
from dtmst.text import NotTextError, read_text, words

# By name in lower case. A song is parsed when it is asked for, so a broken one spoils no other.
SongList: TypeAlias = dict[str, Callable[[], list[Note]]]
Song: TypeAlias = tuple[str, Callable[[], list[Note]]]

OPENCPOP_FIELDS = ("name", "text", "phonemes", "notes", "note lengths", "phoneme lengths", "slurs")
DIFFSINGER_COLUMNS = ("name", "note_seq", "note_dur")
MAX_TITLE_ROWS = 20  # among which the header is sought
ROUNDING_S = 0.005  # by which Opencpop's phonemes may fall short of their note; set by hand


def _notes_of_triples(path: Path, name: str, triples: list[object]) -> list[Note]:
    table = listed_table(path, triples, f"song {name}, note")
    for row in table.rows:
        if len(row.cells) != len(TRIPLE):
            raise DataError(f"{row.place} is not a list of onset, offset and MIDI pitch")
    # mir_eval takes no note without a length.
    rows = [row for row in table.rows if row.cells[0] != row.cells[1]]
    if not (notes := notes_of(table._replace(rows=rows), TRIPLE)):
        raise DataError(f"{path} holds no notes for the song {name}")
    return sorted(notes, key=lambda note: note.onset)


def _json_songs(path: Path, text: str) -> Iterator[Song]:
    try:  # as pairs, so that a name which comes twice is noticed
        content = json.loads(text, object_pairs_hook=tuple)
    except (ValueError, RecursionError) as error:
        raise DataError(f"cannot read {path} as JSON: {one_line(error)}") from error
    pairs = content if isinstance(content, tuple) else ()
    songs = [(name, notes) for name, notes in pairs if isinstance(notes, list)]
    if any(notes and isinstance(notes[0], list) for _, notes in songs):
        yield from ((name, partial(_notes_of_triples, path, name, notes)) for name, notes in songs)


def _lengths(row: TableRow, cell: str) -> list[float]:
    lengths = []
    for word in cell.split():
        if (length := number(word)) is None or length < 0:
            raise DataError(f"{row.place}: {word!r} is no length in seconds")
        lengths.append(length)
    return lengths


def _notes_in_turn(row: TableRow, names: Sequence[str], lengths: Sequence[float]) -> list[Note]:
    """Each starts where the last one ends. A name is `rest`, or like `C#4/Db4` or `A3+12`."""
    if len(names) != len(lengths):
        raise DataError(f"{row.place} has {len(names)} notes, but {len(lengths)} lengths")
    notes, edges = [], [0.0, *accumulate(lengths)]
    for name, onset, offset in zip(names, edges, edges[1:], strict=False):
        if name.lower() == "rest":
            continue
        if (pitch := named_pitch(name.partition("/")[0])) is None:
            raise DataError(f"{row.place}: {name!r} is neither a note such as C#4 nor rest")
        if offset > onset:
            notes.append(Note(onset, offset, pitch))
    return notes


def _is_opencpop(row: TableRow) -> bool:
    return len(row.cells) >= len(OPENCPOP_FIELDS) and not any(row.cells[len(OPENCPOP_FIELDS) :])


def _opencpop_notes(row: TableRow) -> list[Note]:
    """Every phoneme repeats the name and the length of its note, and together they fill it."""
    if not _is_opencpop(row):
        raise DataError(f"{row.place} must hold {'|'.join(OPENCPOP_FIELDS)}")
    names, slurs = row.cells[3].split(), row.cells[6].split()
    note_lengths, phoneme_lengths = (_lengths(row, cell) for cell in row.cells[4:6])
    if not len(names) == len(note_lengths) == len(phoneme_lengths) == len(slurs):
        raise DataError(f"{row.place} must give each phoneme a note, two lengths and a slur")
    sung: list[str] = []
    lengths: list[float] = []
    previous = None
    for name, whole, length, slur in zip(names, note_lengths, phoneme_lengths, slurs, strict=True):
        if previous == (name, whole) and slur == "0" and lengths[-1] < whole - ROUNDING_S:
            lengths[-1] += length
        else:
            sung.append(name)
            lengths.append(length)
        previous = name, whole
    return _notes_in_turn(row, sung, lengths)


def _diffsinger_notes(row: TableRow, names: int, lengths: int) -> list[Note]:
    if not row.cell(names).strip():
        raise DataError(f"{row.place} has no note_seq")
    return _notes_in_turn(row, row.cell(names).split(), _lengths(row, row.cell(lengths)))


def _transcribed_songs(path: Path, text: str) -> Iterator[Song]:
    for separator in ",;\t|":
        # Opencpop's lyrics may hold a quotation mark that is never closed.
        cells = text.replace('"', "") if separator == "|" else text
        table = [row for row in split_rows(path, cells, MAX_NOTES, separator) if not row.is_comment]
        for count, header in enumerate(table[:MAX_TITLE_ROWS], start=1):
            titles = ["_".join(words(cell)) for cell in header.cells]
            if "name" in titles and {"ph_seq", "note_seq"} & set(titles):
                if missing := [title for title in DIFFSINGER_COLUMNS if title not in titles]:
                    raise DataError(f"{path} gives no notes: it has no column {missing[0]}")
                name, *columns = map(titles.index, DIFFSINGER_COLUMNS)
                rows = table[count:]
                return ((row.cell(name), partial(_diffsinger_notes, row, *columns)) for row in rows)
    rows = table if any(map(_is_opencpop, table)) else []
    return ((row.cell(0), partial(_opencpop_notes, row)) for row in rows)


def _refuse_twice(path: Path, name: str) -> list[Note]:
    raise DataError(f"{path} has the song {name} twice")


def read_song_list(path: Path) -> SongList:
    """A JSON object of triples, or a list of Opencpop or DiffSinger. Empty for any other file."""
    read = _json_songs if path.suffix.lower() == ".json" else _transcribed_songs
    songs: SongList = {}
    with suppress(NotTextError, NotNotesError):
        for name, notes in read(path, read_text(path)):
            key = name.lower()
            songs[key] = partial(_refuse_twice, path, name) if key in songs else notes
    return songs
