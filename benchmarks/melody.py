"""Notes of `melody` with backings that it never heard: python benchmarks/melody.py FOLDER

Renders them into FOLDER, counts the notes that they give alone, and mixes them at equal level
with every fourth SSVD recording, whose notes are known.
"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np
import soundfile

import dtmst
from data_gen.backing.generate import BackingRecipe, generate
from dtmst.audio import Recording
from dtmst.evaluation.datasets import load_dataset
from dtmst.formats.table import write_csv
from dtmst.training.corpus import SAMPLE_RATE, read_manifest
from dtmst.training.mixing import Backings, likeliest_key
from dtmst.training.studio import at_unit_level

STRETCH = 7 * SAMPLE_RATE  # of each backing, before another takes over


def write_mixes(backings: Backings, folder: Path) -> None:
    rng = np.random.default_rng(0)
    folder.mkdir(exist_ok=True)
    for example in load_dataset("ssvd").examples[::4]:
        voice = Recording(example.recording).samples(SAMPLE_RATE)
        key = likeliest_key(np.array([(n.onset, n.offset, n.pitch) for n in example.notes]))
        band = [backings.draw(key, STRETCH, rng, solo=False) for _ in voice[::STRETCH]]
        mix = at_unit_level(voice) + np.concatenate(band)[: len(voice)]
        soundfile.write(folder / f"{example.name}.flac", mix / np.abs(mix).max(), SAMPLE_RATE)
        write_csv(example.notes, folder / f"{example.name}.csv")


def count_false_notes(bank: Path) -> None:
    notes: Counter[str] = Counter()
    seconds: Counter[str] = Counter()
    for song in read_manifest(bank)["songs"]:
        take = dtmst.transcribe(bank / "train" / f"{song['name']}.flac", source="mix")
        notes[song["ensemble"]] += len(take.notes)
        seconds[song["ensemble"]] += song["seconds"]
    for ensemble, count in notes.items():
        print(f"{ensemble}: {60 * count / seconds[ensemble]:.1f} notes a minute")


if __name__ == "__main__":
    bank, mixes = (Path(sys.argv[1], name) for name in ("backing", "mixes"))
    generate(BackingRecipe(songs=52, seed=1), str(bank))
    write_mixes(Backings(bank), mixes)
    count_false_notes(bank)
