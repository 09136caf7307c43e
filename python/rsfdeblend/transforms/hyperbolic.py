"""Hyperbolic Radon transforms in the time domain, for traces at any positions."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numpy.typing import ArrayLike

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.kernels.compiling import helper, kernel
from rsfdeblend.kernels.simd import (
    FLOATS,
    LANES,
    Emitter,
    Vector,
    aligned_empty,
    clear,
    counting_from,
    instruction,
    lane_max,
    load,
    load_within,
    maximum,
    scratch,
    splat,
    sqrt,
    store,
    store_within,
    vector,
    where_greater,
)
from rsfdeblend.kernels.team import ALONE, Team
from rsfdeblend.transforms.wavelet import FINE, Oversampling

_MARGIN = 18  # fine samples after a trace, which `_interpolate` may read
_ENTRY, _QUEUED = 3 * LANES, 32  # adding waits until a queue is full, so that no load stalls
_ZERO = 1e-3  # samples; a tau under it is zero, but for rounding
_INT32 = ir.IntType(32)


class HyperbolicRadon:
    """data(t, x) = sum over curves of model(tau), for t = shift + sqrt(tau^2 + (x - apex)^2 / v^2).

    These are HRT, ASHRT and AASHRT of Ibrahim (2015, table 3.1). The exact adjoint is the stack
    along each curve with the weight dt/dtau, the cosine of the angle of emergence.

    That weight vanishes toward the asymptote, where a direct wave lies. If the traces begin before
    time zero, tau <= 0 stands for t = shift + tau + |x - apex| / v, with the weight one.

    `velocities`, `apexes` and `shifts` (s) broadcast to the model's shape without tau, which is
    sampled as t is: `nt` samples, `dt` seconds apart, from `first_time`. The band ends at `top`,
    in cycles per sample.
    """

    def __init__(
        self,
        positions: ArrayLike,
        velocities: ArrayLike,
        apexes: ArrayLike = 0.0,
        shifts: ArrayLike = 0.0,
        *,
        nt: int,
        dt: float,
        first_time: float = 0.0,
        top: float = 0.5,
        team: Team = ALONE,
    ) -> None:
        self._positions = np.array(positions, np.float64)
        slowness, delay = 1 / (np.asarray(velocities) * dt), (np.asarray(shifts) - first_time) / dt
        curves = np.stack(np.broadcast_arrays(slowness, apexes, delay), axis=-1, dtype=np.float64)
        self.model_shape, self.data_shape = (*curves.shape[:-1], nt), (len(self._positions), nt)
        self._curves, self._first, self._team = curves.reshape(-1, 3), first_time / dt, team

        self._size = FINE * nt + _MARGIN
        self._oversampling = Oversampling(nt, self._size, top, 2, team)

    def forward(self, model: Samples) -> Samples:
        table = np.require(model, np.float32, ["C", "W"]).reshape(len(self._curves), -1)
        fine = aligned_empty(len(self._positions), self._size)
        geometry = self._positions, self._curves, self._first
        self._team.share(len(fine), _spread, *_filled_runs(table), fine, *geometry)
        return self._oversampling.adjoint(fine)

    def adjoint(self, data: Samples) -> Samples:
        fine = self._oversampling.forward(data)
        table = aligned_empty(len(self._curves), self.model_shape[-1])
        self._team.share(
            len(table), _stack, table, fine, self._positions, self._curves, self._first
        )
        return table.reshape(self.model_shape)


def _split(emit: Emitter, position: Any) -> tuple[Any, Any]:
    whole = emit.builder.fptosi(position, ir.VectorType(_INT32, LANES))
    return whole, emit.apply("fsub", position, emit.builder.sitofp(whole, FLOATS))


@instruction(vector, types.Array, types.intp, vector)
def _interpolate(emit: Emitter, array: Any, begin: Any, position: Any) -> Any:
    """Positions rise by two a lane at most, so eight of them lie within 16 samples.

    Picking from those in registers is three times quicker than a gather.
    """
    builder, (whole, fraction) = emit.builder, _split(emit, position)
    eight, indices = ir.VectorType(ir.FloatType(), 8), ir.VectorType(_INT32, 8)

    def picked(offset: Any, index: Any) -> Any:
        address = builder.bitcast(builder.gep(array, [offset]), eight.as_pointer())
        source, result = builder.load(address, typ=eight, align=4), ir.Constant(eight, ir.Undefined)
        if "+avx2" in emit.context.codegen().magic_tuple()[2].split(","):
            return emit.call("llvm.x86.avx2.permps", eight, source, index)
        for lane in map(_INT32, range(8)):
            value = builder.extract_element(source, builder.extract_element(index, lane))
            result = builder.insert_element(result, value, lane)
        return result

    before: list[Any] = []
    after: list[Any] = []
    for first in 0, 8:
        lanes = list(range(first, first + 8)), [first] * 8
        index = builder.sub(*(builder.shuffle_vector(whole, whole, indices(k)) for k in lanes))
        late, index = builder.icmp_signed(">", index, indices(7)), builder.and_(index, indices(7))
        start = builder.zext(builder.extract_element(whole, _INT32(first)), begin.type)
        for tap, found in enumerate((before, after)):
            low, high = (picked(emit.index(begin, start, tap + k), index) for k in (0, 8))
            found.append(builder.select(late, high, low))
    left, right = (emit.shuffle(halves[0], halves[1], range(LANES)) for halves in (before, after))
    return emit.apply("fadd", left, emit.apply("fmul", fraction, emit.apply("fsub", right, left)))


@instruction(types.void, types.Array, types.intp, vector, vector)
def _enqueue(emit: Emitter, queue: Any, at: Any, position: Any, value: Any) -> None:
    """An entry has the whole positions, then each value's shares for that sample and the next."""
    whole, fraction = _split(emit, position)
    emit.store(queue, at, emit.builder.bitcast(whole, FLOATS))
    after = emit.apply("fmul", value, fraction)
    before = emit.apply("fsub", value, after)
    for half in 0, 1:
        lanes = [8 * half + k // 2 + k % 2 * LANES for k in range(LANES)]
        emit.store(queue, emit.index(at, (1 + half) * LANES), emit.shuffle(before, after, lanes))


@instruction(types.void, types.Array, types.intp, types.Array)
def _deposit(emit: Emitter, queue: Any, at: Any, pairs: Any) -> None:
    """Adds an entry to a pair of sums for each position. Overlapping sums would stall."""
    builder, pair = emit.builder, ir.VectorType(ir.FloatType(), 2)

    def address(array: Any, kind: Any, *terms: Any) -> Any:
        return builder.bitcast(builder.gep(array, [emit.index(*terms)]), kind.as_pointer())

    for lane in range(LANES):
        whole = builder.zext(builder.load(address(queue, _INT32, at, lane), typ=_INT32), at.type)
        places = address(pairs, pair, (whole, 2)), address(queue, pair, at, LANES + 2 * lane)
        total = builder.fadd(*(builder.load(place, typ=pair, align=4) for place in places))
        builder.store(total, places[0], align=4)


@helper
def _arrivals(
    first: float, at: int, lateral: float, delay: float, nt: int
) -> tuple[Vector, Vector]:
    """Positions on the fine trace, and weights, which are zero outside it. Times are in samples."""
    zero, end, signed = splat(0.0), splat(FINE * nt), counting_from(first + at)
    tau = maximum(signed, zero)
    time = sqrt(tau * tau + splat(lateral * lateral + 1e-6))
    weight = tau / time
    if first < 0 and first + at < _ZERO:
        weight = where_greater(signed, splat(_ZERO), weight, splat(1.0))
        time = time + (signed - tau)
    position = splat(FINE) * (time + splat(delay))
    weight = where_greater(end, position, where_greater(zero, position, zero, weight), zero)
    return where_greater(end, position, maximum(position, zero), end), weight


@helper
def _samples_within(first: float, lateral: float, delay: float, nt: int) -> int:
    """How many samples of tau arrive before the trace ends."""
    latest = nt - delay
    if latest < abs(lateral):
        return max(min(int(latest - abs(lateral) - first) + 1, nt), 0)
    return min(int(np.sqrt(latest * latest - lateral * lateral) - first) + 1, nt)


@kernel
def _filled_runs(model: Samples) -> tuple[Indices, Samples]:
    """(curve, first sample) of every 16 samples that are not all zero, and those samples."""
    curves, nt = model.shape
    runs, count = np.empty((curves * (nt // LANES + 1), 2), np.int64), 0
    kept = scratch(len(runs) * LANES)
    for curve in range(curves):
        for at in range(0, nt, LANES):
            values = load_within(model, curve * nt + at, 0, (curve + 1) * nt)
            runs[count, 0], runs[count, 1] = curve, at
            store(kept, count * LANES, values)
            count += lane_max(maximum(values, -values)) > 0
    return runs[:count], kept


@kernel
def _spread(
    runs: Indices,
    values_of_runs: Samples,
    fine: Samples,
    positions: Any,
    curves: Any,
    first_tau: float,
    first: int,
    stop: int,
) -> None:
    size = fine.shape[1]
    nt = (size - _MARGIN) // FINE
    pairs, queue = scratch(2 * size + LANES), scratch(_QUEUED * _ENTRY)
    for trace in range(first, stop):
        clear(pairs, 0, 2 * size)
        current, count, lateral, delay, queued = -1, 0, 0.0, 0.0, 0
        for run in range(len(runs)):
            curve, at = runs[run, 0], runs[run, 1]
            if curve != current:
                lateral = curves[curve, 0] * (positions[trace] - curves[curve, 1])
                current, delay = curve, curves[curve, 2]
                count = _samples_within(first_tau, lateral, delay, nt)
            if at < count:
                position, weight = _arrivals(first_tau, at, lateral, delay, nt)
                values = load(values_of_runs, run * LANES)
                _enqueue(queue, queued * _ENTRY, position, weight * values)
                queued += 1
            if queued == _QUEUED or run == len(runs) - 1:
                for entry in range(queued):
                    _deposit(queue, entry * _ENTRY, pairs)
                queued = 0
        fine[trace, 0] = pairs[0]
        for at in range(1, size):
            fine[trace, at] = pairs[2 * at] + pairs[2 * at - 1]


@kernel
def _stack(
    model: Samples,
    fine: Samples,
    positions: Any,
    curves: Any,
    first_tau: float,
    first: int,
    stop: int,
) -> None:
    nt, size = model.shape[1], fine.shape[1]
    sums = scratch(nt + LANES)
    for curve in range(first, stop):
        clear(sums, 0, nt)
        slowness, apex, delay = curves[curve, 0], curves[curve, 1], curves[curve, 2]
        for trace in range(len(positions)):
            lateral = slowness * (positions[trace] - apex)
            for at in range(0, _samples_within(first_tau, lateral, delay, nt), LANES):
                position, weight = _arrivals(first_tau, at, lateral, delay, nt)
                values = _interpolate(fine, trace * size, position)
                store(sums, at, load(sums, at) + weight * values)
        for at in range(0, nt, LANES):
            store_within(model, curve * nt + at, load(sums, at), 0, (curve + 1) * nt)
