"""Score swift-f0 and Basic Pitch beside dtmst, on the same files: python benchmarks/peers.py DATA

A tool that is not installed here gets an environment of its own. The other tools' notes are kept
by the content of each recording, so a second run transcribes only with dtmst.
"""

import argparse
import hashlib
import json
import os
import subprocess
import sys
import venv
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from tempfile import TemporaryDirectory

import soundfile

from dtmst.audio import Recording
from dtmst.cli.evaluate import add_dataset_arguments, score_dataset, score_system
from dtmst.cli.flags import add_options
from dtmst.cli.status import FAILURE, SUCCESS, complain, exit_status
from dtmst.errors import DtmstError
from dtmst.evaluation.datasets import Example, load_dataset
from dtmst.evaluation.estimates import Estimate
from dtmst.evaluation.metrics import LEVELS
from dtmst.evaluation.report import Report, write_reports
from dtmst.formats import read_notes
from dtmst.formats.pitch_curves import read_pitch_curve
from dtmst.options import SystemOptions, check_options

Estimator = Callable[[Example], Estimate]
READ_BY_ALL = (".wav", ".flac")  # any other recording is decoded for the tools
CELLS = {
    "F1 for onsets / notes / notes with offsets": [f"{level}_f1" for level in LEVELS],
    "raw pitch accuracy / overall accuracy": ["raw_pitch_accuracy", "overall_accuracy"],
    "multi-pitch F1 within 50 / 20 cents": ["multipitch_50_f1", "multipitch_20_f1"],
}


@dataclass(frozen=True)
class Peer:
    name: str  # on PyPI
    version: str
    needs: tuple[str, ...]

    def _is_here(self) -> bool:
        with suppress(PackageNotFoundError):
            return version(self.name) == self.version
        return False

    def python(self, folder: Path) -> Path:
        """One that has this tool: ours, or that of an environment in `folder`."""
        if self._is_here():
            return Path(sys.executable)
        python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
        if not (folder / "installed").exists():
            complain(f"installing {self.name} {self.version} in {folder}")
            venv.create(folder, clear=True, with_pip=True)
            for packages in (self.needs, ("--no-deps", f"{self.name}=={self.version}")):
                command = [str(python), "-m", "pip", "install", "--quiet", *packages]
                done = subprocess.run(command, capture_output=True, text=True)
                if done.returncode:
                    raise DtmstError(f"pip cannot install {self.name}:\n{done.stderr.strip()}")
            (folder / "installed").touch()
        return python


PEERS = (
    Peer("swift-f0", "0.3.0", ("numpy", "onnxruntime", "soundfile", "soxr")),
    # It asks for a TensorFlow that Python 3.12 lacks, but it also ships its network for ONNX.
    Peer(
        "basic-pitch",
        "0.4.0",
        ("librosa<0.12", "mir_eval", "onnxruntime", "pretty_midi", "resampy", "setuptools<81"),
    ),
)


@contextmanager
def peer_estimator(peer: Peer, folder: Path) -> Iterator[Estimator]:
    """The tool is installed and started only for a recording whose notes are not kept yet."""
    (kept := folder / "notes").mkdir(parents=True, exist_ok=True)
    stack, log = ExitStack(), folder / "messages.txt"

    @cache
    def process() -> subprocess.Popen[str]:
        script, pipe = Path(__file__).with_name("peer_notes.py"), subprocess.PIPE
        try:
            command = (peer.python(folder / "environment"), script, peer.name)
        except DtmstError as error:  # no fault of one recording, so it must not score zero
            sys.exit(str(error))
        errors = stack.enter_context(log.open("w"))
        started = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=errors, text=True)
        return stack.enter_context(started)

    def transcribe(recording: Path, scratch: Path) -> None:
        audio = recording
        if recording.suffix.lower() not in READ_BY_ALL:
            audio = scratch / "decoded.wav"
            soundfile.write(audio, Recording(recording).samples(44_100), 44_100, "FLOAT")
        requests, answers = process().stdin, process().stdout
        assert requests
        assert answers
        print(json.dumps([str(audio), str(scratch / "take")]), file=requests, flush=True)
        if not (answer := answers.readline()):
            sys.exit(f"{peer.name} has stopped: see {log}")
        if failure := json.loads(answer):
            raise DtmstError(f"{peer.name} fails on {recording}: {failure}")

    def estimate(example: Example) -> Estimate:
        with example.recording.open("rb") as file:
            stem = hashlib.file_digest(file, "sha256").hexdigest()
        notes, curve = kept / f"{stem}.csv", kept / f"{stem}.f0.txt"
        if not notes.exists():
            with TemporaryDirectory(dir=kept) as scratch:
                transcribe(example.recording, Path(scratch))
                with suppress(FileNotFoundError):  # not every tool gives a curve
                    Path(scratch, "take.f0.txt").replace(curve)
                Path(scratch, "take.csv").replace(notes)
        has_curve = example.curve and curve.exists()
        return Estimate(read_notes(notes), read_pitch_curve(curve) if has_curve else None)

    with stack:
        yield estimate


def tables(rows: dict[str, list[Report]]) -> Iterator[str]:
    """In Markdown, with a row for each tool and a column for each set."""
    for title, measures in CELLS.items():
        ours = next(iter(rows.values()))
        sets = [n for n, report in enumerate(ours) if measures[0] in report.summary["mean"]]
        lines = [[title, *(f"{ours[n].dataset}, {len(ours[n].files)} files" for n in sets)]]
        lines.append(["---"] * len(lines[0]))
        for tool, reports in rows.items():
            means = (reports[n].summary["mean"] for n in sets)
            lines.append(
                [tool, *(" / ".join(f"{100 * m[k]:.1f}" for k in measures) for m in means)]
            )
        if sets:
            yield "\n".join(f"| {' | '.join(line)} |" for line in lines)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add_dataset_arguments(parser)
    names = [peer.name for peer in PEERS]
    parser.add_argument("--peers", nargs="*", choices=names, default=names, help="default: all")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("runs/peers"),
        metavar="DIR",
        help="for each tool's environment, notes and scores (default: runs/peers)",
    )
    add_options(parser, SystemOptions)
    return parser.parse_args()


def main() -> int:
    options = parse_arguments()
    datasets = [
        load_dataset(name, options.columns, curves=True, references=options.references)
        for name in options.datasets
    ]
    ours = check_options(SystemOptions, vars(options))
    rows = {"dtmst": [score_system(each, ours) for each in datasets]}
    for report in rows["dtmst"]:
        if report.mode:
            print(f"On {report.dataset}, dtmst runs in mode {report.mode}.", flush=True)
    write_reports(rows["dtmst"], options.output / "dtmst/scores.csv")
    for peer in (peer for peer in PEERS if peer.name in options.peers):
        folder = options.output / f"{peer.name}-{peer.version}"
        with peer_estimator(peer, folder) as estimator:
            reports = [score_dataset(dataset, estimator) for dataset in datasets]
        write_reports(reports, folder / "scores.csv")
        rows[f"{peer.name} {peer.version}"] = reports
    print("", *tables(rows), sep="\n\n")
    return FAILURE if any(each.failed for reports in rows.values() for each in reports) else SUCCESS


if __name__ == "__main__":
    sys.exit(exit_status(main))
