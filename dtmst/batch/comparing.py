"""Many takes, each with its score."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from unicodedata import normalize

from dtmst.batch.readers import Job, Progress, Reading, RecordingReader
from dtmst.comparison.judging import judge
from dtmst.comparison.report import headline
from dtmst.comparison.tables import Digest
from dtmst.comparison.tune import Tune
from dtmst.formats import find_note_files, note_file_stem
from dtmst.saving import COMPARISON_FORMATS

SCORE_SUFFIXES = (".musicxml", ".mxl", ".xml", ".mid", ".midi")  # a table may be our own output


class TakeReader(RecordingReader):
    formats = COMPARISON_FORMATS

    def __init__(self, values: Mapping[str, Any]) -> None:
        self._part, score = values["part"], values["score"]
        self._tune = None if score.is_dir() else Tune.of(score, self._part)  # refused at once
        super().__init__({**values, "mode": "performed"})

    def read(self, job: Job, show: Progress) -> Reading:
        assert job.score
        tune = self._tune or Tune.of(job.score, self._part)
        result = judge(self.transcribe(job, show), tune)
        return Reading(result, headline(result), Digest.of(result))


def _plain(stem: str) -> str:
    return normalize("NFC", stem).casefold()


def with_scores(jobs: Sequence[Job], score: Path) -> list[Job]:
    """In a folder, a take's score has its stem, or else the most of it, as `song` for `song_anna`.

    Of several, it is the one whose folders are named most like the take's.
    """
    if not score.is_dir():
        return [replace(job, score=score) for job in jobs]
    scores = defaultdict[str, list[Path]](list)
    for path in find_note_files(score, SCORE_SUFFIXES):
        scores[_plain(note_file_stem(path))].append(path)

    def with_score(job: Job) -> Job:
        stem = _plain(job.input.stem)
        ends = [len(stem), *reversed([each.start() for each in re.finditer("[ ._-]", stem)])]
        found = next((scores[stem[:end]] for end in ends if stem[:end] in scores), [])
        own = set(job.input.absolute().parent.parts)
        folders = {path: set(path.relative_to(score).parent.parts) for path in found}
        foreign = {path: (len(each - own), -len(each)) for path, each in folders.items()}
        best = [path for path in found if foreign[path] == min(foreign.values())]
        if len(best) == 1:
            return replace(job, score=best[0])
        problem = f"{score} has {'several scores' if best else 'no score'} named {job.input.stem}"
        return replace(job, refusal=job.refusal or problem)

    return list(map(with_score, jobs))
