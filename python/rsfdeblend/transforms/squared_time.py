"""The hyperbolic Radon transform on an axis of squared time, where every curve is a plain shift.

With u = t^2, the hyperbola t^2 = tau^2 + x^2 / v^2 moves a whole trace by x^2 / v^2. One even grid
of u would undersample early times or oversample late ones, so each octave of t has its own.
"""

from itertools import pairwise
from math import ceil, log2

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.kernels.compiling import helper, kernel
from rsfdeblend.kernels.simd import LANES, Vector, load, splat, store
from rsfdeblend.kernels.team import ALONE, Team
from rsfdeblend.transforms.wavelet import FINE, Oversampling

_BLOCK = 4 * LANES  # samples that are summed in registers; as many zeros part the octaves
_TILE = 16  # source traces at a time, whose blocks stay in the first cache
_FIRST_OCTAVE = 16  # samples; earlier times share one grid, which is fine enough from 2 samples on
_CROSSFADE = 16  # samples at most, between octaves

_Table = NDArray[np.float64]


class SquaredTimeRadon:
    """`hyperbolic.HyperbolicRadon` without apexes and shifts, and several times quicker."""

    def __init__(
        self,
        positions: ArrayLike,
        velocities: ArrayLike,
        *,
        nt: int,
        dt: float,
        first_time: float = 0.0,
        top: float = 0.5,
        team: Team = ALONE,
    ) -> None:
        slowness = 1 / (np.asarray(velocities, np.float64) * dt)
        self._moveouts = np.square(np.multiply.outer(slowness, np.asarray(positions)))
        self._moveouts_by_trace = np.ascontiguousarray(self._moveouts.T)
        self.model_shape, self.data_shape = ((count, nt) for count in self._moveouts.shape)
        self._oversampling, self._team = Oversampling(nt, FINE * nt, top, 4, team), team

        tau = np.maximum(first_time / dt + np.arange(nt), 0)
        of_model, of_data, steps, lags = [], [], [], []
        for rise, fall in pairwise(_octave_edges(tau[0], tau[-1] + 1)):
            step, begin, end = max(rise, 2.0), max(rise, tau[0]), min(_faded(fall), tau[-1] + 1)
            squares = begin**2 + step * np.arange(ceil((end**2 - begin**2) / step) + 1)
            time = np.sqrt(squares)
            share = _fade_in(time, rise) - _fade_in(time, fall)
            # Dividing by t here and multiplying by tau there gives the weight dt/dtau.
            places, weights = FINE * (time - first_time / dt), share / np.maximum(time, 1)
            of_data.append(_sharpening(len(time)) @ _spline(places, weights, FINE * nt))
            # In steps. Sharpening adds 2, and the spline's margin takes 1.
            lag = (tau[0] ** 2 - begin**2) / step + 1
            count = ceil(len(time) - lag) + 6
            of_model.append(_spline((tau**2 - tau[0] ** 2) / step + 1, tau, count).T)
            steps.append(step)
            lags.append(lag)
        self._model, self._data = _Stretch(of_model), _Stretch(of_data)
        self._rates, self._lags = 1 / np.array(steps), np.array(lags)

    def forward(self, model: Samples) -> Samples:
        fine = self._shifted(model, self._model, self._data, self._moveouts_by_trace, -1)
        return self._oversampling.adjoint(fine)

    def adjoint(self, data: Samples) -> Samples:
        fine = self._oversampling.forward(data)
        return self._shifted(fine, self._data, self._model, self._moveouts, 1)

    def _shifted(
        self, traces: Samples, into: "_Stretch", back: "_Stretch", moveouts: _Table, sign: int
    ) -> Samples:
        target = np.zeros((len(moveouts), back.spans[-1, 1] + 2 * _BLOCK), np.float32)
        source, shifts = into.forward(traces), (moveouts, sign * self._rates, sign * self._lags)
        self._team.share(len(target), _stack, source, into.spans, target, back.spans, *shifts)
        return back.adjoint(target)


