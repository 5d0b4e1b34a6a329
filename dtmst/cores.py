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
