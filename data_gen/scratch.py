"""A temporary folder for a synthesiser's files."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from dtmst.errors import OutputError


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """On a full disk the synthesisers cut their files short and say nothing, so we look."""
    with TemporaryDirectory() as name:
        try:
            yield Path(name)
        finally:
            if not shutil.disk_usage(name).free:
                raise OutputError(
                    f"cannot write in {Path(name).parent}: {os.strerror(errno.ENOSPC)}"
                )
