"""How much memory there is, and the refusal of work that needs more."""

import os
import resource
from functools import cache
from pathlib import Path

from rsfdeblend.errors import InputError

SAMPLE_BYTES = 4

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@cache
def memory_limit() -> int:
    """Bytes: the least of the machine's memory, the container's limit and `ulimit -v`."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    if (address_space := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        limits.append(address_space)
    for path in _CGROUP_LIMITS:
        try:
            limits.append(int(Path(path).read_text()))
        except (OSError, ValueError):  # no such container, or "max"
            continue
    return min(limits)


def require_memory(samples: int, what: str, advice: str) -> None:
    needed = samples * SAMPLE_BYTES
    if needed > memory_limit():
        raise InputError(
            f"{what} needs {in_units(needed)} of memory, but there are "
            f"{in_units(memory_limit())}; {advice}"
        )


def in_units(size: int) -> str:
    """A number of bytes for people."""
    for unit, factor in ("TB", 10**12), ("GB", 10**9):
        if size >= factor:
            return f"{min(size, 10**300) / factor:.3g} {unit}"
    return f"{size / 10**6:.3g} MB"
