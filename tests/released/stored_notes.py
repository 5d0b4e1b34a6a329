"""Store a system's notes for the demo clip anew: python tests/released/stored_notes.py default"""

import argparse
import json

import numpy as np
from released import DEMO, HERE, OLD_FILES

import dtmst

MODES = ("score", "performed")
# For each system, the options of each transcription that is stored.
CASES = {
    "default": {mode: {"mode": mode} for mode in MODES},
    "paper": {"usual": {}},
    "hsc": {"usual": {}},
    "auditory": {"usual": {}},
    "yin": {"usual": {}},
    "pyin": {"usual": {}},
    "crepe": {"tiny": {"settings": {"capacity": "tiny"}}},
    "melody": {mode: {"settings": {"mode": mode}} for mode in MODES},
    "fusion": {"usual": {}},
    "ensemble": {"usual": {}},
    "msingers": {"usual": {}},
}
OLD_MODEL_CASES = {mode: {"checkpoint": OLD_FILES / "model", "mode": mode} for mode in MODES}
CURVE_VALUES = 12


def summarise(take):
    """All the notes, and the time and pitch of a few evenly spread voiced frames."""
    curve = take.pitch_curve
    frames = len(curve.times)
    hz, voiced = curve.hz.reshape(frames, -1), curve.voiced.reshape(frames, -1)
    sung = np.argwhere(voiced)
    chosen = sung[np.linspace(0, len(sung) - 1, CURVE_VALUES + 2, dtype=int)[1:-1]]
    return {
        "frames": frames,
        "voiced_frames": len(sung),
        "curve": [
            {"frame": int(n), "column": int(k), "time": curve.times[n], "hz": hz[n, k]}
            for n, k in chosen
        ],
        "notes": [
            {"onset": note.onset, "offset": note.offset, "pitch": note.pitch}
            | {"confidence": note.confidence, "velocity": note.velocity, "voice": note.voice}
            for note in take.notes
        ],
    }


def _rounded(value):
    return round(float(value), 5) if isinstance(value, float | np.floating) else value


def _as_json(value):
    """With a line for each note, so that a diff shows which notes changed."""
    if not isinstance(value, list):
        return json.dumps(value)
    lines = (json.dumps({key: _rounded(cell) for key, cell in row.items()}) for row in value)
    return "[\n  " + ",\n  ".join(lines) + "\n ]"


def notes_file(system, case):
    return HERE / "notes" / f"{system}-{case}.json"


def store(path, **options):
    summary = summarise(dtmst.transcribe(DEMO, **options))
    fields = ",\n".join(f' "{key}": {_as_json(value)}' for key, value in summary.items())
    path.write_text(f"{{\n{fields}\n}}\n", encoding="utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("system", choices=CASES)
    system = parser.parse_args().system
    for case, options in CASES[system].items():
        store(notes_file(system, case), system=system, **options)
