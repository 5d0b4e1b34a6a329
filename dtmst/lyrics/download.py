"""Pretrained models from Hugging Face, by name. Each is downloaded once, and that is announced."""

import errno
import re
import sys
from collections.abc import Sequence
from pathlib import Path

import huggingface_hub as hub
from huggingface_hub import constants, errors

from dtmst.errors import ModelError, one_line

WAV2VEC2, WAV2VEC2_FILES = "facebook/wav2vec2-base-960h", ("vocab.json", "model.safetensors")
WHISPER_FILES = (
    *("config.json", "generation_config.json", "preprocessor_config.json"),
    *("tokenizer.json", "tokenizer_config.json", "model.safetensors"),
)
WHISPER_ALIASES = {"large-v1": "large", "large": "large-v3", "turbo": "large-v3-turbo"}
# So that a result does not change when a publisher replaces the weights.
REVISIONS = {
    WAV2VEC2: "22aad52d435eb6dbaf354bdad9b0da84ce7d6156",
    "openai/whisper-tiny": "169d4a4341b33bc18d8881c4b69c2e104e1cc0af",
    "openai/whisper-tiny.en": "87c7102498dcde7456f24cfd30239ca606ed9063",
    "openai/whisper-base": "e37978b90ca9030d5170a5c07aadb050351a65bb",
    "openai/whisper-base.en": "911407f4214e0e1d82085af863093ec0b66f9cd6",
    "openai/whisper-small": "973afd24965f72e36ca33b3055d56a652f456b4d",
    "openai/whisper-small.en": "e8727524f962ee844a7319d92be39ac1bd25655a",
    "openai/whisper-medium": "abdf7c39ab9d0397620ccaea8974cc764cd0953e",
    "openai/whisper-medium.en": "2e98eb6279edf5095af0c8dedb36bdec0acd172b",
    "openai/whisper-large": "4ef9b41f0d4fe232daafdb5f76bb1dd8b23e01d7",
    "openai/whisper-large-v2": "ae4642769ce2ad8fc292556ccea8e901f1530655",
    "openai/whisper-large-v3": "06f233fe06e710322aca913c1bc4249a0d71fce1",
    "openai/whisper-large-v3-turbo": "41f01f3fe87f28c78e2fbf8b568835947dd65ed9",
}
DISK_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EACCES, errno.EROFS, errno.ENOTDIR)


def _cause(error: BaseException, command: str) -> str:
    match error:
        case errors.LocalEntryNotFoundError(__cause__=BaseException() as cause):
            return _cause(cause, command)
        case errors.GatedRepoError():
            return "accept its terms on Hugging Face, and run: hf auth login"
        case errors.RepositoryNotFoundError():
            return "Hugging Face has no public model of that name"
        case errors.HfHubHTTPError(response=response) if response is not None:
            return f"the server answers {response.status_code} for {response.url}"
        case OSError() if error.errno in DISK_ERRORS:
            return f"{constants.HF_HUB_CACHE}: {one_line(error)}; HF_HOME names another folder"
    return f"{one_line(error)}; where there is a network, run: {command}"


def _folder(name: str, files: Sequence[str]) -> Path:
    """Where the `files` of the model `name` lie. Once they are cached, no network is asked."""
    revision = REVISIONS.get(name, "main")
    try:
        paths = [hub.try_to_load_from_cache(name, file, revision=revision) for file in files]
        if not all(isinstance(path, str) for path in paths):
            # Unlike a download, this fails at once and in silence where there is no network.
            hub.get_hf_file_metadata(hub.hf_hub_url(name, files[-1], revision=revision))
            print(f"dtmst: downloading {name} from Hugging Face, only this once", file=sys.stderr)
            paths = [hub.hf_hub_download(name, file, revision=revision) for file in files]
    except Exception as error:  # the errors of the hub and of its HTTP client share no base class
        command = f"hf download {name} {' '.join(files)} --revision {revision}"
        raise ModelError(f"cannot download the model {name}: {_cause(error, command)}") from error
    return Path(str(paths[0])).parent


def wav2vec2_folder() -> Path:
    return _folder(WAV2VEC2, WAV2VEC2_FILES)


def whisper_folder(name: str) -> Path:
    """For one of Whisper's own names such as `base`, a folder, or a name on Hugging Face."""
    if (own := f"openai/whisper-{WHISPER_ALIASES.get(name, name)}") in REVISIONS:
        return _folder(own, WHISPER_FILES)
    if Path(name).is_dir():
        return Path(name)
    if not re.fullmatch(r"\w[\w.-]*/\w[\w.-]*", name):
        raise ModelError(f"the Whisper model {name} is no size such as base, no name and no folder")
    return _folder(name, WHISPER_FILES)
