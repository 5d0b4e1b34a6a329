"""Pretrained models from Hugging Face, by name. Each is downloaded once, and that is announced."""

import re
import sys
from collections.abc import Sequence
from pathlib import Path

from huggingface_hub import (
    get_hf_file_metadata,
    hf_hub_download,
    hf_hub_url,
    try_to_load_from_cache,
)

from dtmst.errors import ModelError, one_line

WAV2VEC2, WAV2VEC2_FILES = "facebook/wav2vec2-base-960h", ("vocab.json", "model.safetensors")
WHISPER_SIZES = re.compile(r"(tiny|base|small|medium)(\.en)?|large(-v\d)?(-turbo)?")
WHISPER_FILES = (
    *("config.json", "generation_config.json", "preprocessor_config.json"),
    *("tokenizer.json", "tokenizer_config.json", "model.safetensors"),
)


def _downloaded(name: str, files: Sequence[str]) -> Path:
    try:
        # Unlike a download, this fails at once and in silence where there is no network.
        get_hf_file_metadata(hf_hub_url(name, files[0]))
        print(f"dtmst: downloading {name} from huggingface.co, only this once", file=sys.stderr)
        paths = [hf_hub_download(name, file) for file in files]
    except Exception as error:  # the errors of the hub and of its HTTP client share no base class
        raise ModelError(
            f"cannot download the model {name} ({one_line(error)[:60]}); "
            f"where there is a network, run: hf download {name} {' '.join(files)}"
        ) from error
    return Path(paths[0]).parent


def _folder(name: str, files: Sequence[str]) -> Path:
    """Where the `files` of the model `name` lie. Once they are cached, no network is asked."""
    paths = [try_to_load_from_cache(name, file) for file in files]
    if all(isinstance(path, str) for path in paths):
        return Path(str(paths[0])).parent
    return _downloaded(name, files)


def wav2vec2_folder() -> Path:
    return _folder(WAV2VEC2, WAV2VEC2_FILES)


def whisper_folder(name: str) -> Path:
    """For a size such as `base`, a folder, or a name on Hugging Face."""
    if WHISPER_SIZES.fullmatch(name):
        return _folder(f"openai/whisper-{name}", WHISPER_FILES)
    if Path(name).is_dir():
        return Path(name)
    if not re.fullmatch(r"\w[\w.-]*/\w[\w.-]*", name):
        raise ModelError(f"the Whisper model {name} is no size such as base, no name and no folder")
    return _folder(name, WHISPER_FILES)
