"""How many threads a run may use, and how its libraries spend threads and memory."""

import os
from functools import cache

import numpy as np

from rsfdeblend import address_space, limits

_KEPT_BYTES = 8 << 20
_MOST_KEPT_BYTES = 32 << 20  # as far as glibc goes by itself
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # from malloc.h


def default_threads() -> int:
    return usable_threads(None)


def usable_threads(asked: int | None) -> int:
    """Counts threads before the data are counted: under ulimit they get a quarter of the room."""
    further = max(address_space.room(), 0) // (4 * address_space.THREAD_BYTES)
    return min(asked or wanted_threads(), 1 + further)


def wanted_threads() -> int:
    """A run takes so many threads without threads=, if memory allows."""
    cores = limits.granted_cores()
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
def undo_eager_trimming() -> None:
    """Dask starts its workers with a setting under which glibc keeps no block above 128 kB."""
    if "MALLOC_TRIM_THRESHOLD_" in os.environ:
        import ctypes

        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            mallopt(_M_MMAP_THRESHOLD, _MOST_KEPT_BYTES)
            mallopt(_M_TRIM_THRESHOLD, 2 * _MOST_KEPT_BYTES)
