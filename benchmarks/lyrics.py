"""How many words are in place, how many Whisper gets wrong, and what aligning costs.

python benchmarks/lyrics.py place DATA/lyrics       (or DATA/makam, or DATA/pjs)
python benchmarks/lyrics.py untidy DATA/lyrics
python benchmarks/lyrics.py recognise DATA/lyrics --whisper base
python benchmarks/lyrics.py cost DATA/lyrics --minutes 60

A recording has its words' times beside it, in NAME.words.tsv, and may have NAME.lyrics.txt.
"""

import argparse
import re
import resource
import time
from collections.abc import Iterator, Sequence
from difflib import SequenceMatcher
from itertools import chain, starmap, takewhile
from operator import eq
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np
import soundfile

import dtmst
from dtmst.audio import Recording, find_recordings
from dtmst.formats.words import words_of
from dtmst.lyrics.japanese import morae
from dtmst.lyrics.languages import guess_language
from dtmst.lyrics.request import LyricsRequest
from dtmst.lyrics.singing import Singing
from dtmst.lyrics.text import sung_lines
from dtmst.lyrics.underlay import time_text, underlay
from dtmst.notes import Floats, Mask, Note

IN_PLACE_S, ADDED_S = 0.3, 3.0
RATE = 16_000
HEADINGS = ("Chorus", "Verse 2:", "(Bridge)", "REFRÃO", "[Couplet 1]", "Strophe 3", "Hook")
CLUTTER = (
    *("7 Contributors", "Translations", "Words and music by Jo Smith", "See the band live"),
    *("Submit Corrections", "Lyrics licensed and provided by Songfinder", "Capo 3"),
)


class Song(NamedTuple):
    recording: Path
    text: str
    words: list[str]
    starts: Floats  # NaN for a word that has no label


def _pjs_song(recording: Path, labels: Path) -> Song:
    """Each mora of the score counts as a word, if the labelled phonemes have it too."""
    score = ElementTree.parse(labels.with_suffix(".musicxml"))
    text = "".join(each.text or "" for each in score.iter("text"))
    sung, sound = list[tuple[str, float]](), ""
    for start, _, phoneme in map(str.split, labels.read_text().splitlines()):
        if phoneme not in ("pau", "cl"):
            sung += [] if sound else [("", int(start) * 1e-7)]
            sound += phoneme.lower()
            sung[-1] = sound, sung[-1][1]
            sound = "" if phoneme in "aiueoN" else sound
    words, sounds = zip(*((word, each[0]) for word, each in morae(text)), strict=True)
    starts = np.full(len(words), np.nan)
    matcher = SequenceMatcher(None, sounds, [sound for sound, _ in sung], autojunk=False)
    for word, label, size in matcher.get_matching_blocks():
        starts[word : word + size] = [start for _, start in sung[label : label + size]]
    return Song(recording, text, list(words), starts)


def songs(folder: Path) -> Iterator[Song]:
    for recording in find_recordings(folder):
        table, text = recording.with_suffix(".words.tsv"), recording.with_suffix(".lyrics.txt")
        phonemes = recording.with_name(recording.stem.removesuffix("_song") + ".lab")
        if table.exists():
            rows = [row.split("\t") for row in table.read_text("utf-8").splitlines()]
            words, starts = [row[1] for row in rows], np.array([float(row[0]) for row in rows])
            lyrics = text.read_text("utf-8") if text.exists() else " ".join(words)
            yield Song(recording, lyrics, words, starts)
        elif phonemes.exists():
            yield _pjs_song(recording, phonemes)


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, text))


def errors_s(song: Song, notes: Sequence[Note]) -> Floats:
    """For each labelled word, how much later the note with its first letter starts."""
    placed = [(letter, note.onset) for note in notes for letter in _letters(note.lyric or "")]
    wanted = _letters("".join(song.words))
    onsets = np.full(len(wanted) + 1, np.inf)  # for a word that was left out
    matcher = SequenceMatcher(None, wanted, "".join(each for each, _ in placed), autojunk=False)
    for letter, place, size in matcher.get_matching_blocks():
        onsets[letter : letter + size] = [onset for _, onset in placed[place : place + size]]
    firsts = np.cumsum([0, *(len(_letters(word)) for word in song.words[:-1])])
    return np.asarray((onsets[firsts] - song.starts)[np.isfinite(song.starts)])


