"""The source `auto`: listen while the system for one voice works, and start again for a band."""

from collections.abc import Callable

import numpy as np

from dtmst.audio import Recording
from dtmst.features.front_end import Features
from dtmst.networks.scene import SCENES, WINDOW_FRAMES, scene_chances
from dtmst.notes import Floats
from dtmst.systems.base import System
from dtmst.systems.default import DefaultSystem
from dtmst.systems.neural import Frames, Measure
from dtmst.transcription import Transcription

# These were set by hand, on the sets that `benchmarks/sources.py` lists.
FAINT_DB = 15.0  # a window this far under the loud ones may hold leakage, and does not count
SHORTEST_FRAMES = 100  # less than this is taken for one voice
SHARES = {"band": 0.5, "choir": 0.5, "speech": 0.75}  # of the recording
# A band need not play throughout, if it is heard so surely in so many windows.
SURE, SURE_WINDOWS, SURE_SHARE = 0.9, 4, 0.12
LISTENING_SHARE = 0.7  # of the progress: it is all that one voice needs, but nobody knows that yet
REMARKS = {
    "band": "has a band, so its source is taken as mix",
    "choir": "has several voices, and only one is transcribed: for a choir, use --source choir",
    "speech": "sounds like speech and not like singing, so its notes may mean little",
}


class SceneSystem(DefaultSystem):
    """Its frames also have a `scene`, with a row for each window: its chances, and its level."""

    def chunk_frames(self, features: Features, keep: slice, measure: Measure) -> dict[str, Floats]:
        frames = super().chunk_frames(features, keep, measure)
        starts = np.arange(0, len(frames["energy_db"]), WINDOW_FRAMES)
        power = np.add.reduceat(10 ** (frames["energy_db"] / 10), starts)
        chances = scene_chances(features.network_input[keep], frames)
        return frames | {"scene": np.c_[chances, 10 * np.log10(power + 1e-30)]}


def _counted_windows(frames: Frames) -> Floats:
    """The chances of the windows that hold music or speech, and are not faint."""
    heard: Floats = frames["scene"][frames["scene"][:, :-1].sum(axis=1) > 0.5]
    if not len(heard):
        return heard[:, :-1]
    loud_db = np.sort(heard[:, -1])[int(0.95 * len(heard))]
    return heard[heard[:, -1] > loud_db - FAINT_DB, :-1]


def likeliest_scene(frames: Frames) -> str:
    """One of `SCENES`. In doubt it is `solo`, which is one voice or one instrument."""
    chances = _counted_windows(frames)
    if not len(chances) or len(frames["pitch"]) < SHORTEST_FRAMES:
        return "solo"
    for scene, least in SHARES.items():
        if chances[:, SCENES.index(scene)].sum() >= least * chances.sum():
            return scene
    sure = np.count_nonzero(chances[:, SCENES.index("band")] > SURE)
    return "band" if sure >= max(SURE_WINDOWS, SURE_SHARE * len(chances)) else "solo"


class AutoSystem:
    """`load_mix` is called only for a recording that needs it."""

    source = "auto"

    def __init__(self, solo: SceneSystem, load_mix: Callable[[], System]) -> None:
        self._solo, self._load_mix = solo, load_mix

    def transcribe(self, recording: Recording) -> Transcription:
        frames = self._solo.frames(recording.during(0, LISTENING_SHARE))
        scene = likeliest_scene(frames)
        if scene in REMARKS:
            recording.on_warning(f"{recording.name} {REMARKS[scene]}")
        if scene != "band":
            return Transcription(*self._solo.decode(frames))
        del frames
        return self._load_mix().transcribe(recording.again().during(LISTENING_SHARE, 1))
