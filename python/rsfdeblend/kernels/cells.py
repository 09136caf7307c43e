"""Complex arithmetic and small FFTs as straight-line vector code, for 16 problems at a time.

A "cell" is one complex number per lane: a vector of real parts, then one of imaginary parts.
This code runs while a kernel is compiled; its loops and recursion leave no trace in the kernel.
"""

import cmath
import math
from dataclasses import dataclass
from functools import reduce
from typing import Any

from rsfdeblend.arrays import Samples
from rsfdeblend.kernels.compiling import helper
from rsfdeblend.kernels.simd import LANES, Emitter, Vector, load, store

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
    """The unscaled DFT with exp(sign i ...), of any length."""
    n = len(cells)
    if n <= 2:
        return cells if n == 1 else [cells[0] + cells[1], cells[0] + cells[1] * -1]
    radix = next((r for r in (4, 2, 3, 5) if n % r == 0 and r < n), None)
    if radix is None:
        return _odd_dft(cells, sign)
    even = n & -n
    if 1 < even < n:
        return _prime_factor_dft(cells, sign, even)
    # Cooley-Tukey, decimating in time.
    parts = [dft(cells[j::radix], sign) for j in range(radix)]
    columns = [
        dft([part[k] * _turn(sign * j * k / n) for j, part in enumerate(parts)], sign)
        for k in range(n // radix)
    ]
    return [column[j] for j in range(radix) for column in columns]


def _turn(cycles: float) -> complex:
    return cmath.exp(2j * math.pi * cycles)


def _prime_factor_dft(cells: list[Cell], sign: int, p: int) -> list[Cell]:
    """Good-Thomas: for n = p q with no common factor, a p x q transform needs no twiddles."""
    n, q = len(cells), len(cells) // p
    rows = [dft([cells[(q * i + p * j) % n] for j in range(q)], sign) for i in range(p)]
    columns = [dft([row[j] for row in rows], sign) for j in range(q)]
    return [columns[k % q][k % p] for k in range(n)]


def _odd_dft(cells: list[Cell], sign: int) -> list[Cell]:
    """Directly; bins k and n - k share their products, as sums and differences of the cells."""
    n, half = len(cells), range(1, len(cells) // 2 + 1)
    sums = {j: cells[j] + cells[-j] for j in half}
    differences = {j: cells[j] + cells[-j] * -1 for j in half}
    bins = [reduce(Cell.__add__, sums.values(), cells[0])] * n
    for k in half:
        turns = {j: _turn(sign * j * k / n) for j in half}
        even = reduce(Cell.__add__, (sums[j] * turns[j].real for j in half), cells[0])
        odd = reduce(Cell.__add__, (differences[j] * turns[j].imag for j in half))
        bins[k], bins[-k] = even + odd * 1j, even + odd * -1j
    return bins


Complex = tuple[Vector, Vector]


@helper
def load_cell(cells: Samples, at: int) -> Complex:
    return load(cells, at), load(cells, at + LANES)


@helper
def store_cell(cells: Samples, at: int, value: Complex) -> None:
    store(cells, at, value[0])
    store(cells, at + LANES, value[1])
