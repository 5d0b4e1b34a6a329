"""The songs that one voice sings in a corpus, as a corpus that links to the first one's files."""

import os
from pathlib import Path
from typing import Any

from hydra.utils import instantiate

from dtmst.errors import DataError, OutputError, one_line
from dtmst.training.corpus import MANIFEST, read_manifest, write_manifest


def select_voice(
    source: dict[str, Any], voice: str, folder: str, check_only: bool = False
) -> dict[str, Any]:
    """`source` is the config of a synthetic corpus, which is made first unless it exists."""
    instantiate(source, _convert_="all", check_only=check_only)
    if check_only:
        return {}
    whole, part = Path(source["folder"]), Path(folder)
    manifest = read_manifest(whole)
    songs = [song for song in manifest["songs"] if song["voice"] == voice and not song["dropped"]]
    if not songs:
        raise DataError(f"the corpus in {whole} has no song by {voice}")
    recipe = {"voice": voice, "source": manifest["recipe"]}
    if (part / MANIFEST).exists() and read_manifest(part).get("recipe") != recipe:
        raise DataError(f"{part} holds a corpus with other settings: choose another folder")
    for split in {song["split"] for song in songs}:
        try:
            part.mkdir(parents=True, exist_ok=True)
            (part / split).symlink_to(os.path.relpath(whole.resolve() / split, part.resolve()))
        except FileExistsError:
            pass
        except OSError as error:
            raise OutputError(f"cannot link {part / split}: {one_line(error)}") from error
    hours = round(sum(song["seconds"] for song in songs) / 3600, 3)
    report = {"songs_kept": len(songs), "hours": hours}
    write_manifest(part, recipe=recipe, report=report, songs=songs)
    return report
