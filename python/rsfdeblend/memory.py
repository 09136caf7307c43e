"""How much memory there is, and the refusal of work that needs more."""

import os
import resource
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from rsfdeblend.errors import InputError

SAMPLE_BYTES = 4

_CGROUPS, _OWN_CGROUPS = Path("/sys/fs/cgroup"), Path("/proc/self/cgroup")


@cache
def memory_limit() -> int:
    """Bytes: the least of the machine's memory, the job's or container's limit and `ulimit -v`."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    if (address_space := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
        limits.append(address_space)
    for path in _cgroup_limits():
        try:
            limits.append(int(path.read_text()))
        except (OSError, ValueError):  # no such container, or "max"
            continue
    return min(limits)


def _cgroup_limits() -> Iterator[Path]:
    """Of versions 2 and 1. A container sets the root's, and SLURM that of a nested group."""
    try:
        own = [line.split(":", 2)[1:] for line in _OWN_CGROUPS.read_text().splitlines()]
    except OSError:
        own = []
    for controller, name in ("", "memory.max"), ("memory", "memory.limit_in_bytes"):
        group = next((path for kinds, path in own if controller in kinds.split(",")), "/")
        inner = Path(group.lstrip("/"))
        yield from (_CGROUPS / controller / folder / name for folder in (inner, *inner.parents))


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
