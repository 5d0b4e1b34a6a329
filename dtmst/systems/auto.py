"""The source `auto`: listen while the system for one voice works, and start again for another."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from dtmst.audio import Recording
from dtmst.decoding.peaks import share_in_parts
from dtmst.features.front_end import Features
from dtmst.networks.scene import SCENES, WINDOW_FRAMES, scene_chances
from dtmst.notes import Floats
from dtmst.systems.default import DefaultSystem
from dtmst.systems.neural import Frames, Measure
from dtmst.transcription import Transcription

# These were set by hand, on the sets that `benchmarks/sources.py` lists.
FAINT_DB = 15.0  # a window this far under the loud ones may hold leakage, and does not count
SHORTEST_FRAMES = 100  # less than this is taken for one voice
BAND_SHARE, SPEECH_SHARE = 0.5, 0.75  # of the recording
# A soft second voice is much like a room's ringing. So from the first share on, the network for
# several voices is asked too, and the mean of both networks' shares must reach the second.
DOUBTFUL_SHARE, CHOIR_SHARE = 0.1, 0.45
# A band need not play throughout, if it is heard so surely in so many windows.
SURE, SURE_WINDOWS, SURE_SHARE = 0.9, 4, 0.12
LISTENING_SHARE = 0.7  # of the progress: it is all that one voice needs, but nobody knows that yet
REMARKS = {
    "band": "has a band, so its source is taken as mix",
    "choir": "has several voices, so its source is taken as choir",
    "speech": "sounds like speech and not like singing, so its notes may mean little",
}


class SceneSystem(DefaultSystem):
    """Its frames also have a `scene`. Each window has a row: its chances, length and level."""

    def chunk_frames(self, features: Features, keep: slice, measure: Measure) -> dict[str, Floats]:
        frames = super().chunk_frames(features, keep, measure)
        count = len(frames["energy_db"])
        starts = np.arange(0, count, WINDOW_FRAMES)
        power = np.add.reduceat(10 ** (frames["energy_db"] / 10), starts)
        chances = scene_chances(features.network_input[keep], frames)
        lengths = np.diff(starts, append=count)
        return frames | {"scene": np.c_[chances, lengths, 10 * np.log10(power + 1e-30)]}


def _counted_windows(frames: Frames) -> tuple[Floats, Floats]:
    """The chances and lengths of the windows that hold music or speech, and are not faint."""
    heard: Floats = frames["scene"][frames["scene"][:, :-2].sum(axis=1) > 0.5]
    if len(heard):
        loud_db = np.sort(heard[:, -1])[int(0.95 * len(heard))]
        heard = heard[heard[:, -1] > loud_db - FAINT_DB]
    return heard[:, :-2], heard[:, -2]


def likeliest_scene(frames: Frames, hear_choir: Callable[[], Frames]) -> str:
    """One of `SCENES`. In doubt it is `solo`, which is one voice or one instrument.

    `hear_choir` gives the frames of the system for several voices. A clear solo does not call it.
    """
    chances, lengths = _counted_windows(frames)
    if not len(chances) or len(frames["pitch"]) < SHORTEST_FRAMES:
        return "solo"
    times = lengths @ chances  # the last window may be short
    shares = dict(zip(SCENES, times / times.sum(), strict=True))
    if shares["speech"] >= SPEECH_SHARE:
        return "speech"
    sure = np.count_nonzero(chances[:, SCENES.index("band")] > SURE)
    joins_in = sure >= max(SURE_WINDOWS, SURE_SHARE * len(chances)) and shares["choir"] < BAND_SHARE
    if joins_in or shares["band"] >= BAND_SHARE:
        return "band"
    if shares["choir"] < DOUBTFUL_SHARE:
        return "solo"
    return (
        "choir" if (shares["choir"] + share_in_parts(hear_choir())) / 2 >= CHOIR_SHARE else "solo"
    )


class AutoSystem:
    """`load` takes a `source`, and is called once for each that a recording needs."""

    source = "auto"

    def __init__(self, solo: SceneSystem, load: Callable[..., Any]) -> None:
        self._solo, self._load = solo, cache(load)

    def transcribe(self, recording: Recording) -> Transcription:
        frames = self._solo.frames(recording.during(0, LISTENING_SHARE))
        again = recording.again().during(LISTENING_SHARE, 1)
        hear_choir = cache(lambda: self._load(source="choir").frames(again))
        scene = likeliest_scene(frames, hear_choir)
        if scene in REMARKS:
            recording.on_warning(f"{recording.name} {REMARKS[scene]}")
        if scene == "choir":
            return Transcription(*self._load(source=scene).decode(hear_choir()), source=scene)
        if scene != "band":
            return Transcription(*self._solo.decode(frames))
        del frames
        song: Transcription = self._load(source="mix").transcribe(again)
        return song
