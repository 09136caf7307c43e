"""How many threads and how much memory a run may use."""

import os
import resource
from functools import cache
from pathlib import Path

import numpy as np

from rsfdeblend.errors import InputError

SAMPLE_BYTES = 4

_KEPT_BYTES = 8 << 20
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def default_threads() -> int:
    if hasattr(os, "sched_getaffinity"):
        cores = len(os.sched_getaffinity(0))
    else:
        cores = os.cpu_count() or 1
    # A list, as in "4,2", is for nested parallelism; the first number is the outer level.
    asked = os.environ.get("OMP_NUM_THREADS", "").partition(",")[0].strip()
    return min(cores, int(asked)) if asked.isdecimal() and int(asked) > 0 else cores


def hold_blas_to_one_thread() -> None:
    """Threads over gathers are the only level of parallelism.

    The installed commands set the environment before NumPy loads, and so skip the search of
    loaded libraries. It is for a main that was started as a script.
    """
    if os.environ.get("OPENBLAS_NUM_THREADS") != "1":
        from threadpoolctl import threadpool_limits

        os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for SciPy's own copy, not loaded yet
        threadpool_limits(1, "blas")


def keep_freed_memory() -> None:
    """Have one gather's work arrays serve the next, without a page fault for every 4 kB.

    glibc hands large blocks back to the system until it has seen a larger one freed, and then
    keeps up to twice as much. Elsewhere this does nothing.
    """
    np.empty(_KEPT_BYTES, np.uint8)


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
