"""A complex FFT of any length with the factors 2, 3 and 5, on cells, for kernels to call."""

from functools import lru_cache
from typing import Any

import numpy as np
from numba import types

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.kernels.cells import CELL, Cell, dft
from rsfdeblend.kernels.compiling import kernel
from rsfdeblend.kernels.simd import Emitter, instruction

_RADICES = 8, 4, 2, 3, 5


@lru_cache(maxsize=32)
def fft_plan(length: int) -> tuple[Indices, Samples]:
    """The radix of each pass, and the powers of exp(-2 pi i / length)."""
    radices, rest = [], length
    for radix in _RADICES:
        while rest % radix == 0:
            radices.append(radix)
            rest //= radix
    assert rest == 1
    turns = np.exp(-2j * np.pi * np.arange(length) / length).astype(np.complex64)
    return np.array(radices, np.int64), turns.view(np.float32)


@instruction(types.void, int, *(types.Array, types.intp, types.intp) * 2, types.Array, types.intp)
def _butterfly(emit: Emitter, radix: int, *operands: Any) -> None:
    source, at, step, target, to, stride, turns, turn = operands
    cells = [Cell.load(emit, source, emit.index(at, (step, j))) for j in range(radix)]
    for j, cell in enumerate(dft(cells, -1)):
        turned = cell * Cell.broadcast(emit, turns, emit.index((turn, j))) if j else cell
        turned.store(target, emit.index(to, (stride, j)))


@kernel
def transform(cells: Samples, spare: Samples, radices: Indices, turns: Samples) -> Samples:
    """Stockham's FFT, which passes between the two arrays. Returns the one with the result."""
    length, span = len(turns) // 2, 1
    for radix in radices:
        step, stride = length // radix * CELL, span * CELL
        for group in range(length // (radix * span)):
            turn = 2 * group * span
            for member in range(span):
                at, to = group * stride + member * CELL, radix * group * stride + member * CELL
                if radix == 8:
                    _butterfly(8, cells, at, step, spare, to, stride, turns, turn)
                elif radix == 4:
                    _butterfly(4, cells, at, step, spare, to, stride, turns, turn)
                elif radix == 2:
                    _butterfly(2, cells, at, step, spare, to, stride, turns, turn)
                elif radix == 3:
                    _butterfly(3, cells, at, step, spare, to, stride, turns, turn)
                else:
                    _butterfly(5, cells, at, step, spare, to, stride, turns, turn)
        cells, spare, span = spare, cells, span * radix
    return cells