class _Stretch:
    """From traces to their octaves in u, laid end to end; `spans` says where each lies."""

    def __init__(self, octaves: list[sparse.csr_array]) -> None:
        gap = sparse.csr_array((2 * _BLOCK, octaves[0].shape[1]))
        parts = [gap, *(part for octave in octaves for part in (octave, gap))]
        self.spans = np.cumsum([part.shape[0] for part in parts[:-1]]).reshape(-1, 2)
        self._matrix = sparse.vstack(parts, format="csr", dtype=np.float32)
        self._transpose = self._matrix.T.tocsr()

    def forward(self, traces: Samples) -> Samples:
        return np.ascontiguousarray((self._matrix @ traces.T).T, np.float32)

    def adjoint(self, stretched: Samples) -> Samples:
        return np.ascontiguousarray((self._transpose @ stretched.T).T)


def _octave_edges(begin: float, end: float) -> list[float]:
    edges = [0.0, *(_FIRST_OCTAVE * 2.0**k for k in range(ceil(log2(end / _FIRST_OCTAVE + 1)) + 1))]
    first = sum(_faded(edge) <= begin for edge in edges[1:])
    return edges[first : 1 + sum(edge < end for edge in edges)]


def _faded(edge: float) -> float:
    return edge + min(edge / 2, _CROSSFADE)


def _fade_in(time: _Table, edge: float) -> _Table:
    if not edge:
        return np.ones_like(time)
    return np.asarray(np.sin(np.interp(time, [edge, _faded(edge)], [0, np.pi / 2])) ** 2)


def _spline(places: _Table, weights: _Table, size: int) -> sparse.csr_array:
    """The cubic B-spline of `size` samples, at `places`, times `weights`.

    Its transpose spreads samples over another grid, where linear weights would alias at -35 dB.
    """
    nodes = np.floor(places)[:, None] + np.arange(-1, 3)
    near = 2 - np.abs(nodes - places[:, None])
    values = weights[:, None] * (near**3 - 4 * np.maximum(near - 1, 0) ** 3) / 6
    kept = (nodes >= 0) & (nodes < size) & (values != 0)
    entries = values[kept], (kept.nonzero()[0], nodes[kept].astype(np.int64))
    return sparse.csr_array(entries, shape=(len(places), size))


def _sharpening(size: int) -> sparse.csr_array:
    """Undoes the mean response, sinc^6, of the shift and the spline in u, to fourth order."""
    taps = np.array([13, -112, 438, -112, 13]) / 240
    return sparse.diags_array(taps, offsets=-np.arange(5), shape=(size + 4, size), format="csr")


@kernel
def _stack(
    source: Samples,
    source_spans: Indices,
    target: Samples,
    target_spans: Indices,
    moveouts: _Table,
    rates: _Table,
    lags: _Table,
    first: int,
    stop: int,
) -> None:
    """In each octave, target[row](i) = sum of source[k](i + lag + rate moveouts[row, k])."""
    for octave in range(len(rates)):
        (low, high), (begin, end) = source_spans[octave], target_spans[octave]
        rate = rates[octave]
        for tile in range(0, len(source), _TILE):
            for at in range(begin, end, _BLOCK):
                start = low + lags[octave] + at - begin
                for row in range(first, stop):
                    to = row * target.shape[1] + at
                    a, b = load(target, to), load(target, to + LANES)
                    c, d = load(target, to + 2 * LANES), load(target, to + 3 * LANES)
                    for other in range(tile, min(tile + _TILE, len(source))):
                        place = start + rate * moveouts[row, other]
                        if low - _BLOCK < place < high:
                            whole = int(place)
                            near, late = other * source.shape[1] + whole, splat(place - whole)
                            a = _add_between(a, source, near, late)
                            b = _add_between(b, source, near + LANES, late)
                            c = _add_between(c, source, near + 2 * LANES, late)
                            d = _add_between(d, source, near + 3 * LANES, late)
                    for part, total in enumerate((a, b, c, d)):
                        store(target, to + part * LANES, total)


@helper
def _add_between(total: Vector, source: Samples, at: int, late: Vector) -> Vector:
    return total + (splat(1.0) - late) * load(source, at) + late * load(source, at + 1)
