"""The key signatures of `chords`, and its plainly sung notes: python benchmarks/keys.py

A note is plainly sung if the mode `performed` holds it for 0.3 s, within 20 cents of a semitone of
the band.
"""

import csv

import numpy as np

import dtmst
from dtmst.evaluation.datasets import data_folder
from dtmst.music.key import Key

HELD_S, NEAR = 0.3, 0.2


def rewritten(performed: list[dtmst.Note], take: dtmst.Transcription) -> list[bool]:
    """For each plainly sung note, whether the score has another pitch in its middle."""
    tuning, found = take.band.tuning if take.band else 0, []
    for note in performed:
        sung, middle = note.pitch - tuning, (note.onset + note.offset) / 2
        if note.offset - note.onset >= HELD_S and abs(sung - round(sung)) <= NEAR:
            written = [each.pitch for each in take.notes if each.onset <= middle < each.offset]
            found.append(written != [round(sung)])
    return found


def main() -> None:
    folder, right, notes = data_folder("chords"), [], []
    _, *rows = csv.reader((folder / "keys.csv").read_text(encoding="utf-8").splitlines())
    for song, main_key, other_key, _ in rows:
        take, sung = (
            dtmst.transcribe(folder / f"{song}.opus", source="mix", mode=mode)
            for mode in ("score", "performed")
        )
        allowed = [Key.parse(key).sharps % 12 for key in (main_key, other_key) if key]
        keys = take.score.keys.values()
        right.append(all(key.sharps % 12 in allowed for key in keys))
        notes += (found := rewritten(sung.notes, take))
        print(f"{song}: {', '.join(map(str, keys))}; {sum(found)} of {len(found)} notes rewritten")
    print(f"{sum(right)} of {len(right)} songs have only right key signatures")
    print(f"{np.mean(notes):.2%} of {len(notes)} plainly sung notes are written as another")


if __name__ == "__main__":
    main()
