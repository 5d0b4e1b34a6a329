"""How much of the machine may work at once."""

import os
import sys

MAX_WINDOWS_WORKERS = 61  # a larger process pool cannot be started there


def usable_cores() -> int:
    """Those that this process may run on, which on a cluster are fewer than the machine has."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def pool_size(wanted: int) -> int:
    """How many of the `wanted` processes a pool may have here."""
    return min(wanted, MAX_WINDOWS_WORKERS) if sys.platform == "win32" else wanted


def _keep_torch_to_one_thread() -> None:
    """A fork does not copy PyTorch's threads, and the child would wait for them for ever."""
    if set_threads := getattr(sys.modules.get("torch"), "set_num_threads", None):
        set_threads(1)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_keep_torch_to_one_thread)
