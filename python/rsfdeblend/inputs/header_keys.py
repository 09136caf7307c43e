"""The header keys that programs leave for each other, such as those of a recording.

The key `name` of a list counts the keys `name`1, `name`2, ... that hold it.

They are a released format (docs/reference/formats.md): a change of meaning needs a new
blend_version.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from rsfdeblend.errors import InputError
from rsfdeblend.rsf import Axis, Header, grammar
from rsfdeblend.rsf.header import MAX_AXES, Value

_PER_KEY = 50  # numbers; Madagascar's C programs read header lines of limited length

_PREFIX = "blend_"
_VERSION = 1
_CODES = "amp", "code"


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


@dataclass(frozen=True)
class RecordKeys:
    time: Axis  # of a shot
    shots: tuple[Axis, ...]
    shotaxis: int
    has_starts: bool
    codes: tuple[str, ...] = ()  # those of amp= and code= that were given

    @classmethod
    def from_header(cls, header: Header) -> Self | None:
        """None unless sfblend made these data, and nothing has combed or separated them since."""
        if not has_version(header, "blend_version", _VERSION):
            return None
        count, shotaxis = header.integer("blend_naxes"), header.integer("blend_shotaxis")
        if not (count >= 1 and 2 <= shotaxis <= MAX_AXES + 1 - count and "blend_n1" in header):
            raise InputError(
                f"the blend_ keys of {header.source} are damaged; "
                "clear them by sfput blend_version=0, and give nt="
            )
        time, *shots = (header.axis(number, _PREFIX) for number in range(1, count + 2))
        codes = tuple(key for key in _CODES if header.integer(_PREFIX + key))
        return cls(time, tuple(shots), shotaxis, header.integer("blend_starts") != 0, codes)

    def to_keys(self) -> dict[str, Value]:
        keys: dict[str, Value] = {
            "blend_version": _VERSION,
            "blend_shotaxis": self.shotaxis,
            "blend_naxes": len(self.shots),
            "blend_starts": int(self.has_starts),
        }
        for number, axis in enumerate((self.time, *self.shots), 1):
            keys |= axis.to_keys(number, _PREFIX)
        return keys | {_PREFIX + key: 1 for key in self.codes}


def clearing_keys(header: Header) -> dict[str, Value]:
    """What marks an output as shots again. A key cannot be deleted, only assigned anew."""
    keys = "blend_version", "tref", *(_PREFIX + key for key in _CODES)
    return {key: 0 for key in keys if key in header}


def is_cut_since_blending(header: Header) -> bool:
    """Whether a recording's traces have been given another length, and may have lost shots."""
    length = blended = None
    for key, value in header.assignments():
        if key == "n1":
            length = value
        elif key == "blend_version":
            blended = length
    return length != blended
