"""The msingers system on singers that it has never heard: python benchmarks/msingers.py

It needs DTMST_DATA for the real quartet, and Festival for the chorales. With --speed, it times
the real quartet and a held chord instead, as a whole process from the command to a MIDI file.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import get_args, get_type_hints

import numpy as np
import soundfile
from mir_eval.transcription import match_notes
from mir_eval.util import f_measure

import dtmst
from data_gen.choir.quartets import Quartet, real_quartets, synthetic_quartets
from dtmst.evaluation.frames import score_multipitch
from dtmst.notes import VOICES, Floats, Note, PitchCurve, hz_to_midi, midi_to_hz
from dtmst.systems.msingers.pruning import Pitches
from dtmst.systems.msingers.settings import GRID, SAMPLE_RATE, MsingersSettings
from dtmst.systems.msingers.voices import find_notes

VARIANTS = get_args(get_type_hints(MsingersSettings)["variant"])
FRAME_MEASURES = ("50_precision", "50_recall", "50_f1", "20_f1")
HEADINGS = ("P", "R", "F", "F in 20", "right voice", "note F")


def right_voice(ref_pitch: Floats, est: PitchCurve) -> float:
    """Of the pitches within 50 cents of any singer, the share given to a voice that sings them."""
    est_pitch = hz_to_midi(np.where(est.voiced, est.hz, np.nan))[: len(ref_pitch)]
    near = np.abs(est_pitch[:, :, None] - ref_pitch[: len(est_pitch), None]) <= 0.5
    return float(near.diagonal(axis1=1, axis2=2).sum() / max(near.any(axis=2).sum(), 1))


def note_f(ref_pitch: Floats, est_notes: list[Note]) -> float:
    """Against notes cut from the singers' own lines: voice, semitone, and onset within 0.1 s."""
    ref_notes = find_notes(Pitches(ref_pitch, np.ones_like(ref_pitch)), MsingersSettings())
    right = 0
    for voice in VOICES:
        ref, est = (
            np.reshape([(n.onset, n.offset, n.pitch) for n in notes if n.voice == voice], (-1, 3))
            for notes in (ref_notes, est_notes)
        )
        sides = ref[:, :2], midi_to_hz(ref[:, 2]), est[:, :2], midi_to_hz(est[:, 2])
        right += len(match_notes(*sides, onset_tolerance=0.1, offset_ratio=None))
    return float(f_measure(right / max(len(est_notes), 1), right / len(ref_notes)))


def score(quartet: Quartet, variant: str) -> list[float]:
    """A figure for each of `HEADINGS`."""
    settings, pitch = {"variant": variant}, quartet.pitch
    take = dtmst.transcribe(quartet.samples, SAMPLE_RATE, system="msingers", settings=settings)
    ref = PitchCurve(GRID.times(len(pitch)), np.nan_to_num(midi_to_hz(pitch)), pitch > 0)
    frames = score_multipitch(ref, take.pitch_curve)
    measures = [frames[f"multipitch_{name}"] for name in FRAME_MEASURES]
    return [*measures, right_voice(pitch, take.pitch_curve), note_f(pitch, take.notes)]


def accuracy(variants: list[str]) -> None:
    print(f"{'':18}" + "".join(f"{heading:>12}" for heading in HEADINGS))
    for make in (real_quartets, synthetic_quartets):
        for name, quartets in make().items():
            for variant in variants:
                means = 100 * np.mean([score(quartet, variant) for quartet in quartets], axis=0)
                print(f"{name:10}{variant:8}" + "".join(f"{mean:12.1f}" for mean in means))


def held_chord() -> Floats:
    """A second of it, which repeats without a seam."""
    times = np.arange(SAMPLE_RATE)[:, None] / SAMPLE_RATE
    phases = 2 * np.pi * np.array([131, 196, 330, 466]) * times + np.sin(2 * np.pi * 5 * times)
    return np.asarray(sum(0.05 / k * np.sin(k * phases).sum(axis=1) for k in range(1, 9)))


def speed() -> None:
    from processes import whole_process, write_wav

    room = real_quartets()["room"][0].samples
    with TemporaryDirectory() as folder:
        source, audio = Path(folder, "source.wav"), Path(folder, "take.wav")
        cases = ("quartet", room, 60), ("quartet", room, 600), ("held chord", held_chord(), 600)
        for name, samples, seconds in cases:
            soundfile.write(source, samples, SAMPLE_RATE)
            write_wav(audio, [str(source)], seconds)
            wall, cpu, mib = whole_process("msingers", audio)
            print(
                f"{name:11}{seconds:4} s: {wall:5.1f} s, {seconds / wall:4.1f} times real time; "
                f"CPU {cpu:5.1f} s, {seconds / cpu:4.1f} times; {mib:4.0f} MiB"
            )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=VARIANTS)
    parser.add_argument("--speed", action="store_true", help="measure time and memory instead")
    options = parser.parse_args()
    if options.speed:
        speed()
    else:
        accuracy(options.variants)
