"""How a command ends: one line for a failure, and an exit status."""

import os
import sys
from collections.abc import Callable

from dtmst.errors import DtmstError, UsageError, one_line

SUCCESS, FAILURE, WRONG_USAGE, INTERRUPTED = 0, 1, 2, 130


def complain(message: object) -> None:
    for line in str(message).split("\n"):
        print(f"dtmst: {line}", file=sys.stderr)


def exit_status(command: Callable[[], int]) -> int:
    try:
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
