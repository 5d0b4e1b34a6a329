"""`dtmst transcribe` with the keys of `conf/infer.yaml` in place of its flags."""

from dataclasses import dataclass, fields
from functools import partial
from typing import Any

from dtmst.audio import Excerpt
from dtmst.batch import plan_jobs
from dtmst.cli.batch_report import run_batch
from dtmst.formats.document import MusicOptions
from dtmst.settings import check_range, parse_settings
from dtmst.systems import DEFAULT_OPTIONS, load_system


@dataclass(frozen=True)
class InferConfig:
    # Hydra reads a name such as 2024 as a number, so paths may be of any type.
    input: Any
    output: Any
    checkpoint: Any
    format: Any
    start: Any  # seconds, or a text such as 1:30
    end: Any
    overwrite: bool
    skip_existing: bool
    jobs: int | None
    source: str
    system: str | None
    device: str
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
    options = {name: values.pop(name, None) for name in DEFAULT_OPTIONS}
    music = {each.name: values.pop(each.name) for each in fields(MusicOptions)}
    config = parse_settings(InferConfig, values)
    excerpt = Excerpt.parse(config.start, config.end)
    jobs = plan_jobs(_as_list(config.input), str(config.output), _as_list(config.format), excerpt)
    system_loader = partial(
        load_system,
        source=config.source,
        system=config.system,
        checkpoint=None if config.checkpoint is None else str(config.checkpoint),
        device=config.device,
        settings=config.postprocess,
        **options,
    )
    return run_batch(
        jobs[config.shard :: config.shards],  # every shard plans all, so no two share a name
        system_loader,
        parse_settings(MusicOptions, music),
        overwrite=config.overwrite,
        skip_existing=config.skip_existing,
        processes=config.jobs,
        device=config.device,
    )
