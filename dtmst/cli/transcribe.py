"""Turn recordings of singing into notes."""

import argparse
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dtmst.api import lyrics_request
from dtmst.batch.jobs import plan_jobs, with_lyrics
from dtmst.batch.readers import Job, RecordingReader
from dtmst.cli.batch_report import add_batch_arguments, run_batch
from dtmst.cli.flags import add_options
from dtmst.options import MusicOptions, TranscribeOptions, check_options, declarations
from dtmst.saving import FORMATS
from dtmst.settings import check_range, parse_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_batch_arguments(parser, "a recording", [*FORMATS])
    add_options(parser, TranscribeOptions)
    add_options(parser, MusicOptions)


def _jobs(inputs: list[str], out: str, formats: list[str], values: Mapping[str, Any]) -> list[Job]:
    if values.get("lyrics") not in (None, "auto"):  # here, it names a file and is never the text
        values = {**values, "lyrics": Path(str(values["lyrics"]))}
    jobs = plan_jobs(inputs, out, formats, RecordingReader)
    lyrics = lyrics_request(check_options(TranscribeOptions, values))
    return with_lyrics(jobs, lyrics, out) if lyrics else jobs


def run(options: argparse.Namespace) -> int:
    jobs = _jobs(options.inputs, options.output, options.format, vars(options))
    return run_batch(jobs, RecordingReader, vars(options))


@dataclass(frozen=True)
class _InferConfig:
    """The keys of `conf/infer.yaml` that are no options of `dtmst.transcribe` or of `save`."""

    # Hydra reads a name such as 2024 as a number, so paths may be of any type.
    input: Any
    output: Any
    format: Any
    overwrite: bool
    skip_existing: bool
    jobs: int | None
    postprocess: dict[str, Any]
    shard: int
    shards: int

    def __post_init__(self) -> None:
        check_range(self, shards=(1, 1e6), shard=(0, self.shards - 1))


def _as_list(value: object) -> list[str]:
    if isinstance(value, list):
        return [str(each) for each in value]
    return [] if value is None else [str(value)]


def infer(values: dict[str, Any]) -> int:
    """The same command for `infer.py`, with Hydra's keys in place of the flags."""
    names = {*declarations(TranscribeOptions), *declarations(MusicOptions)} - {"settings"}
    options = {name: values.pop(name, None) for name in names}
    config = parse_settings(_InferConfig, values)
    jobs = _jobs(_as_list(config.input), str(config.output), _as_list(config.format), options)
    shard = jobs[config.shard :: config.shards]  # every shard plans all, so no two share a name
    return run_batch(
        shard, RecordingReader, options | vars(config) | {"settings": config.postprocess}
    )
