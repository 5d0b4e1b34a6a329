"""Uploaded recordings, each in a temporary folder whose name no client chooses."""

import asyncio
import re
import secrets
import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from dtmst.audio.sound_files import Tags
from dtmst.options import TranscribeOptions
from dtmst.transcription import Transcription
from dtmst.web.limits import MEGABYTE, Limits, Refusal

MAX_NAME = 200
# Control characters, those that turn text around, and those that XML cannot hold.
_NOT_TEXT = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def as_text(name: str) -> str:
    """A client's name for a file, fit for messages and titles."""
    return _NOT_TEXT.sub("\ufffd", name.strip())[:MAX_NAME]


@dataclass(frozen=True)
class Sound:
    """One audio track of an upload, decoded."""

    playable: Path
    duration_s: float
    warnings: list[str]
    waveform: bytes = field(repr=False)
    tracks: int  # in the whole file
    tags: Tags


@dataclass(eq=False)
class Upload:
    folder: Path
    name: str  # only ever text
    ticket: str = ""  # the client's word for it, until it knows the id
    size: int = 0
    sounds: dict[int | None, Sound] = field(default_factory=dict)  # None is the default track
    decoding: asyncio.Lock = field(default_factory=asyncio.Lock)
    remarks: list[str] = field(default_factory=list)  # on what listening found
    progress: float | None = None
    # The latest of each system and mode.
    results: dict[tuple[str | None, str | None], tuple[TranscribeOptions, Transcription]] = field(
        default_factory=dict
    )
    users: int = 0
    used_at: float = field(default_factory=time.monotonic)

    @property
    def id(self) -> str:
        return self.folder.name

    @property
    def original(self) -> Path:
        return self.folder / "original"

    @property
    def duration_s(self) -> float:
        """That of the longest track that was asked for."""
        return max((sound.duration_s for sound in self.sounds.values()), default=0)

    @property
    def warnings(self) -> list[str]:
        found = (each for sound in self.sounds.values() for each in sound.warnings)
        return list(dict.fromkeys(map(self.named, found)))

    @property
    def stem(self) -> str:
        return self.name.rpartition(".")[0] or self.name

    def named(self, message: object) -> str:
        """The message with the user's name for the file, in place of ours."""
        return str(message).replace(str(self.original), self.name)


class Uploads:
    """Used from the event loop alone, so it needs no lock."""

    def __init__(self, folder: Path, limits: Limits) -> None:
        self.folder, self._limits = folder, limits
        self._uploads: dict[str, Upload] = {}

    def create(self, name: str, ticket: str = "") -> str:
        if len(self._uploads) >= self._limits.recordings:
            count = self._limits.recordings
            raise Refusal(507, f"the server holds its limit of {count} recordings: try again later")
        folder = self.folder / secrets.token_hex(16)
        upload = Upload(folder, as_text(name) or "recording", ticket[:MAX_NAME])
        upload.folder.mkdir(mode=0o700)
        self._uploads[upload.id] = upload
        return upload.id

    def with_ticket(self, ticket: str) -> Upload:
        for upload in self._uploads.values():
            if upload.ticket == ticket:
                return upload
        raise Refusal(404, "no upload has this ticket")

    def grow(self, upload: Upload, size: int) -> None:
        stored = sum(each.size for each in self._uploads.values())
        if stored + size > self._limits.storage_megabytes * MEGABYTE:
            raise Refusal(507, "the server's room for recordings is full: try again later")
        upload.size += size

    @contextmanager
    def use(self, id: str) -> Iterator[Upload]:
        """A recording that is deleted meanwhile keeps its files until its last user is done."""
        if id not in self._uploads:
            raise Refusal(404, "the server no longer has this recording: upload it again")
        upload = self._uploads[id]
        upload.users += 1
        try:
            yield upload
        finally:
            upload.users -= 1
            upload.used_at = time.monotonic()
            if not upload.users and id not in self._uploads:
                shutil.rmtree(upload.folder, ignore_errors=True)

    def delete(self, id: str) -> None:
        with self.use(id):
            del self._uploads[id]

    def delete_unused(self) -> None:
        for upload in list(self._uploads.values()):
            if not upload.users and time.monotonic() - upload.used_at > self._limits.keep_s:
                self.delete(upload.id)