def place(options: argparse.Namespace) -> None:
    in_place = []
    for song in list(songs(options.folder))[:: options.every]:
        errors = errors_s(song, dtmst.transcribe(song.recording, lyrics=song.text).notes)
        in_place.append(np.abs(errors) <= IN_PLACE_S)
        print(
            f"{song.recording.stem:28}{len(errors):6} words{in_place[-1].mean():8.1%}", flush=True
        )
    words, mean = np.concatenate(in_place), np.mean([each.mean() for each in in_place])
    print(f"in place: {words.mean():.1%} of {len(words)} words; the songs' mean is {mean:.1%}")


def _each_passage_once(rows: list[str], gap: list[str]) -> list[str]:
    """Where two rows or more come again, `gap` stands for them, and sets their first time apart."""
    keys, again, edges = [_letters(row).lower() for row in rows], set[int](), set[int]()
    for start in range(len(rows)):
        matches = (
            len([*takewhile(bool, map(eq, keys[n:start], keys[start:]))]) for n in range(start)
        )
        length, first = max(((size, -n) for n, size in enumerate(matches)), default=(0, 0))
        if length >= 2 and start not in again:
            again |= {*range(start, start + length)}
            edges |= {-first, length - first, start}
    return [r for n, row in enumerate(rows) for r in gap * (n in edges) + [row] * (n not in again)]


def untidy_texts(song: Song, others: Sequence[Song]) -> dict[str, str]:
    """The song's text as people write it down. Another language's song stands for a translation."""
    rows, random = list(filter(None, song.text.splitlines())), Random(song.recording.stem)
    language, pick = guess_language(song.text), random.choice
    stranger = next(each for each in others if guess_language(each.text) != language)
    foreign = list(filter(None, stranger.text.splitlines()))
    firsts = np.cumsum([0, *(len(row.split()) for row in rows[:-1])])
    clocks = ["[{:02.0f}:{:05.2f}]".format(*divmod(song.starts[first], 60)) for first in firsts]
    timed = list(zip(clocks, rows, strict=True))

    def chord() -> str:
        return pick(("C", "G7", "Am", "F", "D/F#", "Esus4", "Bbmaj7"))

    def backing(row: str) -> str:
        echo = " ".join(pick((row, pick(rows))).split()[-2:])
        return pick((row, row, f"{row} ({echo})", f"{row} (ooh, ooh)", f"(yeah) {row}"))

    def with_clutter(number: int, row: str) -> list[str]:
        return (
            [row] if number % 8 else ["", pick(HEADINGS), *[pick(CLUTTER)] * (number % 3 == 1), row]
        )

    texts = {
        "clean": rows,
        "chorus once": _each_passage_once(rows, [""]),
        "no paragraphs": _each_passage_once(rows, []),
        "chord rows": [r for row in rows for r in (f"{chord():9}{chord():7}{chord()}", row)],
        "chordpro": [re.sub(r"(?<=[ aeo])(?=[lmt])", lambda _: f"[{chord()}]", r) for r in rows],
        "names": [pick(("Anna: ", "Ben: ", "Both: ", "", "")) + row for row in rows],
        "backing": [backing(row) for row in rows],
        "translation": [each for row in rows for each in (row, pick(foreign))],
        "bilingual LRC": [c + each for c, row in timed for each in (row, pick(foreign))],
        "clutter": [*CLUTTER[:3], *chain(*starmap(with_clutter, enumerate(rows))), *CLUTTER[3:]],
        "long text": [*(s.text for s in others[:3]), *rows, "", *(s.text for s in others[3:])],
    }
    return {kind: "\n".join(text) for kind, text in texts.items()}


def _are_sung_then(
    words: Sequence[str], starts: Floats, notes: Sequence[Note], reach_s: float
) -> Mask:
    """Matched by time, since a chorus that is missed would shift a match by order."""
    lyrics = [_letters(note.lyric or "").lower() for note in notes]
    onsets = np.array([note.onset for note in notes])

    def is_sung(word: str, start: float) -> bool:
        near = np.flatnonzero(np.abs(onsets - start) <= reach_s)
        wanted = _letters(word).lower()
        return any(0 <= "".join(lyrics[n : n + 30]).find(wanted) < len(lyrics[n]) for n in near)

    return np.array(list(map(is_sung, words, starts)), dtype=bool)


