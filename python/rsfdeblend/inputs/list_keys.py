"""What the programs' own header keys share: a version, and lists of numbers.

The key `name` of a list counts the keys `name`1, `name`2, ... that hold it.
"""

from collections.abc import Sequence

from rsfdeblend.errors import InputError
from rsfdeblend.rsf import Header, grammar
from rsfdeblend.rsf.header import Value

_PER_KEY = 50  # numbers; Madagascar's C programs read header lines of limited length


def has_version(header: Header, key: str, version: int) -> bool:
    """False if `key` is missing or was cleared. A later version is refused."""
    found = header.integer(key)
    if found not in (0, version):
        raise InputError(f"{header.source} has {key}={found}; upgrade rsfdeblend")
    return found == version


def list_keys(name: str, numbers: Sequence[float]) -> dict[str, Value]:
    parts = [numbers[at : at + _PER_KEY] for at in range(0, len(numbers), _PER_KEY)]
    lines = {f"{name}{k}": ",".join(map(str, part)) for k, part in enumerate(parts, 1)}
    return {name: len(parts), **lines}


def read_list(header: Header, name: str) -> list[float]:
    numbers = []
    for part in range(header.integer(name)):
        key = f"{name}{part + 1}"
        where = f"{key} in {header.source}"
        numbers += [grammar.to_real(word, where) for word in header.string(key).split(",")]
    return numbers
