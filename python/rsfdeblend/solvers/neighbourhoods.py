"""Shrinks each coefficient by the energy around it, so that a wavelet stays or goes as a whole."""

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Samples
from rsfdeblend.kernels.compiling import kernel
from rsfdeblend.kernels.simd import (
    LANES,
    clear,
    lane_max,
    lane_sum,
    load,
    load_within,
    maximum,
    scratch,
    splat,
    store,
    store_within,
)
from rsfdeblend.kernels.team import ALONE, Team

_WEAKEST_ATOM = 0.02  # of the strongest one's energy; weaker atoms are held back


def local_power(samples: Samples, radius: int, team: Team = ALONE) -> Samples:
    """The mean square under a triangle on the last axis."""
    power = np.zeros_like(samples)
    advance(samples, power, 1.0, radius, team)
    return power


def advance(gradient: Samples, model: Samples, step: float, radius: int, team: Team) -> None:
    """`gradient` becomes model + step gradient, and `model` becomes the `local_power` of that."""
    triangle = radius + 1 - np.abs(np.arange(-radius, radius + 1, dtype=np.float32))
    tables = [array.reshape(-1, array.shape[-1]) for array in (gradient, model)]
    team.share(len(tables[0]), _advance, *tables, float(step), triangle / triangle.sum())


def shrink(
    values: Samples,
    power: Samples,
    model: Samples,
    limits: Samples,
    level: float,
    rows: int,
    momentum: float,
    team: Team,
) -> float:
    """`model` becomes `values` times max(0, 1 - level^2 limits / power).

    The power is averaged over `rows` on either side, and `limits` has one value for 16 samples.
    `values` becomes the model plus `momentum` times its change. Returns the level at which all of
    it would vanish.
    """
    span, nt = values.shape[-2:]
    tables = [array.reshape(-1, nt) for array in (values, power, model)]
    arguments = limits.reshape(len(tables[0]), -1), float(level), span, rows, float(momentum)
    return float(max(team.share(len(tables[0]), _shrink, *tables, *arguments)) ** 0.5)


def add_scaled(model: Samples, step: float, gradient: Samples, out: Samples, team: Team) -> None:
    """`out` becomes model + step gradient."""
    tables = [array.reshape(-1, array.shape[-1]) for array in (model, gradient, out)]
    team.share(len(tables[0]), _add_scaled, *tables, np.float32(step))


def accept(values: Samples, momentum: float, model: Samples, ahead: Samples, team: Team) -> None:
    """`model` becomes `values`, and `ahead` those plus `momentum` times the change."""
    tables = [array.reshape(-1, array.shape[-1]) for array in (values, model, ahead)]
    team.share(len(tables[0]), _accept, *tables, np.float32(momentum))


def overwrite(model: Samples, values: Samples, team: Team) -> float:
    """`model` becomes `values`. Returns the energy of the change."""
    tables = [array.reshape(-1, array.shape[-1]) for array in (model, values)]
    changes = np.empty(len(tables[0]))
    team.share(len(changes), _overwrite, *tables, changes)
    return float(changes.sum())


def coarse_mean(values: Samples) -> NDArray[np.float32]:
    """The mean of every 16 samples on the last axis."""
    starts = np.arange(0, values.shape[-1], LANES)
    counts = np.diff(starts, append=values.shape[-1]).astype(np.float32)
    return np.asarray(np.add.reduceat(values, starts, axis=-1) / counts)


def noise_power(response: Samples, rows: int) -> Samples:
    """The expected square of an adjoint's `response` to white noise, for every 16 samples.

    That is the energy of each atom. One draw is enough, averaged over 112 samples and `rows` on
    either side. `response` is overwritten.
    """
    power = coarse_mean(np.square(response, out=response))
    power = _running_mean(_running_mean(power, 3, -1), rows, -2)
    power += _WEAKEST_ATOM * power.max() or 1.0
    return power


def _running_mean(values: Samples, radius: int, axis: int) -> Samples:
    rows = np.moveaxis(values, axis, 0)
    sums = np.concatenate([np.zeros_like(rows[:1]), np.cumsum(rows, axis=0, dtype=np.float64)])
    low = np.maximum(np.arange(len(rows)) - radius, 0)
    high = np.minimum(np.arange(len(rows)) + radius + 1, len(rows))
    means = np.moveaxis(sums[high] - sums[low], 0, -1) / (high - low)
    return np.ascontiguousarray(np.moveaxis(means, -1, axis), np.float32)


@kernel
def _add_scaled(
    model: Samples, gradient: Samples, out: Samples, step: float, first: int, stop: int
) -> None:
    for row in range(first, stop):
        for n in range(out.shape[1]):
            out[row, n] = model[row, n] + step * gradient[row, n]


@kernel
def _overwrite(
    model: Samples, values: Samples, changes: NDArray[np.float64], first: int, stop: int
) -> None:
    for row in range(first, stop):
        begin, end, total = row * model.shape[1], (row + 1) * model.shape[1], splat(0.0)
        for at in range(begin, end, LANES):
            value = load_within(values, at, begin, end)
            change = value - load_within(model, at, begin, end)
            store_within(model, at, value, begin, end)
            total += change * change
        changes[row] = lane_sum(total)


@kernel
def _accept(
    values: Samples, model: Samples, ahead: Samples, momentum: float, first: int, stop: int
) -> None:
    for row in range(first, stop):
        for n in range(model.shape[1]):
            value = values[row, n]
            ahead[row, n] = value + momentum * (value - model[row, n])
            model[row, n] = value


@kernel
def _advance(
    gradient: Samples, model: Samples, step: float, triangle: Samples, first: int, stop: int
) -> None:
    nt, radius = gradient.shape[1], len(triangle) // 2
    squares = scratch(nt + len(triangle) + 3 * LANES)
    clear(squares, 0, len(squares) - LANES)
    for row in range(first, stop):
        begin, end = row * nt, (row + 1) * nt
        for at in range(begin, end, LANES):
            value = load_within(model, at, 0, end) + splat(step) * load_within(gradient, at, 0, end)
            store_within(gradient, at, value, 0, end)
            store(squares, radius + at - begin, value * value)
        for at in range(0, nt, 2 * LANES):  # two sums at once hide the latency of each
            one = two = splat(0.0)
            for tap in range(len(triangle)):
                one += splat(triangle[tap]) * load(squares, at + tap)
                two += splat(triangle[tap]) * load(squares, at + tap + LANES)
            store_within(model, begin + at, one, 0, end)
            store_within(model, begin + at + LANES, two, 0, end)


@kernel
def _shrink(
    values: Samples,
    power: Samples,
    model: Samples,
    limits: Samples,
    level: float,
    span: int,
    rows: int,
    momentum: float,
    first: int,
    stop: int,
) -> float:
    nt, largest = values.shape[1], splat(0.0)
    for row in range(first, stop):
        top = row - row % span
        low, high, end = max(row - rows, top), min(row + rows + 1, top + span), (row + 1) * nt
        for block in range(limits.shape[1]):
            at, ratio = row * nt + block * LANES, splat(0.0)
            for other in range(low, high):
                ratio += load_within(power, at + (other - row) * nt, 0, (other + 1) * nt)
            ratio *= splat(1 / (limits[row, block] * (high - low)))
            largest = maximum(largest, ratio)
            gain = maximum(splat(1.0) - splat(level * level) / (ratio + splat(1e-30)), splat(0.0))
            value = gain * load_within(values, at, 0, end)
            change = value - load_within(model, at, 0, end)
            store_within(model, at, value, 0, end)
            store_within(values, at, value + splat(momentum) * change, 0, end)
    return float(lane_max(largest))
