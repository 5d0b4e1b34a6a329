"""What `--source auto` hears in the sets under DTMST_DATA: python benchmarks/sources.py

It prints how many recordings of each kind were taken for what.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np
from conditions import in_room

from data_gen.backing.recorded import held_out
from dtmst.audio import Recording, find_recordings
from dtmst.evaluation.datasets import data_folder, load_dataset
from dtmst.networks.model import load_model, shipped_folder
from dtmst.notes import Floats
from dtmst.systems.auto import SceneSystem, likeliest_scene
from dtmst.training.corpus import SAMPLE_RATE
from dtmst.training.studio import at_unit_level, gain, unit_power

Takes = dict[str, Floats]


def read(name: str, part: str = "", every: int = 1) -> Takes:
    paths = find_recordings(data_folder(name) / part)[::every]
    return {path.stem: Recording(path).samples(SAMPLE_RATE) for path in paths}


def in_rooms(takes: Takes) -> Takes:
    return {name: in_room((take, []), n)[0] for n, (name, take) in enumerate(takes.items())}


def with_band(takes: Takes, bands: list[Floats], decibels: float) -> Takes:
    return {
        name: at_unit_level(voice)
        + gain(decibels) * unit_power(np.resize(bands[n % len(bands)], len(voice)))
        for n, (name, voice) in enumerate(takes.items())
    }


def kinds() -> Iterator[tuple[str, str, Takes]]:
    """A title, the right scene, and the recordings."""
    examples = load_dataset("singreal-dev").examples
    amateurs = {each.name: Recording(each.recording).samples(SAMPLE_RATE) for each in examples}
    paths = held_out("instrumental")[:-1]  # the last is a lone trumpet
    bands = [Recording(path).samples(SAMPLE_RATE) for path in paths]
    yield "SingReal's development files", "solo", amateurs
    yield "the same in rooms", "solo", in_rooms(amateurs)
    yield "the same with a band 25 dB under", "solo", with_band(amateurs, bands, -25)
    yield "the same with a band 10 dB under", "band", with_band(amateurs, bands, -10)
    takes = read("ssvd", every=2)
    clips = {name: take[SAMPLE_RATE : 9 * SAMPLE_RATE] for name, take in takes.items()}
    yield "half of SSVD", "solo", takes
    yield "the same in rooms", "solo", in_rooms(takes)
    yield "8 s of each with a band 6 dB under", "band", with_band(clips, bands, -6)
    yield "the voices of bands", "solo", read("bands", "voices")
    yield "the mixes of bands", "band", read("bands", "mixes")
    for name in ("mirex05", "pop", "lyrics"):
        yield name, "band", read(name)
    yield "a third of speech, trained on", "speech", read("speech", every=3)


if __name__ == "__main__":
    system = SceneSystem(load_model(shipped_folder("default")), {})
    for title, right, takes in kinds():
        recordings = (Recording(samples, SAMPLE_RATE) for samples in takes.values())
        found = Counter(likeliest_scene(system.frames(each)) for each in recordings)
        print(f"{title}: {found[right]} of {len(takes)} right; {dict(found)}", flush=True)
