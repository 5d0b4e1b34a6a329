"""Every error that input can cause. Each message is one line that names the cause."""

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


class UsageError(DtmstError):
    """An option or setting is wrong, or does not go with another."""


class DtmstWarning(UserWarning):
    """The work went on, but the user should know: a file was truncated, say."""


def missing_extra(extra: str, module: str) -> DtmstError:
    return DtmstError(f'this needs {module}: run pip install ".[{extra}]" in a clone of dtmst')


def require_extra(extra: str, *modules: str) -> None:
    """Say which extra to install if one of `modules` is absent."""
    for module in modules:
        if find_spec(module) is None:
            raise missing_extra(extra, module)


def one_line(error: BaseException) -> str:
    """The gist of a library's error, for use inside one of ours."""
    if isinstance(error, OSError) and error.strerror:
        return error.strerror
    lines = str(error).strip().splitlines()
    return lines[0] if lines else type(error).__name__
