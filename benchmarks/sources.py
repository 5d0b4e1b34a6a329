"""What `--source auto` hears in the sets under DTMST_DATA: python benchmarks/sources.py

It prints how many recordings of each kind were taken for what.
"""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import combinations

import numpy as np
from conditions import in_room
from librosa.effects import pitch_shift

from data_gen.backing.recorded import held_out
from dtmst.audio import Recording, find_recordings
from dtmst.evaluation.datasets import data_folder, load_dataset
from dtmst.networks.model import load_model, shipped_folder
from dtmst.notes import Floats, Note
from dtmst.systems.auto import SceneSystem, likeliest_scene
from dtmst.systems.ensemble import EnsembleSystem
from dtmst.training.corpus import SAMPLE_RATE
from dtmst.training.studio import at_unit_level, gain, unit_power

Takes = dict[str, Floats]
ECHO_S, DOUBLE_S = 0.3, 0.03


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


def with_copy(takes: Takes, decibels: float, lag_s: float, *semitones: float) -> Takes:
    """The recordings take these intervals in turn. Training never shifts a pitch in this way."""
    mixes = {}
    for n, (name, voice) in enumerate(takes.items()):
        steps = semitones[n % len(semitones)] if semitones else 0
        copy = pitch_shift(voice, sr=SAMPLE_RATE, n_steps=steps, n_fft=1024) if steps else voice
        late = np.pad(copy, (int(lag_s * SAMPLE_RATE), 0))[: len(voice)]
        mixes[name] = unit_power(voice) + gain(decibels) * unit_power(late)
    return mixes


def cut_short(voice: Floats, notes: list[Note]) -> Floats:
    after = np.arange(len(voice)) / SAMPLE_RATE - np.array([[note.onset] for note in notes])
    return np.asarray(voice * np.interp(after, [-0.04, -0.02, 0.1, 0.15], [0, 1, 1, 0]).max(0))


def together(singers: Takes, *counts: int) -> Takes:
    groups = (group for count in counts for group in combinations(singers, count))
    return {" ".join(group): np.sum([unit_power(singers[n]) for n in group], 0) for group in groups}


def in_thirds(takes: Takes) -> Takes:
    return {f"{k} {n}": part for k in takes for n, part in enumerate(np.array_split(takes[k], 3))}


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
    short = {each.name: cut_short(amateurs[each.name], each.notes) for each in examples}
    yield "the same cut to staccato", "solo", short
    yield "the same with an echo 6 dB under", "solo", with_copy(amateurs, -6, ECHO_S)
    yield "the same doubled", "solo", with_copy(amateurs, 0, DOUBLE_S, 0.15, -0.15)
    yield "the same in close harmony", "choir", with_copy(amateurs, -2, DOUBLE_S, 3, -4, 4, -3)
    singers = read("quartet")
    for title, right, mixes in (
        ("each singer of quartet", "solo", singers),
        ("its duets", "choir", together(singers, 2)),
        ("its trios, and all four", "choir", together(singers, 3, 4)),
    ):
        yield title, right, mixes
        yield "10 s of the same", right, in_thirds(mixes)
        yield "10 s of the same in rooms", right, in_rooms(in_thirds(mixes))
    takes = read("ssvd", every=2)
    clips = {name: take[SAMPLE_RATE : 9 * SAMPLE_RATE] for name, take in takes.items()}
    yield "half of SSVD", "solo", takes
    yield "the same in rooms", "solo", in_rooms(takes)
    yield "8 s of each with a band 6 dB under", "band", with_band(clips, bands, -6)
    yield "the voices of bands", "solo", read("bands", "voices")
    yield "the mixes of bands", "band", read("bands", "mixes")
    for name in ("mirex05", "pop", "lyrics"):
        yield name, "band", read(name)
    yield "a third of speech, mostly trained on", "speech", read("speech", every=3)
    unheard = {path.stem: Recording(path).samples(SAMPLE_RATE) for path in held_out("speech")}
    yield "the speakers who are held out", "speech", unheard


if __name__ == "__main__":
    system = SceneSystem(load_model(shipped_folder("default")), {})
    choir = EnsembleSystem(load_model(shipped_folder("ensemble")), {})
    for title, right, takes in kinds():
        recordings = (Recording(samples, SAMPLE_RATE) for samples in takes.values())
        found = Counter(
            likeliest_scene(system.frames(each), partial(choir.frames, each)) for each in recordings
        )
        print(f"{title}: {found[right]} of {len(takes)} right; {dict(found)}", flush=True)
