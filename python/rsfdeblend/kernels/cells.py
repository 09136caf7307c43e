"""Complex arithmetic and small FFTs as straight-line vector code, for 16 problems at a time.

A "cell" is one complex number per lane: a vector of real parts, then one of imaginary parts.
This code runs while a kernel is compiled; its loops and recursion leave no trace in the kernel.
"""

import cmath
import math
from dataclasses import dataclass
from functools import reduce
from typing import Any

from rsfdeblend.kernels.simd import LANES, Emitter

CELL = 2 * LANES
_ROUNDING = 1e-12


@dataclass(frozen=True)
class Cell:
    emit: Emitter
    real: Any
    imag: Any

    @classmethod
    def load(cls, emit: Emitter, array: Any, offset: Any) -> "Cell":
        return cls(emit, emit.load(array, offset), emit.load(array, emit.index(offset, LANES)))

    @classmethod
    def broadcast(cls, emit: Emitter, array: Any, offset: Any) -> "Cell":
        """The complex number at `offset`, in every lane."""
        parts = (emit.broadcast(array, emit.index(offset, part)) for part in (0, 1))
        return cls(emit, *parts)

    def store(self, array: Any, offset: Any) -> None:
        self.emit.store(array, offset, self.real)
        self.emit.store(array, self.emit.index(offset, LANES), self.imag)

    def __add__(self, other: "Cell") -> "Cell":
        return self._both("fadd", other.real, other.imag)

    def __mul__(self, factor: "complex | Cell") -> "Cell":
        """LLVM folds the constants 1 and -1, so the trivial twiddles cost nothing."""
        emit = self.emit
        turned = Cell(emit, emit.apply("fneg", self.imag), self.real)
        if isinstance(factor, Cell):
            return self.scaled(factor.real) + turned.scaled(factor.imag)
        parts = (self, factor.real), (turned, factor.imag)
        terms = [cell.scaled(emit.constant(by)) for cell, by in parts if abs(by) > _ROUNDING]
        return reduce(Cell.__add__, terms)

    def scaled(self, gain: Any) -> "Cell":
        return self._both("fmul", gain, gain)

    def conjugate(self) -> "Cell":
        return Cell(self.emit, self.real, self.emit.apply("fneg", self.imag))

    def dot(self, other: "Cell") -> Any:
        """The real part of this times the other's conjugate."""
        products = self._both("fmul", other.real, other.imag)
        return self.emit.apply("fadd", products.real, products.imag)

    def _both(self, name: str, real: Any, imag: Any) -> "Cell":
        apply = self.emit.apply
        return Cell(self.emit, apply(name, self.real, real), apply(name, self.imag, imag))


def dft(cells: list[Cell], sign: int) -> list[Cell]:
    """The unscaled DFT with exp(sign i ...), of any length: Cooley-Tukey, decimating in time."""
    n = len(cells)

    def turn(count: int) -> complex:
        return cmath.exp(sign * 2j * math.pi * count / n)

    radix = next((r for r in (4, 2, 3, 5) if n % r == 0 and r < n), None)
    if radix is None:
        return [
            reduce(Cell.__add__, (cell * turn(j * k) for j, cell in enumerate(cells)))
            for k in range(n)
        ]
    parts = [dft(cells[j::radix], sign) for j in range(radix)]
    columns = [
        dft([part[k] * turn(j * k) for j, part in enumerate(parts)], sign)
        for k in range(n // radix)
    ]
    return [column[j] for j in range(radix) for column in columns]
