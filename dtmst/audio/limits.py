"""What we refuse to read. Each limit lies far beyond real use."""

from numbers import Real

from dtmst.errors import AudioError

MAX_CHANNELS = 64
MAX_HOURS = 12
MAX_SAMPLE = 1e13  # its square, summed over a window, still fits a float32
SAMPLE_RATES = (1_000, 768_000)


def check_rate(name: str, rate: object) -> None:
    low, high = SAMPLE_RATES
    if not isinstance(rate, Real) or not low <= float(rate) <= high:
        raise AudioError(f"{name} has a sample rate of {rate} Hz; dtmst reads {low} to {high}")


def check_channels(name: str, channels: int) -> None:
    if channels > MAX_CHANNELS:
        raise AudioError(f"{name} has {channels} channels; the limit is {MAX_CHANNELS}")


def check_length(name: str, seconds: float) -> None:
    if seconds > MAX_HOURS * 3600:
        raise AudioError(f"{name} is longer than the limit of {MAX_HOURS} hours: split it")