def untidy(options: argparse.Namespace) -> None:
    """A syllable is added if the clean text does not put it there. Each song is heard only once."""
    listed, results = list(songs(options.folder)), dict[str, list[tuple[Mask, int]]]()
    for song in listed[:: options.every]:
        take, placed = dtmst.transcribe(song.recording), dict[str, list[Note]]()
        singing = Singing.of(take, Recording(song.recording), "cpu")
        for kind, text in untidy_texts(song, [s for s in listed if s is not song]).items():
            timing = time_text(sung_lines(text), None, singing)
            notes = placed[kind] = underlay(timing.sung, timing.singing, take.pitch_curve)
            in_place = _are_sung_then(song.words, song.starts, notes, IN_PLACE_S)
            sung = [note for note in notes if _letters(note.lyric or "")]
            lyrics, onsets = [str(n.lyric) for n in sung], np.array([n.onset for n in sung])
            added = int(np.sum(~_are_sung_then(lyrics, onsets, placed["clean"], ADDED_S)))
            results.setdefault(kind, []).append((in_place, added))
            print(f"{song.recording.stem:20}{kind:16}{in_place.mean():8.1%}{added:5}", flush=True)
    for kind, each in results.items():
        words, counts = zip(*each, strict=True)
        print(f"{kind:16}{np.concatenate(words).mean():8.1%} in place,{sum(counts):4} added")


def plain_words(text: str) -> list[str]:
    return re.findall(r"\w+", re.sub("['\u2019]", "", text.lower()))


def word_errors(reference: Sequence[str], estimate: Sequence[str]) -> int:
    """Levenshtein's distance."""
    row = list(range(len(estimate) + 1))
    for count, word in enumerate(reference, start=1):
        above, row = row, [count]
        for number, other in enumerate(estimate):
            row.append(min(above[number] + (word != other), above[number + 1] + 1, row[-1] + 1))
    return row[-1]


def recognise(options: argparse.Namespace) -> None:
    wrong = total = 0
    for song in list(songs(options.folder))[:: options.every]:
        notes = dtmst.transcribe(song.recording, lyrics="auto", whisper=options.whisper).notes
        heard, sung = " ".join(word.text for word in words_of(notes)), plain_words(song.text)
        errors = word_errors(sung, plain_words(heard))
        wrong, total = wrong + errors, total + len(sung)
        print(f"{song.recording.stem:28}{len(sung):6} words{errors / len(sung):8.1%}", flush=True)
    print(f"word error rate: {wrong / total:.1%} of {total} words")


def cost(options: argparse.Namespace) -> None:
    """The folder's songs, joined and repeated up to the wanted length."""
    with TemporaryDirectory() as folder:
        path, texts, listed = Path(folder, "long.wav"), list[str](), list(songs(options.folder))
        with soundfile.SoundFile(path, "w", RATE, 1) as file:
            while not texts or file.frames < 60 * RATE * options.minutes:
                song = listed[len(texts) % len(listed)]
                file.write(Recording(song.recording).samples(RATE).clip(-1, 1))
                texts.append(song.text)
            length_s = file.frames / RATE
        take = dtmst.transcribe(path)
        wall_s, cpu_s = time.perf_counter(), time.process_time()
        LyricsRequest("\n".join(texts)).place(take, Recording(path))
        wall_s, cpu_s = time.perf_counter() - wall_s, time.process_time() - cpu_s
    peak_gib = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20  # Linux counts KiB
    print(f"{length_s:.0f} s of songs: {wall_s:.0f} s, {cpu_s:.0f} s of CPU, {peak_gib:.2f} GiB")


if __name__ == "__main__":
    measures = {each.__name__: each for each in (place, untidy, recognise, cost)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("measure", choices=measures)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take every Nth song")
    parser.add_argument("--whisper", metavar="MODEL")
    parser.add_argument("--minutes", type=float, default=0)
    arguments = parser.parse_args()
    measures[arguments.measure](arguments)
