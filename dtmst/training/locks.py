"""One command at a time writes to a run's folder or to a corpus."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from dtmst.errors import OutputError, one_line

LOCK = ".lock"


@contextmanager
def locked(folder: Path, *, wait: bool = False) -> Iterator[None]:
    """It may be nested, and the system releases it when its process is killed."""
    lock = FileLock(folder.absolute() / LOCK, is_singleton=True)
    try:
        lock.acquire(blocking=False)
    except Timeout as error:
        if not wait:
            raise OutputError(f"another run is writing to {folder}: choose another") from error
        print(f"Waiting for the command that is making {folder}", file=sys.stderr)
        lock.acquire()
    except OSError as error:
        raise OutputError(f"cannot write in {folder}: {one_line(error)}") from error
    try:
        yield
    finally:
        if lock.lock_counter == 1:
            with suppress(OSError):  # whoever waits on this file notices, and makes a new one
                Path(lock.lock_file).unlink()
        lock.release()
