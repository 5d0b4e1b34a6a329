"""One other tool's notes, with its default settings. `peers.py` runs this in the tool's Python.

It takes the tool's name, and then reads lines of JSON, each a recording and the stem of the files
to write. It answers each with a line of JSON: null, or why the tool failed.
"""

import json
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from importlib import import_module

import numpy as np

Transcriber = Callable[[str, str], None]


def _write_notes(stem: str, notes: list[tuple[float, float, float]]) -> None:
    rows = np.reshape(sorted(notes), (-1, 3))
    np.savetxt(f"{stem}.csv", rows, "%.6f", ",", header="onset_s,offset_s,midi", comments="")


def swift_f0() -> Transcriber:
    tool = import_module("swift_f0")
    detector = tool.SwiftF0()

    def transcribe(recording: str, stem: str) -> None:
        found = detector.detect_file(recording)
        hz = np.where(found.confidence >= 0.5, 1, -1) * found.pitch_hz  # as its manual says
        np.savetxt(f"{stem}.f0.txt", np.c_[found.timestamps, hz], "%.4f", header="time hz")
        notes = tool.segment_notes(found)
        _write_notes(stem, [(n.start, n.end, 69 + 12 * np.log2(n.pitch_hz / 440)) for n in notes])

    return transcribe


def basic_pitch() -> Transcriber:
    tool = import_module("basic_pitch.inference")
    model = tool.Model(import_module("basic_pitch").ICASSP_2022_MODEL_PATH)

    def transcribe(recording: str, stem: str) -> None:
        _write_notes(stem, [event[:3] for event in tool.predict(recording, model)[2]])

    return transcribe


def main(name: str) -> None:
    answers = sys.stdout
    with redirect_stdout(None):  # the tools print their progress
        transcribe = {"swift-f0": swift_f0, "basic-pitch": basic_pitch}[name]()
        for line in sys.stdin:
            try:
                transcribe(*json.loads(line))
                failure = None
            except Exception as error:  # whatever it is, the other recordings go on
                failure = repr(error)
            print(json.dumps(failure), file=answers, flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
