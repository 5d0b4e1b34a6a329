"""One live take: audio goes from its source to the stream, the disk and the display."""

import signal
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing
from typing import Self

from dtmst.audio.arrays import as_floats
from dtmst.cli.live.display import Display, choose_display
from dtmst.cli.live.sources import PcmChunk, PcmFormat, PcmSource
from dtmst.cli.live.take_file import TakeFile
from dtmst.cli.status import complain
from dtmst.errors import AudioError
from dtmst.stream import Stream

STOP_SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]
REPEAT_S = 1.0  # a shell or `timeout` may pass one signal on twice


class StopSignals:
    """The first Ctrl-C asks for the take to end between two chunks. A later one interrupts."""

    def __init__(self) -> None:
        self._came_at: float | None = None

    @property
    def came(self) -> bool:
        return self._came_at is not None

    def _handle(self, _number: int, _frame: object) -> None:
        if self._came_at is None:
            self._came_at = time.monotonic()
        elif time.monotonic() > self._came_at + REPEAT_S:
            raise KeyboardInterrupt

    def __enter__(self) -> Self:
        heeded = [number for number in STOP_SIGNALS if signal.getsignal(number) != signal.SIG_IGN]
        self._usual = {number: signal.signal(number, self._handle) for number in heeded}
        return self

    def __exit__(self, *error: object) -> None:
        for number, handler in self._usual.items():
            signal.signal(number, handler)


def _chunks(source: PcmSource, stop: StopSignals, display: Display) -> Iterator[PcmChunk]:
    while not stop.came and display.is_open:
        if (chunk := source.read()) is None:
            return
        yield chunk
    source.stop()
    yield from iter(source.read, None)


def _with_silence(chunk: PcmChunk, format: PcmFormat) -> Iterator[bytes]:
    """Lost audio becomes silence, a second at a time, so that later notes keep their times."""
    for left in range(chunk.lost_frames, 0, -format.rate):
        yield bytes(min(left, format.rate) * format.frame_bytes)
    yield chunk.raw


def listen(source: PcmSource, stream: Stream, take: TakeFile | None, stop: StopSignals) -> None:
    """Until the source ends, a signal comes, or the display's reader goes away."""
    display, sample_count, has_sound = choose_display(source.name), 0, False
    with ExitStack() as stack:
        stack.enter_context(source)
        stack.enter_context(display)
        if take:
            stack.enter_context(closing(take))
        stack.callback(lambda: display.show_notes(stream.finish()))
        for chunk in _chunks(source, stop, display):
            if chunk.lost_frames:
                display.show_gap(sample_count / source.format.rate)
            for raw in _with_silence(chunk, source.format):
                samples = source.format.samples(raw)
                notes = stream.push(samples)
                if take and raw:
                    take.write(raw)
                sample_count += len(samples)
                peak = float(abs(as_floats(samples)).max(initial=0))
                has_sound |= peak > 0
                display.show_notes(notes)
                display.refresh(stream, sample_count / source.format.rate, peak)
    if not sample_count:
        raise AudioError(f"no audio came from {source.name}")
    if not has_sound:
        complain(f"{source.name} gave only silence: is it muted, or not allowed to record?")
