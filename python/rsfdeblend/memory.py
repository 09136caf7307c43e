"""How much memory there is, and the refusal of work that needs more."""

from functools import cache

from rsfdeblend import address_space, limits
from rsfdeblend.errors import InputError

SAMPLE_BYTES = 4
PROGRAM_BYTES = 250_000_000  # resident: the interpreter, the kernels, and the buffers of the files

granted_memory = cache(limits.granted_memory)


def memory_limit() -> int:
    """No array can exceed these bytes, by the limits of the machine, the job and the process."""
    return min(granted_memory(), address_space.most_room())


def require_memory(samples: int, what: str, advice: str) -> None:
    if (needed := samples * SAMPLE_BYTES) > memory_limit():
        raise InputError(
            f"{what} needs {in_units(needed)} of memory, but {there_are(memory_limit())}; {advice}"
        )


def there_are(size: int) -> str:
    """Words a size for a refusal. One that comes from ulimit is not the number given there."""
    is_derived = address_space.is_limited() and size < granted_memory()
    return f"there are {in_units(size)}" + (
        f" within {address_space.tightest()}" if is_derived else ""
    )


def in_units(size: int) -> str:
    """Writes a number of bytes for people."""
    for unit, factor in ("TB", 10**12), ("GB", 10**9):
        if size >= factor:
            return f"{min(size, 10**300) / factor:.3g} {unit}"
    return f"{size / 10**6:.3g} MB"
