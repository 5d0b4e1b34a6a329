"""A microphone, through sounddevice and PortAudio."""

from queue import Empty, Full, Queue
from typing import Any

from dtmst.errors import AudioError, UsageError, missing_extra, one_line
from dtmst.streaming.capture.pcm import WAIT_S, Block, PcmFormat

BLOCK_S = 0.016
BACKLOG_S = 120  # how far we may fall behind before audio is dropped
PIPE = "pipe raw PCM into dtmst live --stdin"


def _sounddevice() -> Any:
    try:
        import sounddevice
    except ModuleNotFoundError as error:
        raise missing_extra("live", "sounddevice") from error
    except OSError as error:
        raise AudioError(
            f"the microphone needs PortAudio: install it (apt install libportaudio2), or {PIPE}"
        ) from error
    except Exception as error:  # its own error, whose class a failed import leaves out of reach
        raise AudioError(f"PortAudio cannot start ({one_line(error)}): {PIPE}") from error
    return sounddevice


def _inputs(sounddevice: Any) -> list[dict[str, Any]]:
    found = [each for each in sounddevice.query_devices() if each["max_input_channels"] > 0]
    if not found:
        raise AudioError(f"there is no microphone: connect one, or {PIPE}")
    return found


def list_microphones() -> list[str]:
    sounddevice = _sounddevice()
    return [
        f"{each['index']:3}  {each['name']}, {sounddevice.query_hostapis(each['hostapi'])['name']}"
        f", {each['default_samplerate']:g} Hz"
        + (" (default)" if each["index"] == sounddevice.default.device[0] else "")
        for each in _inputs(sounddevice)
    ]


def _choose(sounddevice: Any, wanted: str | None) -> dict[str, Any]:
    """By number, whole name or part of a name, in that order."""
    inputs = _inputs(sounddevice)
    if wanted is None:
        default = sounddevice.default.device[0]
        return next((each for each in inputs if each["index"] == default), inputs[0])
    if wanted.isdecimal():
        found = [each for each in inputs if each["index"] == int(wanted)]
    else:
        found = [each for each in inputs if wanted.casefold() in each["name"].casefold()]
        found = [each for each in found if len(each["name"]) == len(wanted)] or found
    if len(found) != 1:
        problem = "several microphones match" if found else "no microphone matches"
        raise UsageError(f"{problem} {wanted!r}: give a number from dtmst live --list-microphones")
    return found[0]


class Microphone:
    def __init__(self, wanted: str | None, rate: int | None, channels: int) -> None:
        self._sounddevice = _sounddevice()
        self._device = _choose(self._sounddevice, wanted)
        self.name: str = self._device["name"]
        own_rate = round(self._device["default_samplerate"])
        self.format = PcmFormat(own_rate if rate is None else rate, channels)
        self._blocks: Queue[Block] = Queue(round(BACKLOG_S / BLOCK_S))
        self._has_dropped = self._is_stopped = False

    def _hand_over(self, samples: Any, _count: int, _time: Any, status: Any) -> None:
        """Runs on PortAudio's thread, which must never wait."""
        try:
            self._blocks.put_nowait(
                Block(bytes(samples), self._has_dropped or status.input_overflow)
            )
            self._has_dropped = False
        except Full:
            self._has_dropped = True

    def __enter__(self) -> None:
        try:
            self._input = self._sounddevice.RawInputStream(
                samplerate=self.format.rate,
                blocksize=round(BLOCK_S * self.format.rate),
                device=self._device["index"],
                channels=self.format.channels,
                dtype="int16",
                callback=self._hand_over,
            )
            self._input.start()
        except self._sounddevice.PortAudioError as error:
            raise AudioError(
                f"cannot record from {self.name} ({one_line(error)}): "
                "close what else uses it, or try another --microphone, --rate or --channels"
            ) from error

    def __exit__(self, *error: object) -> None:
        self._input.close()

    def stop(self) -> None:
        self._is_stopped = True
        self._input.stop()

    def read(self) -> Block | None:
        try:
            return self._blocks.get(timeout=WAIT_S)
        except Empty:
            if self._is_stopped:
                return None
            if not self._input.active:
                raise AudioError(f"{self.name} stopped recording: was it unplugged?") from None
            return Block(b"")
