"""What the Hydra entry points share: a plain config, one line for a wrong one, and sweeps."""

import argparse
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

from dtmst.cli.status import INTERRUPTED, SUCCESS, complain, exit_status
from dtmst.errors import DtmstError, UsageError, one_line, require_extra

Command = Callable[[dict[str, Any]], int]


class _JobFailed(Exception):
    """Carries the status of a sweep's job, and a line about it, from where it ran."""


@contextmanager
def _config_errors() -> Iterator[None]:
    from hydra.errors import HydraException, InstantiationException
    from omegaconf.errors import OmegaConfBaseException

    try:
        yield
    except (HydraException, OmegaConfBaseException) as error:
        # Hydra wraps what a `_target_` raises, and OmegaConf what `${default:}` does.
        origin: BaseException | None = error
        while origin := origin and (origin.__cause__ or origin.__context__):
            if isinstance(origin, DtmstError):
                raise origin from None
        cause = error.__cause__ if isinstance(error, InstantiationException) else None
        raise UsageError(f"wrong config: {one_line(cause or error)}") from error


@contextmanager
def _lazy_help_allowed() -> Iterator[None]:
    """Python 3.14's argparse refuses a help that is no string, and Hydra 1.3 gives it one."""
    parser_class: Any = argparse.ArgumentParser
    check = getattr(parser_class, "_check_help", None)
    if check is None:
        yield
        return

    def check_strings(parser: argparse.ArgumentParser, action: argparse.Action) -> None:
        if isinstance(action.help, str):
            check(parser, action)

    parser_class._check_help = check_strings
    try:
        yield
    finally:
        parser_class._check_help = check


def _job(command: Command, config: Any) -> None:
    from hydra.core.hydra_config import HydraConfig
    from omegaconf import OmegaConf

    hydra: Any = HydraConfig.get()
    in_sweep = "num" in hydra.job

    def run() -> int:
        with _config_errors():
            if in_sweep and "output_dir" in config:
                config.output_dir = str(Path(hydra.sweep.dir, str(hydra.sweep.subdir)))
            plain: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
            return command(plain)

    status = exit_status(run)
    if status == SUCCESS:
        return
    if status == INTERRUPTED or not in_sweep:
        sys.exit(status)  # after any other exception, Hydra goes on to the next job
    summary = f"job {hydra.job.num} is the sweep's first that failed"
    if "SUBMITIT_FOLDER" in os.environ:
        from submitit import JobEnvironment

        summary += f": see {JobEnvironment().paths.stderr}"
    raise _JobFailed(status, summary)


def _run(command: Command, config_folder: Path, name: str) -> int:
    require_extra("hydra", "hydra", "submitit")
    import hydra
    from hydra.core.plugins import Plugins
    from submitit.core.utils import UncompletedJobError

    from dtmst.cli.conf import SettingsGroup, SettingsPath, register

    register()
    for plugin in (SettingsGroup, SettingsPath):
        Plugins.instance().register(plugin)

    @hydra.main(str(config_folder.resolve()), name, version_base="1.3")
    def app(config: Any) -> None:
        register()  # a launcher may run this in a process of its own
        _job(command, config)

    if re.search(r" (-h|--help|(-c|--cfg)[ =]job)\b", " ".join(sys.argv)):
        sys.argv.append("--resolve")  # to show the values that `${default:}` stands for
    os.environ["HYDRA_FULL_ERROR"] = "1"  # so that Hydra raises, where it would print and exit
    try:
        with _config_errors(), _lazy_help_allowed():
            app()
    except _JobFailed as failure:
        status, summary = failure.args
        complain(summary)
        return int(status)
    except UncompletedJobError as error:
        raise DtmstError(f"a job of the sweep did not finish: {one_line(error)}") from error
    except RuntimeError as error:
        if "srun" not in str(error):  # submitit has no class of error for this
            raise
        raise UsageError("this machine has no Slurm: use hydra/launcher=local") from error
    return SUCCESS


def run_with_hydra(command: Command, config_folder: Path, name: str) -> NoReturn:
    sys.exit(exit_status(lambda: _run(command, config_folder, name)))
