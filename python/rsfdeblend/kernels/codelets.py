"""Small FFTs and transposes as straight-line vector code, 16 independent problems at a time.

A "cell" is one complex number per lane: a vector of real parts, then one of imaginary parts.
The functions here run while a kernel is compiled; their loops and recursion leave no trace in it.
"""

import cmath
import math
from dataclasses import dataclass
from functools import reduce
from typing import Any

from numba import types

from rsfdeblend.kernels.simd import LANES, Emitter, instruction, vector

CELL = 2 * LANES
_PLACE = (types.Array, types.intp, types.intp)  # array, offset, stride
_ROUNDING = 1e-12


@dataclass(frozen=True)
class _Cell:
    emit: Emitter
    real: Any
    imag: Any

    def _both(self, name: str, real: Any, imag: Any) -> "_Cell":
        apply = self.emit.apply
        return _Cell(self.emit, apply(name, self.real, real), apply(name, self.imag, imag))

    def __add__(self, other: "_Cell") -> "_Cell":
        return self._both("fadd", other.real, other.imag)

    def scaled(self, gain: Any) -> "_Cell":
        return self._both("fmul", gain, gain)

    def __mul__(self, factor: complex) -> "_Cell":
        """LLVM folds the factors 1 and -1, so the trivial twiddles cost nothing."""
        emit = self.emit
        turned = _Cell(emit, emit.apply("fneg", self.imag), self.real)
        parts = (self, factor.real), (turned, factor.imag)
        terms = [cell.scaled(emit.constant(by)) for cell, by in parts if abs(by) > _ROUNDING]
        return reduce(_Cell.__add__, terms)

    def power(self) -> Any:
        squares = self._both("fmul", self.real, self.imag)
        return self.emit.apply("fadd", squares.real, squares.imag)


def _dft(cells: list[_Cell], sign: int) -> list[_Cell]:
    """Cooley-Tukey by decimation in time, for any length."""
    n = len(cells)

    def turn(count: int) -> complex:
        return cmath.exp(sign * 2j * math.pi * count / n)

    radix = next((r for r in (4, 2, 3, 5) if n % r == 0 and r < n), None)
    if radix is None:
        return [
            reduce(_Cell.__add__, (cell * turn(j * k) for j, cell in enumerate(cells)))
            for k in range(n)
        ]
    parts = [_dft(cells[j::radix], sign) for j in range(radix)]
    columns = [
        _dft([part[k] * turn(j * k) for j, part in enumerate(parts)], sign)
        for k in range(n // radix)
    ]
    return [column[j] for j in range(radix) for column in columns]


def _step(emit: Emitter, offset: Any, stride: Any, count: int, extra: int = 0) -> Any:
    builder = emit.builder
    along = builder.add(offset, builder.mul(stride, offset.type(count)))
    return builder.add(along, offset.type(extra))


def _load_cells(emit: Emitter, array: Any, offset: Any, stride: Any, n: int) -> list[_Cell]:
    return [
        _Cell(
            emit, *(emit.load(array, _step(emit, offset, stride, k, part)) for part in (0, LANES))
        )
        for k in range(n)
    ]


def _store_cells(emit: Emitter, array: Any, offset: Any, stride: Any, cells: list[_Cell]) -> None:
    for k, cell in enumerate(cells):
        emit.store(array, _step(emit, offset, stride, k), cell.real)
        emit.store(array, _step(emit, offset, stride, k, LANES), cell.imag)


def _add_cells(emit: Emitter, array: Any, offset: Any, stride: Any, cells: list[_Cell]) -> None:
    for k, cell in enumerate(cells):
        at = _step(emit, offset, stride, k)
        _store_cells(emit, array, at, stride, [_load_cells(emit, array, at, stride, 1)[0] + cell])


def _tapered(cells: list[_Cell]) -> list[_Cell]:
    """The sine taper, whose squares sum to one at half overlap, and the FFT's 1/sqrt(n)."""
    n = len(cells)
    return [cell * (math.sin(math.pi * (k + 0.5) / n) / n**0.5) for k, cell in enumerate(cells)]


@instruction(types.void, *_PLACE, int, int)
def dft(emit: Emitter, array: Any, offset: Any, stride: Any, n: int, sign: int) -> None:
    """The unscaled DFT of n cells, in place, with exp(sign i ...)."""
    cells = _dft(_load_cells(emit, array, offset, stride, n), sign)
    _store_cells(emit, array, offset, stride, cells)


@instruction(types.void, *_PLACE, *_PLACE, int)
def window_dft(
    emit: Emitter, source: Any, at: Any, step: Any, target: Any, to: Any, stride: Any, n: int
) -> None:
    """Taper n cells and transform them."""
    cells = _dft(_tapered(_load_cells(emit, source, at, step, n)), -1)
    _store_cells(emit, target, to, stride, cells)


@instruction(types.void, *_PLACE, *_PLACE, int)
def add_window_inverse(
    emit: Emitter, source: Any, at: Any, step: Any, target: Any, to: Any, stride: Any, n: int
) -> None:
    """The adjoint of `window_dft`, added to the target."""
    cells = _tapered(_dft(_load_cells(emit, source, at, step, n), 1))
    _add_cells(emit, target, to, stride, cells)


@instruction(vector, types.Array, types.intp, types.Array, types.intp, vector, int)
def add_window_shrunk(
    emit: Emitter, source: Any, at: Any, target: Any, to: Any, floor: Any, n: int
) -> Any:
    """Filter n consecutive cells in registers, and return each lane's largest |c|^2.

    `window_dft`, each coefficient c times max(0, 1 - floor/|c|^2), then `add_window_inverse`.
    """
    stride = at.type(CELL)
    cells = _dft(_tapered(_load_cells(emit, source, at, stride, n)), -1)
    powers = [cell.power() for cell in cells]
    peak = reduce(emit.maximum, powers)
    with emit.builder.if_then(emit.any_greater(peak, floor)):
        lost = (emit.apply("fdiv", floor, emit.maximum(power, floor)) for power in powers)
        gains = (emit.apply("fsub", emit.constant(1), part) for part in lost)
        kept = [cell.scaled(gain) for cell, gain in zip(cells, gains, strict=True)]
        _add_cells(emit, target, to, stride, _tapered(_dft(kept, 1)))
    return peak


@instruction(types.void, *_PLACE, *_PLACE)
def transpose(
    emit: Emitter, source: Any, at: Any, step: Any, target: Any, to: Any, stride: Any
) -> None:
    """Copy 16 vectors so that lane j of vector k becomes lane k of vector j."""
    rows = [emit.load(source, _step(emit, at, step, k)) for k in range(LANES)]
    for bit in (1, 2, 4, 8):  # swap this bit of the lane number with that of the row number
        low = [LANES + (j ^ bit) if j & bit else j for j in range(LANES)]
        high = [LANES + j if j & bit else j | bit for j in range(LANES)]
        rows = [
            emit.shuffle(rows[k & ~bit], rows[k | bit], high if k & bit else low)
            for k in range(LANES)
        ]
    for k, row in enumerate(rows):
        emit.store(target, _step(emit, to, stride, k), row)
