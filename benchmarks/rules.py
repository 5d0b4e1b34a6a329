"""What each rule of the decoder gains: python benchmarks/rules.py

The networks run once. Their frames are then decoded with all the rules, and without each in turn.
A gain is in points of the mean of the three F1 scores. It has a star if it is over twice its
standard error, which is taken over the recordings.
"""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
from conditions import RATE, Take, in_room
from scipy.ndimage import uniform_filter1d

from data_gen.backing.recorded import held_out
from dtmst.audio import Recording
from dtmst.decoding.intended import SingerModel, intended_notes
from dtmst.evaluation.datasets import load_dataset
from dtmst.evaluation.metrics import LEVELS, score_notes
from dtmst.music.key import MAJOR_SCALE
from dtmst.networks.model import load_model, shipped_folder
from dtmst.notes import Floats, Note, midi_to_hz
from dtmst.systems import system_for
from dtmst.systems.band import hear_band

EXERCISES = 150


def swap(target: str, value: object) -> Any:
    return patch(f"dtmst.decoding.{target}", value)


def singer(**changes: Any) -> Any:
    return swap("decoder.intended_notes", partial(intended_notes, model=SingerModel(**changes)))


def rounded(notes: list[Note], *_: object) -> list[Note]:
    return [replace(note, pitch=note.semitone) for note in notes]


def no_onsets(*_: object) -> Floats:
    return np.zeros(0, int)


# Each rule is left out by settings, or by a patch.
RULES = {
    "entries": swap("onsets.pick_entries", no_onsets),
    "the ends of slides": swap("onsets.pick_arrivals", no_onsets),
    "times between frames": swap("segmentation.to_centres", lambda _, at, __: np.zeros(len(at))),
    "`pitch_pull`": {"pitch_pull": 0},
    "a shallow dip ends a note": swap("segmentation.SOUNDING", 0.3),
    "but only near an offset": swap("segmentation.FAINT_OFFSET", -1),
    "a note's edges count less": swap("decoder.EDGE_S", 0),
    "the mean around the median": swap("curve_notes.SPREAD", 0.01),
    "`min_voicing`": {"min_voicing": 0},
    "`step_cost`": {"step_cost": 0},
    "`arrival_s`": {"arrival_s": 0},
    "`scoop_s`": {"scoop_s": 0},
    "`snap_s`": {"snap_s": 0},
    "`lead_s`, `release_s`": {"lead_s": 0, "release_s": 0},
    "`join_gap_s`": {"join_gap_s": 0},
    "the intended melody": patch.multiple(
        "dtmst.decoding.decoder", intended_notes=rounded, accompanied_notes=rounded
    ),
    "its prior": singer(prior_weight=0),
    "its drift": singer(drift_spread=1e-3),
    "its trust in long notes": singer(length_power=0),
    "its flat singers": singer(flatness=0),
}


def labelled(name: str) -> list[Take]:
    return [(Recording(e.recording).samples(RATE), e.notes) for e in load_dataset(name).examples]


def with_band(takes: list[Take]) -> Iterator[Take]:
    """Music that no network was trained on, 3 dB under the voice."""
    bands = [Recording(path).samples(RATE) for path in held_out("instrumental")]
    for number, (voice, notes) in enumerate(takes):
        band = np.resize(bands[number % len(bands)], len(voice))
        yield voice + 0.7 * voice.std() * band / band.std(), notes


def exercise(number: int) -> Take:
    """On one synthetic vowel: steps under a wide vibrato, a fast run, or a slow slide."""
    rng = np.random.default_rng([1, number])
    steps, note_s, glide_s, depth = (
        (rng.choice([-2, -1, 1, 2], 6).cumsum(), 0.7, 0.06, rng.uniform(0.5, 1)),
        (np.r_[MAJOR_SCALE, 12, MAJOR_SCALE[::-1]], rng.uniform(0.1, 0.14), 0.03, 0),
        (np.r_[0, rng.choice([-5, -2, -1, 1, 2, 4])], 1.1, rng.uniform(0.2, 0.7), rng.random() / 2),
    )[number % 3]
    pitches = (steps + rng.integers(48, 76)).astype(float)
    curve = uniform_filter1d(pitches.repeat(round(note_s * RATE)), round(glide_s * RATE))
    curve += depth * np.sin(2 * np.pi * rng.uniform(4.5, 7) * np.arange(len(curve)) / RATE)
    phase = 2 * np.pi * midi_to_hz(curve).cumsum() / RATE
    voice = np.hanning(800)[:400].take(np.arange(len(curve)), mode="clip")
    voice *= voice[::-1] * sum(np.sin(k * phase) / k for k in range(1, 6))
    notes = [Note(0.5 + n * note_s, 0.5 + (n + 1) * note_s, p) for n, p in enumerate(pitches)]
    return np.pad(0.2 * voice, RATE // 2), notes


def mean_f1(reference: list[Note], notes: list[Note]) -> float:
    scores = score_notes(reference, notes)
    return float(np.mean([scores[f"{level}_f1"] for level in LEVELS]))


def all_pitches_right(reference: list[Note], notes: list[Note]) -> float:
    return float([note.pitch for note in reference] == [note.pitch for note in notes])


class Trial(NamedTuple):
    system: str
    takes: list[Take]
    settings: dict[str, Any]
    score: Callable[[list[Note], list[Note]], float] = mean_f1


def trials() -> Iterator[tuple[str, Trial]]:
    test = labelled("singreal-test")
    yield "SingReal", Trial("default", test, {})
    yield "in rooms", Trial("default", [in_room(take, n) for n, take in enumerate(test)], {})
    # SingReal's notes begin at the vowel.
    yield "with a band", Trial("melody", list(with_band(test)), {"lead_s": 0})
    exercises = [exercise(number) for number in range(EXERCISES)]
    yield "exercises", Trial("default", exercises, {}, all_pitches_right)
    yield "SSVD", Trial("default", labelled("ssvd"), {"mode": "performed"})
    yield "`pop`", Trial("melody", labelled("pop"), {})


def column(trial: Trial) -> Iterator[str]:
    """The score with all the rules, and then the gain of each that this system has."""
    model = load_model(shipped_folder(trial.system))
    hear = system_for(model, {}).frames
    heard = [
        (hear(each), hear_band(each)) if trial.system == "melody" else (hear(each),)
        for each in (Recording(voice, RATE) for voice, _ in trial.takes)
    ]

    def scores(changes: dict[str, Any]) -> Floats:
        decode = system_for(model, trial.settings | changes).decode
        pairs = zip(trial.takes, heard, strict=True)
        return np.array([100 * trial.score(notes, decode(*each)[0]) for (_, notes), each in pairs])

    whole, usual = scores({}), vars(system_for(model, trial.settings).settings)
    yield f"{whole.mean():.1f}"
    for rule in RULES.values():
        changes = rule if isinstance(rule, dict) else {}
        if changes and not any(map(usual.get, changes)):
            yield ""
            continue
        with nullcontext() if changes else rule:
            gains = whole - scores(changes)
        is_clear = gains.mean() > 2 * gains.std(ddof=1) / np.sqrt(len(gains))
        yield f"{round(gains.mean(), 1) + 0:.1f}{'*' * bool(is_clear)}" if gains.any() else ""


if __name__ == "__main__":
    columns = [[name, "---", *column(trial)] for name, trial in trials()]
    for row in zip(["rule", "---", "the score with all", *RULES], *columns, strict=True):
        print("|", " | ".join(row), "|")
