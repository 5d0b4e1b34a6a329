"""Fill a corpus folder song by song: in parallel, resumably, and from one recipe only."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed
from tqdm import tqdm

from data_gen.training_sets import check_sets
from dtmst.cores import pool_size
from dtmst.errors import DataError
from dtmst.files import write_json
from dtmst.training.corpus import MANIFEST, read_manifest, write_manifest

Entry = dict[str, Any]
Render = Callable[[int, Path], Entry]


def _manifest_so_far(folder: Path, recipe: dict[str, Any]) -> dict[str, Any]:
    if not (folder / MANIFEST).exists():
        return {}
    manifest = read_manifest(folder)
    stored = manifest.get("recipe", {})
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
    record = folder / "records" / f"{index:05d}.json"
    if not record.exists():
        write_json(record, render(index, folder))
    entry: Entry = json.loads(record.read_bytes())
    return entry


def _totals(songs: list[Entry]) -> dict[str, Any]:
    kept = [song for song in songs if not song["dropped"]]
    hours = round(sum(song["seconds"] for song in kept) / 3600, 3)
    return {"songs_kept": len(kept), "songs_dropped": len(songs) - len(kept), "hours": hours}


def require_teacher(run: str) -> None:
    """The run whose model labels a corpus is named after its experiment."""
    if not Path(run).is_dir():
        raise DataError(f"{run} is missing: run train.py experiment={Path(run).name} first")


def sets_of(recipe: Mapping[str, Any]) -> list[str]:
    """The sets under DTMST_DATA that a recipe of any kind reads."""
    readers = [v.split(":")[1] for v in recipe.get("voices", ()) if v.startswith("readers:")]
    own = [recipe["dataset"]] if "dataset" in recipe else []
    return [*own, *recipe.get("vowels", ()), *readers]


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
    """Make or finish the corpus, and return its report.

    `prepare` names whatever is missing before any work starts, and returns the number of songs.
    With `check_only`, that is all that happens. `summarise` adds to the report.
    """
    recipe = json.loads(json.dumps(recipe))
    manifest = _manifest_so_far(folder, recipe)
    if "songs" in manifest and len(manifest["songs"]) >= recipe.get("songs", 0):
        return dict(manifest["report"])
    if check_only:
        check_sets(sets_of(recipe))
    count = prepare()
    if check_only:
        return {}
    if not manifest:
        write_manifest(folder, recipe=recipe)
    parallel = Parallel(pool_size(workers or -1), return_as="generator", batch_size=1)
    jobs = (delayed(_entry)(render, index, folder) for index in range(count))
    songs = list(tqdm(parallel(jobs), desc=folder.name, total=count, unit="song"))
    report = _totals(songs) | (summarise(songs) if summarise else {})
    write_manifest(folder, recipe=recipe, report=report, songs=songs)
    return report
