"""Fill a corpus folder song by song: in parallel, resumably, and from one recipe only."""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed
from tqdm import tqdm

from data_gen.sources import sets_of, source_fingerprints, teacher_files, teacher_folder
from data_gen.training_sets import check_sets
from dtmst import migrate
from dtmst.cores import pool_size
from dtmst.errors import DataError
from dtmst.files import write_json
from dtmst.training.corpus import (
    MANIFEST,
    RECORDS,
    SOURCES,
    TEACHER,
    SongFiles,
    changed_sources,
    delete_songs,
    note_sources,
    read_manifest,
    write_manifest,
)
from dtmst.training.locks import locked

Entry = dict[str, Any]
Render = Callable[[int, Path], Entry]


def _manifest_so_far(folder: Path, recipe: dict[str, Any]) -> dict[str, Any]:
    if not (folder / MANIFEST).exists():
        return {}
    manifest = read_manifest(folder)
    stored = migrate.corpus_recipe(manifest.get("recipe", {}))
    # More songs only add to a corpus; any other change would mix two.
    changed = [key for key in recipe if key != "songs" and stored.get(key) != recipe[key]]
    if changed:
        raise DataError(
            f"{folder} holds a corpus with other settings ({', '.join(changed)}): "
            "choose another folder"
        )
    return manifest


def _entry(render: Render, index: int, folder: Path) -> Entry:
    # A song's record is written last, so it marks the song as done.
    record = folder / RECORDS / f"{index:05d}.json"
    if not record.exists():
        made = render(index, folder)
        song = SongFiles(folder / made["split"] / made["name"])
        write_json(record, made | {"sha256": song.fingerprint()})
    entry: Entry = json.loads(record.read_bytes())
    return entry


def _totals(songs: list[Entry]) -> dict[str, Any]:
    kept = [song for song in songs if not song["dropped"]]
    hours = round(sum(song["seconds"] for song in kept) / 3600, 3)
    return {"songs_kept": len(kept), "songs_dropped": len(songs) - len(kept), "hours": hours}


def require_teacher(run: str) -> None:
    """A run's own teacher is trained between the check of its corpora and their making."""
    if not teacher_folder(run).is_dir() and Path(run).name != TEACHER:
        raise DataError(f"the teacher {run} is neither a shipped model nor a folder")


def _changes(folder: Path, recipe: dict[str, Any], sources: dict[str, str]) -> list[str]:
    """What has changed since the corpus in `folder` was begun."""
    if (folder / SOURCES).exists():
        return changed_sources(folder, sources)
    is_stale = migrate.has_newer_teacher(folder / MANIFEST, teacher_files(recipe))
    return ["its teacher"] if is_stale else []


def _render_all(render: Render, count: int, folder: Path, workers: int | None) -> list[Entry]:
    parallel = Parallel(pool_size(workers or -1), return_as="generator", batch_size=1)
    jobs = (delayed(_entry)(render, index, folder) for index in range(count))
    try:
        return list(tqdm(parallel(jobs), desc=folder.name, total=count, unit="song"))
    except BaseException:  # joblib has killed the other workers, perhaps in the middle of a file
        for partial in folder.glob("*/.dtmst-*"):
            partial.unlink(missing_ok=True)
        raise


def build_corpus(
    folder: Path,
    recipe: dict[str, Any],
    *,
    prepare: Callable[[], int],
    render: Render,
    workers: int | None,
    check_only: bool,
    summarise: Callable[[list[Entry]], dict[str, Any]] | None = None,
) -> dict[str, Any]:
    """Make or finish the corpus, or make it again if a source has changed. Returns its report.

    `prepare` names whatever is missing before any work starts, and returns the number of songs.
    With `check_only`, that is all that happens. `summarise` adds to the report.
    """
    recipe = json.loads(json.dumps(recipe))
    sources = source_fingerprints(recipe)

    def report_if_finished() -> dict[str, Any] | None:
        manifest = _manifest_so_far(folder, recipe)
        is_whole = "songs" in manifest and len(manifest["songs"]) >= recipe.get("songs", 0)
        return manifest["report"] if is_whole and not _changes(folder, recipe, sources) else None

    if report := report_if_finished():
        return report
    if check_only:
        check_sets(sets_of(recipe))
    count = prepare()
    if check_only:
        return {}
    with locked(folder, wait=True):
        if report := report_if_finished():  # by the command that we waited for
            return report
        is_begun = (folder / MANIFEST).exists()
        if changes := is_begun and _changes(folder, recipe, sources):
            tqdm.write(f"{folder} is made again, because {changes[0]} has changed", sys.stderr)
            delete_songs(folder)
        if changes or not is_begun:
            write_manifest(folder, recipe=recipe)
        note_sources(folder, sources)
        songs = _render_all(render, count, folder, workers)
        report = _totals(songs) | (summarise(songs) if summarise else {})
        write_manifest(folder, recipe=recipe, report=report, songs=songs)
    return report
