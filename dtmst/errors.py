"""Every error that input can cause. Each message is one line that names the cause."""

import warnings
from importlib import import_module
from importlib.util import find_spec


class DtmstError(Exception):
    """The root of all errors that dtmst raises on purpose."""


class AudioError(DtmstError):
    """A recording is missing or cannot be used."""


class ModelError(DtmstError):
    """A model folder is missing, broken or from a newer release."""


class DataError(DtmstError):
    """A data set, a corpus or a note file is missing or malformed."""


class OutputError(DtmstError):
    """A result cannot be written."""


class OutputExistsError(OutputError):
    """The name of an output is taken. The one argument is its path."""

    def __str__(self) -> str:
        return f"{self.args[0]} exists: use --overwrite or --skip-existing"


class UsageError(DtmstError):
    """An option or setting is wrong, or does not go with another."""


class DtmstWarning(UserWarning):
    """The work went on, but the user should know: a file was truncated, say."""


def warn(message: str) -> None:
    warnings.warn(message, DtmstWarning, stacklevel=3)


def missing_extra(extra: str, module: str) -> DtmstError:
    return DtmstError(f'this needs {module}: run pip install ".[{extra}]" in a clone of dtmst')


def _load_torchaudio() -> None:
    """pip pairs any torch with the usual torchaudio, which is built for one version of CUDA."""
    torch = import_module("torch")
    try:
        import_module("torchaudio")
    except (OSError, RuntimeError, ImportError) as error:
        raise DtmstError(
            f"torchaudio does not load, because it was not built for torch {torch.__version__} "
            "(a CPU build, or one for another CUDA): install both from one package index, "
            "as with pip install --force-reinstall torch torchaudio"
        ) from error


def require_extra(extra: str, *modules: str) -> None:
    """Say which extra to install if one of `modules` is absent, or why it does not load."""
    for module in modules:
        if find_spec(module) is None:
            raise missing_extra(extra, module)
    if "torchaudio" in modules:
        _load_torchaudio()


def one_line(error: BaseException) -> str:
    """The gist of a library's error, for use inside one of ours."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    lines = str(error).strip().splitlines()
    return lines[0] if lines else type(error).__name__
