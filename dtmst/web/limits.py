"""What the server takes on, and how it says no."""

import errno
from dataclasses import dataclass
from pathlib import Path

from dtmst.audio.blocks import MAX_HOURS
from dtmst.errors import AudioError, DataError, DtmstError, OutputError, UsageError, one_line
from dtmst.settings import check_range

MEGABYTE = 10**6


@dataclass(frozen=True)
class Limits:
    max_megabytes: float = 500.0  # of an upload
    max_minutes: float = 30.0  # of a recording or a live stream
    message_megabytes: float = 4  # of a JSON body or a WebSocket message
    note_file_megabytes: float = 16  # our JSON holds the pitch curve too
    recordings: int = 200
    storage_megabytes: float = 10_000
    keep_s: float = 3600  # a recording that nobody uses
    silence_s: float = 30  # a client that has stopped sending
    quick_jobs: int = 4
    quick_job_s: float = 300
    slow_jobs: int = 2
    slow_job_s: float = 3600
    waiting_jobs: int = 64  # of each kind
    streams: int = 8

    def __post_init__(self) -> None:
        check_range(self, max_megabytes=(0.001, self.storage_megabytes))
        check_range(self, max_minutes=(0.01, MAX_HOURS * 60))

    def check_length(self, name: str, seconds: float) -> None:
        if seconds > 60 * self.max_minutes:
            raise Refusal(413, f"{name} is longer than the limit of {self.max_minutes:g} minutes")


class Refusal(DtmstError):
    """An error with an HTTP status of its own."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(status, message)  # so that it survives pickling
        self.status, self.message = status, message

    def __str__(self) -> str:
        return self.message

    @classmethod
    def of(cls, error: Exception, folder: Path) -> "Refusal":
        """What a client is told of any failure. `folder` is the server's own."""
        cause = error.__cause__ if isinstance(error, OutputError) else error
        if isinstance(cause, OSError) and cause.errno in (errno.ENOSPC, errno.EDQUOT):
            advice = "make room there, or start the server with another TMPDIR"
            return cls(507, f"the disk of the server's folder {folder.parent} is full: {advice}")
        if isinstance(error, MemoryError):
            return cls(507, "there is not enough memory: split the recording")
        if isinstance(error, AudioError | DataError):
            return cls(422, str(error))
        if not isinstance(error, DtmstError):
            return cls(500, f"unexpected {type(error).__name__}: {one_line(error)}")
        # The bare root is what a missing extra raises.
        status = {UsageError: 400, DtmstError: 501}.get(type(error), 500)
        return error if isinstance(error, Refusal) else cls(status, str(error))
