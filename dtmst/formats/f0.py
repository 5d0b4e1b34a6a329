"""The pitch curve as MIREX text."""

from pathlib import Path

import numpy as np

from dtmst.notes import PitchCurve


def write_f0(curve: PitchCurve, path: Path) -> None:
    """Time, tab, Hz. Silence is 0, and a guess in an unvoiced frame is negative.

    A choir's line has each sounding pitch instead, and only the time where there is none.
    """
    if curve.hz.ndim == 2:
        frames = zip(curve.times, curve.hz * curve.voiced, strict=True)
        with path.open("w", encoding="utf-8") as file:
            for time, pitches in frames:
                sounding = dict.fromkeys(f"\t{hz:.2f}" for hz in pitches if hz > 0)
                file.write(f"{time:.3f}{''.join(sounding)}\n")
        return
    hz = np.where(curve.voiced | (curve.hz == 0), curve.hz, -curve.hz)
    np.savetxt(path, np.column_stack([curve.times, hz]), fmt=("%.3f", "%.2f"), delimiter="\t")
