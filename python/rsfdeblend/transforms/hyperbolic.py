"""Hyperbolic Radon transforms in the time domain, for traces at any positions."""

from math import ceil
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numpy.typing import ArrayLike

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.kernels.compiling import helper, kernel
from rsfdeblend.kernels.phases import counting_from
from rsfdeblend.kernels.simd import (
    FLOATS,
    LANES,
    Emitter,
    Vector,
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
from rsfdeblend.transforms.fft import TimeFFT, aligned_empty, fast_length
from rsfdeblend.transforms.wavelet import RINGING, real_fft_gain, roll_off

_FINE = 2  # samples for each of the data's; linear interpolation then errs by -50 dB at Nyquist / 5
_MARGIN = 2  # fine samples after a trace, for the second tap
_INT32 = ir.IntType(32)


class HyperbolicRadon:
    """data(t, x) = sum over curves of model(tau), for t = shift + sqrt(tau^2 + (x - apex)^2 / v^2).

    These are HRT, ASHRT and AASHRT of Ibrahim (2015, table 3.1). The exact adjoint is the stack
    along each curve with the weight dt/dtau, the cosine of the angle of emergence.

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

        length = fast_length(nt + RINGING / (2 * top))
        frequencies = np.arange(ceil(top * length)) / length
        gain = real_fft_gain(frequencies, length) * roll_off(frequencies, top)
        # The sinc undoes the mean response of linear interpolation.
        self._coarse = TimeFFT(nt, length, gain / np.sinc(frequencies / _FINE) ** 2, team=team)
        self._fine = TimeFFT(_FINE * nt + _MARGIN, _FINE * length, np.ones_like(gain), team=team)

    def forward(self, model: Samples) -> Samples:
        table = np.require(model, np.float32, ["C", "W"]).reshape(len(self._curves), -1)
        fine = aligned_empty(len(self._positions), self._fine.nt)
        geometry = self._positions, self._curves, self._first
        self._team.share(len(fine), _spread, table, _filled_runs(table), fine, *geometry)
        return self._coarse.adjoint(self._fine.forward(fine))

    def adjoint(self, data: Samples) -> Samples:
        fine = self._fine.adjoint(self._coarse.forward(data))
        table = aligned_empty(len(self._curves), self.model_shape[-1])
        self._team.share(len(table), _stack, table, fine, self._positions, self._curves, self._first)
        return table.reshape(self.model_shape)


def _split(emit: Emitter, position: Any) -> tuple[list[Any], Any]:
    """The whole part of each lane, as scalars, and the fractions."""
    whole = emit.builder.fptosi(position, ir.VectorType(_INT32, LANES))
    fraction = emit.apply("fsub", position, emit.builder.sitofp(whole, FLOATS))
    lanes = (emit.builder.extract_element(whole, _INT32(lane)) for lane in range(LANES))
    return [emit.builder.zext(lane, ir.IntType(64)) for lane in lanes], fraction


@instruction(vector, types.Array, types.intp, vector)
def _interpolate(emit: Emitter, array: Any, begin: Any, position: Any) -> Any:
    """Both neighbours of a position come in one load of 64 bits, which beats a gather."""
    builder, (wholes, fraction) = emit.builder, _split(emit, position)
    pair, halves = ir.DoubleType(), []
    for half in wholes[:8], wholes[8:]:
        pairs = ir.Constant(ir.VectorType(pair, 8), ir.Undefined)
        for lane, whole in enumerate(half):
            address = builder.bitcast(builder.gep(array, [emit.index(begin, whole)]), pair.as_pointer())
            pairs = builder.insert_element(pairs, builder.load(address, typ=pair, align=4), _INT32(lane))
        halves.append(builder.bitcast(pairs, FLOATS))
    before, after = (emit.shuffle(halves[0], halves[1], range(k, 2 * LANES, 2)) for k in (0, 1))
    rise = emit.apply("fmul", fraction, emit.apply("fsub", after, before))
    return emit.apply("fadd", before, rise)


@instruction(types.void, types.Array, vector, vector)
def _deposit(emit: Emitter, pairs: Any, position: Any, value: Any) -> None:
    """The adjoint of `_interpolate`, into a pair of sums for each whole position.

    Sums that overlapped in memory would each wait for the store before.
    """
    builder, (wholes, fraction) = emit.builder, _split(emit, position)
    after = emit.apply("fmul", value, fraction)
    before, pair = emit.apply("fsub", value, after), ir.VectorType(ir.FloatType(), 2)
    zipped = [
        emit.shuffle(before, after, [first + k // 2 + k % 2 * LANES for k in range(LANES)])
        for first in (0, 8)
    ]
    for lane, whole in enumerate(wholes):
        pick = ir.Constant(ir.VectorType(_INT32, 2), [lane % 8 * 2, lane % 8 * 2 + 1])
        share = builder.shuffle_vector(zipped[lane // 8], zipped[lane // 8], pick)
        address = builder.bitcast(builder.gep(pairs, [emit.index((whole, 2))]), pair.as_pointer())
        builder.store(builder.fadd(builder.load(address, typ=pair, align=4), share), address, align=4)


@helper
def _arrivals(tau: Vector, lateral: float, delay: float, nt: int) -> tuple[Vector, Vector]:
    """Positions on the fine trace, and weights, which are zero outside it. Times are in samples."""
    zero, end = splat(0.0), splat(_FINE * nt)
    time = sqrt(tau * tau + splat(lateral * lateral + 1e-6))
    position = splat(_FINE) * (time + splat(delay))
    inside = where_greater(end, position, maximum(position, zero), zero)
    weight = where_greater(zero, position, zero, maximum(tau, zero) / time)
    return inside, where_greater(end, position, weight, zero)


@helper
def _samples_within(first: float, lateral: float, delay: float, nt: int) -> int:
    """How many samples of tau arrive before the trace ends."""
    latest = max(nt - delay, 0.0)
    return min(int(np.sqrt(max(latest * latest - lateral * lateral, 0.0)) - first) + 1, nt)


@kernel
def _filled_runs(model: Samples) -> Indices:
    """(curve, first sample) of every 16 samples that are not all zero."""
    curves, nt = model.shape
    runs, count = np.empty((curves * (nt // LANES + 1), 2), np.int64), 0
    for curve in range(curves):
        for at in range(0, nt, LANES):
            values = load_within(model, curve * nt + at, 0, (curve + 1) * nt)
            runs[count, 0], runs[count, 1] = curve, at
            count += lane_max(maximum(values, -values)) > 0
    return runs[:count]


@kernel
def _spread(
    model: Samples,
    runs: Indices,
    fine: Samples,
    positions: Any,
    curves: Any,
    first_tau: float,
    first: int,
    stop: int,
) -> None:
    nt, size = model.shape[1], fine.shape[1]
    pairs = scratch(2 * size + LANES)
    for trace in range(first, stop):
        for at in range(0, 2 * size, LANES):
            store(pairs, at, splat(0.0))
        current, count, lateral, delay = -1, 0, 0.0, 0.0
        for run in range(len(runs)):
            curve, at = runs[run, 0], runs[run, 1]
            if curve != current:
                lateral = curves[curve, 0] * (positions[trace] - curves[curve, 1])
                current, delay = curve, curves[curve, 2]
                count = _samples_within(first_tau, lateral, delay, nt)
            if at < count:
                position, weight = _arrivals(counting_from(first_tau + at), lateral, delay, nt)
                values = load_within(model, curve * nt + at, 0, (curve + 1) * nt)
                _deposit(pairs, position, weight * values)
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
        for at in range(0, nt, LANES):
            store(sums, at, splat(0.0))
        slowness, apex, delay = curves[curve, 0], curves[curve, 1], curves[curve, 2]
        for trace in range(len(positions)):
            lateral = slowness * (positions[trace] - apex)
            for at in range(0, _samples_within(first_tau, lateral, delay, nt), LANES):
                position, weight = _arrivals(counting_from(first_tau + at), lateral, delay, nt)
                values = _interpolate(fine, trace * size, position)
                store(sums, at, load(sums, at) + weight * values)
        for at in range(0, nt, LANES):
            store_within(model, curve * nt + at, load(sums, at), 0, (curve + 1) * nt)
