"""Streaming's delays, cost and memory: python benchmarks/stream.py [--hour] [RECORDING...]

The recordings (by default the demo) are streamed in chunks of 32 ms, and must give the offline
notes. Delays are counted in audio: how much had been pushed when the result could be read.
"""

import argparse
import resource
import sys
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import astuple
from itertools import cycle, islice
from multiprocessing import get_context
from pathlib import Path

import numpy as np

import dtmst
from dtmst.audio import Recording
from dtmst.notes import Floats, midi_to_hz

CHUNK_S = 0.032
RATE = 44_100


def chunks(samples: Floats, rate: int, chunk_s: float = CHUNK_S) -> Iterator[tuple[Floats, float]]:
    """Each with the time at which it ends."""
    size = round(chunk_s * rate)
    for start in range(0, len(samples), size):
        yield samples[start : start + size], min(start + size, len(samples)) / rate


def tone(pitches: Floats, rate: int) -> Floats:
    """Silent where the pitch is 0."""
    phase = 2 * np.pi * np.cumsum(midi_to_hz(pitches)) / rate
    return np.asarray(0.2 * (pitches > 0) * sum(np.sin(k * phase) / k for k in range(1, 6)))


def spread(delays_s: list[float]) -> str:
    median, most, worst = 1000 * np.percentile(delays_s, [50, 99, 100])
    return f"median {median:.0f} ms, 99% {most:.0f} ms, worst {worst:.0f} ms of {len(delays_s)}"


def pitch_delays(rate: int, channels: int) -> list[float]:
    """Real singing has no sharp moment at which a pitch begins, so these are tones."""
    rng = np.random.default_rng(0)
    pitches = np.tile([0, 45, 50, 0, 62, 60, 0, 76, 69], 5)  # after a rest, and slurred
    lengths = rng.integers(rate // 4, rate // 3, len(pitches))
    starts_s = (np.cumsum(lengths) - lengths) / rate
    samples = np.tile(tone(np.repeat(pitches, lengths), rate)[:, None], channels)
    stream, shown = dtmst.Stream(rate), []
    for chunk, now_s in chunks(samples, rate):
        stream.push(chunk)
        shown.append((now_s, stream.current_pitch or 0))
    return [
        next(s for s, heard in shown if s > start_s and abs(heard - pitch) < 0.5) - start_s
        for start_s, pitch in zip(starts_s, pitches, strict=True)
        if pitch
    ]


def stream_takes(takes: list[Floats], system: str, *, watch: bool) -> tuple[list[float], float]:
    """The delay of each note after its end, and the share of a core."""
    delays_s, cpu_s = [], 0.0
    for samples in takes:
        stream, notes, began = dtmst.Stream(RATE, system=system), [], time.process_time()
        for chunk, now_s in chunks(samples, RATE):
            notes += (final := stream.push(chunk))
            delays_s += [now_s - note.offset for note in final]
            if watch:
                _ = stream.current_pitch, stream.current_note
        notes += stream.finish()
        cpu_s += time.process_time() - began
        mode = "performed" if system == "default" else None
        offline = dtmst.transcribe(samples, RATE, system=system, mode=mode).notes
        ours, theirs = ([astuple(note)[:4] for note in each] for each in (notes, offline))
        np.testing.assert_allclose(ours, theirs, atol=1e-3)
    return delays_s, cpu_s * RATE / sum(map(len, takes))


def an_hour(opening: Floats, loop: Floats, chunk_s: float) -> str:
    stream, minutes = dtmst.Stream(RATE), []
    stream.push(opening)
    endless = cycle([chunk for chunk, _ in chunks(loop, RATE, chunk_s)])
    for _ in range(60):
        began = time.process_time()
        for chunk in islice(endless, round(60 / chunk_s)):
            stream.push(chunk)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        mib = peak / (2**20 if sys.platform == "darwin" else 2**10)
        minutes.append(((time.process_time() - began) / 60, mib))
    (early, _), (late, _) = np.median(minutes[:10], axis=0), np.median(minutes[-10:], axis=0)
    return (
        f"{early:.1%} of a core in the first ten minutes, {late:.1%} in the last; "
        f"{minutes[0][1]:.1f} MiB after a minute, {minutes[-1][1]:.1f} after sixty"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "recordings", nargs="*", default=[Path(__file__).parents[1] / "docs/demo.flac"]
    )
    parser.add_argument(
        "--hour", action="store_true", help="measure three takes of an hour instead"
    )
    options = parser.parse_args()
    takes = [Recording(path).samples(RATE) for path in options.recordings]
    if options.hour:
        note = tone(np.full(RATE, 57), RATE)  # whole periods, so that it loops without a seam
        hours = (
            ("singing", takes[0], CHUNK_S),
            ("silence", 0 * note, 0.5),
            ("one note", note, 0.5),
        )
        for name, loop, chunk_s in hours:
            with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
                result = fresh.submit(an_hour, note, loop, chunk_s).result()
            print(f"an hour of {name} in chunks of {chunk_s} s: {result}")
        return

    for rate, channels in ((16_000, 1), (RATE, 1), (48_000, 2), (96_000, 1), (8_000, 1)):
        print(f"pitch at {rate} Hz, {channels} ch: {spread(pitch_delays(rate, channels))}")
    for system in ("default", "paper"):
        delays_s, load = stream_takes(takes, system, watch=False)
        _, watched = stream_takes(takes[:2], system, watch=True)
        print(f"{system}: the offline notes, final after {spread(delays_s)}")
        print(f"{system}: {load:.1%} of a core; {watched:.1%} if read after every chunk")


if __name__ == "__main__":
    main()
