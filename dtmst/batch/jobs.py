"""One recording's work, and what became of it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from dtmst.api import transcribe_with
from dtmst.audio import Recording
from dtmst.errors import DtmstError, one_line
from dtmst.formats import write_document
from dtmst.formats.document import Document, MusicOptions
from dtmst.systems.base import System


@dataclass(frozen=True)
class Job:
    recording: Path
    outputs: dict[str, Path]  # by format
    rival: tuple[Path, Path] | None = None  # an output, and an earlier input that owns it


@dataclass(frozen=True)
class Outcome:
    """Nothing written and no error means that the job was skipped."""

    recording: Path
    written: tuple[Path, ...] = ()
    note_count: int = 0
    error: str | None = None
    warnings: tuple[str, ...] = ()


def run_job(
    job: Job, system: System, options: MusicOptions, on_progress: Callable[[float], None]
) -> Outcome:
    outcome, warnings = Outcome(job.recording), list[str]()
    try:
        recording = Recording(job.recording, on_warning=warnings.append, on_progress=on_progress)
        result = transcribe_with(system, recording)
        outcome = replace(outcome, note_count=len(result.notes), warnings=tuple(warnings))
        document = Document(result.notes, result.pitch_curve, result.recording, options)
        for name, path in job.outputs.items():
            write_document(document, path, name)
            outcome = replace(outcome, written=(*outcome.written, path))
    except DtmstError as error:
        return replace(outcome, error=str(error))
    except MemoryError:
        return replace(outcome, error="there is not enough memory: split the recording")
    except Exception as error:  # a fault of ours must not cost the rest of a long batch
        return replace(outcome, error=f"unexpected {type(error).__name__}: {one_line(error)}")
    return outcome
