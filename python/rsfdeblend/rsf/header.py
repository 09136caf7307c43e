"""An RSF header: its keys and axes, and the block that a program adds to it."""

import os
import re
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from rsfdeblend import __version__
from rsfdeblend.errors import InputError
from rsfdeblend.rsf import grammar
from rsfdeblend.rsf.formats import SampleFormat, parse_format

MAX_AXES = 9
PRECISION = 1e-5  # of the numbers in a header; C programs write six digits
SEPARATOR = b"\x0c\x0c\x04"  # between a header and the samples packed after it

Value = int | float | str


@dataclass(frozen=True)
class Axis:
    n: int
    o: float = 0.0
    d: float = 1.0
    label: str = ""
    unit: str = ""

    def to_keys(self, number: int, prefix: str = "") -> dict[str, Value]:
        values: dict[str, Value] = {
            "n": int(self.n),
            "o": float(self.o),
            "d": float(self.d),
            "label": self.label,
            "unit": self.unit,
        }
        return {f"{prefix}{key}{number}": value for key, value in values.items()}


def shape_of(axes: Sequence[Axis]) -> tuple[int, ...]:
    """The C-order shape of axes that are listed fastest first."""
    return tuple(axis.n for axis in reversed(axes))


class Header:
    """The text of a header and the last value of each key. `source` names it in messages.

    `files` are those that it and its samples were read from.
    """

    files: Sequence[os.stat_result] = ()

    def __init__(self, text: str = "", source: str = "the header") -> None:
        self.text = text
        self.source = source
        self._values = dict(self.assignments())

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def string(self, key: str, default: str = "") -> str:
        return grammar.unquote(self._values.get(key, default))

    def integer(self, key: str, default: int = 0) -> int:
        return grammar.to_integer(self._values[key], self._name(key)) if key in self else default

    def real(self, key: str, default: float = 0.0) -> float:
        return grammar.to_real(self._values[key], self._name(key)) if key in self else default

    def history(self, key: str) -> list[str]:
        """Every value that the key has had, oldest first."""
        return [grammar.unquote(value) for name, value in self.assignments() if name == key]

    def axis(self, number: int, prefix: str = "") -> Axis:
        """Axis 1 is the fastest. Absent keys count as n=1 o=0 d=1."""
        n, o, d, label, unit = Axis(1).to_keys(number, prefix)
        length = self.integer(n, 1)
        if length < 1:
            raise InputError(f"{self._name(n)} leaves no samples; an axis needs at least one")
        return Axis(length, self.real(o), self.real(d, 1.0), self.string(label), self.string(unit))

    @property
    def axes(self) -> tuple[Axis, ...]:
        """Fastest first, up to the last axis that has an n#."""
        return tuple(self.axis(number) for number in range(1, self._last_axis() + 1))

    @property
    def sample_format(self) -> SampleFormat:
        if "data_format" in self:
            return parse_format(self.string("data_format"), self.source)
        if self.integer("esize", 4) == 0:
            return parse_format("ascii_float", self.source)
        raise InputError(f"{self.source} has no data_format=; add data_format=native_float")

    def keys_for(self, axes: Sequence[Axis]) -> dict[str, Value]:
        """What to assign so that these become the axes. A dropped axis gets length 1."""
        if any(axis.n > 1 for axis in axes[MAX_AXES:]):
            raise InputError(f"the output needs more than RSF's {MAX_AXES} axes; merge some")
        keys: dict[str, Value] = {}
        for number in range(1, min(max(len(axes), self._last_axis()), MAX_AXES) + 1):
            axis = axes[number - 1] if number <= len(axes) else Axis(1)
            if f"n{number}" not in self or axis != self.axis(number):
                keys |= axis.to_keys(number)
        return {key: value for key, value in keys.items() if value != "" or key in self}

    def extended(self, program: str, keys: Mapping[str, Value], remark: str = "") -> str:
        """This header's text, a history line that ends in `remark`, and the keys that are set."""
        inherited = self.text.rstrip("\r\n") + "\n\n" if self.text else ""
        lines = "".join(f"\t{grammar.require_key(key)}={_spell(keys[key])}\n" for key in keys)
        return f"{inherited}{_history_line(program, remark)}\n\n{lines}\n"

    def assignments(self) -> Iterator[tuple[str, str]]:
        """Every key with its value as it is written, oldest first."""
        return filter(None, map(grammar.split_assignment, grammar.words(self.text, self.source)))

    def _last_axis(self) -> int:
        return max((k for k in range(1, MAX_AXES + 1) if f"n{k}" in self), default=1)

    def _name(self, key: str) -> str:
        return f"{key}={self._values[key]} in {self.source}"


def _spell(value: Value) -> str:
    if isinstance(value, str):
        return grammar.quote(value)
    # repr keeps every digit of a float, and float() strips the wrapper of a NumPy scalar.
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else str(int(value))


def _history_line(program: str, remark: str) -> str:
    directory = "/".join(os.getcwd().split(os.sep)[-3:])
    user = os.environ.get("USER") or os.environ.get("LOGNAME") or str(os.getuid())
    parts = (
        f"rsfdeblend-{__version__}",
        program,
        f"{directory}:",
        f"{user}@{os.uname().nodename}",
        time.asctime(),
        remark,
    )
    # Readers parse this line like any other.
    return "\t".join(re.sub(r'[="\x00-\x1f]', "_", part) for part in parts if part)
