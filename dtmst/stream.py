"""Chunks of singing in, finished notes out."""

from threading import Lock
from typing import Any, Unpack

from numpy.typing import ArrayLike

from dtmst.audio.arrays import ChunkReader
from dtmst.audio.conditioning import Conditioner
from dtmst.errors import UsageError
from dtmst.notes import Note
from dtmst.options import StreamOptions, SystemOptions, check_keywords, check_options, takes
from dtmst.systems import REGISTRY, choose_system, load_system, system_names
from dtmst.systems.base import Listener


def _listener(options: StreamOptions) -> Listener:
    name, _ = choose_system(check_options(SystemOptions, {**options, "source": "solo"}))
    if "stream" not in REGISTRY[name].can:
        able = ", ".join(system_names(can="stream"))
        raise UsageError(f"the {name} system cannot stream; these can: {able}")
    system: Any = load_system(**options, source="solo")
    if (options["settings"] or {}).get("mode") == "score":
        raise UsageError("a stream gives performed notes: score mode needs the whole take")
    listener: Listener = system.listen()
    return listener


class Stream:
    """Transcribes while the singer sings, at a cost that does not grow with the take.

    However the take is cut into chunks, the notes are those of `transcribe`: for the default
    system, those of `performed` mode. Only before the first singing may it give more, for faint
    sound that it cannot yet compare with the voice. The properties may be read from any thread.
    """

    @takes(StreamOptions)
    def __init__(self, sample_rate: int, **options: Unpack[StreamOptions]) -> None:
        """Begin a take.

        Args:
            sample_rate: Of the chunks, in Hz.

        Raises:
            DtmstError: If the rate, the model or an option cannot be used.
        """
        self._listener = _listener(check_keywords(StreamOptions, options))
        self._read_chunk = ChunkReader()
        self._conditioner = Conditioner(sample_rate, self._listener.sample_rate, "the stream")
        self._is_finished = False
        self._lock = Lock()

    def push(self, chunk: ArrayLike) -> list[Note]:
        """Hear the next samples, and return the notes that are now final.

        Args:
            chunk: Of shape (samples,), (samples, channels) or (channels, samples). One that is
                refused with a `DtmstError` leaves the stream as it was.
        """
        with self._lock:
            if self._is_finished:
                raise UsageError("the stream is finished: make a new one for another take")
            return self._listener.hear(self._conditioner.push(self._read_chunk(chunk)))

    def finish(self) -> list[Note]:
        """End the take, and return the notes that `push` has not."""
        with self._lock:
            if self._is_finished:
                return []
            self._is_finished = True
            return self._listener.hear(self._conditioner.finish()) + self._listener.finish()

    @property
    def pending_notes(self) -> list[Note]:
        """The notes that have been heard but are not final. They may yet change or vanish."""
        return self._listener.pending()[0]

    @property
    def current_note(self) -> Note | None:
        """The pending note that still sounds, as far as it has come."""
        notes, is_sounding = self._listener.pending()
        return notes[-1] if is_sounding else None

    @property
    def current_pitch(self) -> float | None:
        """The MIDI number that is being sung."""
        with self._lock:
            return self._listener.pitch()
