"""The one limit on the size of a built-in instance: it must fit in the memory.

Each family counts the numbers that it holds at one time while it is built. The count is never too high, so nothing
that fits is refused.
"""

import contextlib
import sys
from functools import cache
from pathlib import Path

import psutil

import epbench as ep

OBJECT = 14  # the memory of an empty array, counted in numbers; it matters where there are many small ones
_BYTES_PER_NUMBER = 8
_GIGABYTE = 1e9
_CONTAINER_LIMIT = Path("/sys/fs/cgroup/memory.max")  # on Linux; it holds "max" if there is none


def require_room(numbers: float) -> None:
    needed = _BYTES_PER_NUMBER * numbers
    if needed > memory():
        raise ep.InputError(
            f"These sizes ask for at least {needed / _GIGABYTE:,.1f} GB of memory, "
            f"and there are {memory() / _GIGABYTE:,.1f} GB. Choose smaller ones."
        )


@cache
def memory() -> int:
    """The most bytes that this process could hold."""
    physical: int = psutil.virtual_memory().total
    with contextlib.suppress(OSError, ValueError):
        physical = min(physical, int(_CONTAINER_LIMIT.read_text()))
    total: int = physical + psutil.swap_memory().total
    if sys.platform != "win32":
        import resource

        limit, _ = resource.getrlimit(resource.RLIMIT_AS)  # as from `ulimit -v`
        if limit != resource.RLIM_INFINITY:
            return min(total, limit)
    return total
