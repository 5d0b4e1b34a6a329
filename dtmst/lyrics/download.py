"""Pretrained models from Hugging Face, by name. Each is downloaded once, and that is announced."""

import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from huggingface_hub import hf_hub_download

from dtmst.errors import ModelError, one_line


def _cached(name: str, files: Sequence[str]) -> Path | None:
    with suppress(OSError, ValueError):
        paths = [hf_hub_download(name, file, local_files_only=True) for file in files]
        return Path(paths[0]).parent
    return None


def model_folder(name: str, files: Sequence[str]) -> Path:
    """Where the `files` of the model `name` lie. Once they are cached, no network is asked."""
    if folder := _cached(name, files):
        return folder
    try:
        first = hf_hub_download(name, files[0])  # a small one, which shows whether it can be had
        print(f"dtmst: downloading {name} from huggingface.co, only this once", file=sys.stderr)
        for file in files[1:]:
            hf_hub_download(name, file)
    except Exception as error:  # the errors of the hub and of its HTTP client share no base class
        raise ModelError(
            f"the model {name} is not on this computer, and cannot be downloaded "
            f"({one_line(error)[:80]}); with a network, run: hf download {name} {' '.join(files)}"
        ) from error
    return Path(first).parent
