"""False notes and speed with a band: python benchmarks/melody.py

It counts the notes in the instrumental tracks that are kept out of training. Then it times the
songs of `pop`, joined into four minutes and into an hour, as whole processes to MusicXML.
"""

from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from processes import Cost, process_cost, whole_process, write_wav

import dtmst
from data_gen.backing.recorded import held_out
from dtmst.audio import find_recordings
from dtmst.evaluation.datasets import data_folder

ROUNDS = 3


def count_false_notes() -> None:
    takes = {path.stem: dtmst.transcribe(path, source="mix") for path in held_out("instrumental")}
    minutes = sum(take.pitch_curve.times[-1] for take in takes.values()) / 60
    found = {name: len(take.notes) for name, take in takes.items() if take.notes}
    print(f"{sum(found.values())} notes in {minutes:.1f} minutes without a voice: {found}")


def lead_sheet(audio: Path) -> Cost:
    sheet = str(audio.with_suffix(".musicxml"))
    return process_cost(["-m", "dtmst", "transcribe", str(audio), "-o", sheet, "--overwrite"])


def measure_speed() -> None:
    songs = [str(path) for path in find_recordings(data_folder("pop"))]
    with TemporaryDirectory() as folder:
        song, hour = Path(folder, "song.wav"), Path(folder, "hour.wav")
        write_wav(song, songs, 240)
        write_wav(hour, songs, 3600)
        rounds = [
            (lead_sheet(song).wall_s, whole_process("swift-f0", song).wall_s) for _ in range(ROUNDS)
        ]
        ours, peer = map(median, zip(*rounds, strict=True))
        print(f"four minutes: {ours:.1f} s, {ours / peer:.2f} times what swift-f0 takes")
        seconds, _, mib = lead_sheet(hour)
        print(f"one hour: {seconds:.0f} s, {mib:.0f} MiB")


if __name__ == "__main__":
    count_false_notes()
    measure_speed()
