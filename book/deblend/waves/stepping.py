"""Leapfrog steps of p_tt + 2 a p_t = v^2 (p_xx + p_zz + f), of eighth order in space."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Field = NDArray[np.float32]
_Function = TypeVar("_Function", bound=Callable[..., object])

HALO = 4  # cells around the grid. Those above it mirror the field in the free surface, row HALO
COURANT = 0.5  # v dt / dx; the steps are stable up to 0.554
_C0, _C1, _C2, _C3, _C4 = map(np.float32, [-205 / 36, 8 / 5, -1 / 5, 8 / 315, -1 / 560])
_TINY = np.float32(1e-20)  # smaller values are dropped, since denormal numbers are slow


class Points(NamedTuple):
    """For each: the first cell of its stencil, and the weights from there along x and z."""

    columns: NDArray[np.int64]
    rows: NDArray[np.int64]
    across: Field
    down: Field


def _compiled(function: _Function) -> _Function:
    return cast(_Function, numba.njit(cache=True, fastmath={"contract"})(function))


@_compiled
def propagate(
    courants: Field, losses: Field, source: Points, pulse: Field, receivers: Points, every: int
) -> Field:
    """(receiver, time), at every so many steps. `courants` are (v dt / dx)^2 and `losses` a dt."""
    now, other = np.zeros_like(courants), np.zeros_like(courants)
    traces = np.zeros((len(receivers.rows), len(pulse) // every), np.float32)
    kept = (np.float32(1) / (np.float32(1) + losses)).astype(np.float32)
    width = source.across.shape[1]
    for step in range(len(pulse)):
        for k in range(len(traces) if step % every == 0 else 0):
            total = 0.0
            for i in range(width):
                for j in range(width):
                    value = now[receivers.columns[k] + i, receivers.rows[k] + j]
                    total += receivers.across[k, i] * receivers.down[k, j] * value
            traces[k, step // every] = total
        _advance(now, other, courants, kept)
        for i in range(width):
            for j in range(width):
                x, z = source.columns[0] + i, source.rows[0] + j
                other[x, z] += (
                    pulse[step] * courants[x, z] * source.across[0, i] * source.down[0, j]
                )
        for x in range(len(other)):
            for j in range(1, HALO + 1):
                other[x, HALO - j] = -other[x, HALO + j]
            other[x, HALO] = 0
        now, other = other, now
    return traces


@_compiled
def _advance(now: Field, other: Field, courants: Field, kept: Field) -> None:
    """`other` is the field a step before `now`, and becomes that a step after."""
    for x in range(HALO, len(now) - HALO):
        p, out, courant, keep = now[x], other[x], courants[x], kept[x]
        left1, left2, left3, left4 = now[x - 1], now[x - 2], now[x - 3], now[x - 4]
        right1, right2, right3, right4 = now[x + 1], now[x + 2], now[x + 3], now[x + 4]
        for top in range(len(p) - 2 * HALO):  # from 0, so that numba sees no negative index
            z = top + HALO
            laplacian = (
                _C0 * p[z]
                + _C1 * (p[top + 3] + p[top + 5] + left1[z] + right1[z])
                + _C2 * (p[top + 2] + p[top + 6] + left2[z] + right2[z])
                + _C3 * (p[top + 1] + p[top + 7] + left3[z] + right3[z])
                + _C4 * (p[top] + p[top + 8] + left4[z] + right4[z])
            )
            change = p[z] - out[z]
            new = out[z] + keep[z] * (change + change + courant[z] * laplacian)
            out[z] = new if abs(new) > _TINY else np.float32(0)
