"""How a command ends: one line for a failure, and an exit status."""

import io
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from dtmst.errors import DtmstError, DtmstWarning, UsageError, one_line

SUCCESS, FAILURE, WRONG_USAGE, INTERRUPTED = 0, 1, 2, 130


def complain(message: object) -> None:
    for line in str(message).split("\n"):
        print(f"dtmst: {line}", file=sys.stderr)


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """Ours are for the user, who has no use for a line of our source."""
    usual = warnings.formatwarning

    def plainly(message: object, category: type[Warning], *place: Any) -> str:
        if issubclass(category, DtmstWarning):
            return f"dtmst: warning: {message}\n"
        return usual(str(message), category, *place)

    warnings.formatwarning = plainly  # type: ignore[assignment]
    try:
        yield
    finally:
        warnings.formatwarning = usual


def exit_status(command: Callable[[], int]) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a name may not fit the console's encoding
            stream.reconfigure(errors="backslashreplace")
    try:
        with _plain_warnings():
            return command()
    except DtmstError as error:
        complain(error)
        return WRONG_USAGE if isinstance(error, UsageError) else FAILURE
    except KeyboardInterrupt:
        complain("interrupted")
        return INTERRUPTED
    except BrokenPipeError:  # as when piped into head; Python's last flush must not fail too
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILURE
    except OSError as error:
        complain(f"{error.filename}: {one_line(error)}" if error.filename else one_line(error))
        return FAILURE
