"""A recording: a file or an array, and those who listen while it is read."""

import os
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from dtmst.audio.arrays import NAME, array_blocks
from dtmst.audio.block import Block, Warn
from dtmst.audio.conditioner import Conditioner
from dtmst.audio.limits import check_length
from dtmst.audio.sound_files import file_blocks
from dtmst.errors import AudioError, DtmstWarning, UsageError
from dtmst.notes import Floats


def _warn(message: str) -> None:
    warnings.warn(message, DtmstWarning, stacklevel=2)


@dataclass(frozen=True, eq=False)
class Recording:
    """A file's path, or an array of samples with its rate. Nothing is read until `blocks`."""

    source: str | os.PathLike[str] | ArrayLike
    sample_rate: int | None = None
    on_warning: Warn = _warn
    on_progress: Callable[[float], None] | None = None  # with the share read, if it is known
    on_block: Callable[[Floats, int], None] | None = None  # with each block and its rate

    @property
    def path(self) -> Path | None:
        return Path(self.source) if isinstance(self.source, str | os.PathLike) else None

    def for_rereading(self) -> "Recording | None":
        """The same from any working folder, with its warnings already given. A pipe has none."""
        if self.path and not self.path.is_file():
            return None
        source = self.path.absolute() if self.path else self.source
        return Recording(source, self.sample_rate, on_warning=lambda message: None)

    def _decoded(self) -> Iterator[Block]:
        if isinstance(self.source, str | os.PathLike):
            if self.sample_rate is not None:
                raise UsageError("sample_rate is for arrays: a file states its own")
            return file_blocks(Path(self.source), self.on_warning)
        if self.sample_rate is None:
            raise UsageError("an array of samples needs its sample_rate")
        return array_blocks(self.source, self.sample_rate)

    def _conditioned(self, sample_rate: int) -> Iterator[Floats]:
        name, conditioner, read_s = str(self.path or NAME), None, 0.0
        for channels, rate, total_s, bytes_read in self._decoded():
            conditioner = conditioner or Conditioner(rate, sample_rate, name)
            read_s += len(channels) / rate
            check_length(name, max(read_s, total_s or 0))
            yield conditioner.push(channels)
            if self.on_progress:
                self.on_progress(min(read_s / total_s, 1) if total_s else bytes_read)
        if conditioner is None or not read_s:
            raise AudioError(f"{name} is empty: it has no samples")
        yield conditioner.finish()

    def blocks(self, sample_rate: int) -> Iterator[Floats]:
        """Mono float32 samples at `sample_rate`, without the recording's DC offset."""
        for block in self._conditioned(sample_rate):
            if self.on_block:
                self.on_block(block, sample_rate)
            yield block

    def samples(self, sample_rate: int) -> Floats:
        """All of `blocks` in one array of shape (samples,), at `sample_rate` in Hz."""
        return np.concatenate(list(self.blocks(sample_rate)))
