"""One dataset's traces in the order and the weights of another's, as their headers tell."""

from copy import copy
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray
from scipy.spatial import KDTree

from rsfdeblend.arrays import Flags, Indices, Samples
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.segy.headers import DUMMY, TraceHeaders
from rsfdeblend.rsf import Axis, Reader, shape_of

_SAME_PLACE = 1.5  # in the unit of the coordinates, which scalco=1 rounds to
_METRES_PER_DEGREE = 111_000
_APART = 10  # what a step in a number counts for
_UNRELATED = 1e9  # what another component counts for, between surveys
_FEWEST_PAIRS = 0.5  # of the traces of the survey that has fewer
# Tried in turn: traces at the same places may still differ in these.
_NUMBERS = (), ("fldr",), ("tracf",), ("fldr", "tracf")


def in_order_of(wanted: TraceHeaders, data: Reader, own: TraceHeaders) -> Reader:
    """`data` have their `own` headers. Without any places, they are taken to be in order."""
    if own.count != wanted.count:
        raise InputError(
            f"{own.name} has {own.count} traces, and {wanted.name} {wanted.count}; compare the "
            "same traces"
        )
    if (order := _order(wanted, own)) is None:
        raise InputError(
            f"the traces of {own.name} do not match those of {wanted.name} in sx, sy, gx, gy and "
            "trid; compare the same traces"
        )
    return _taken(wanted, data, own, order)


def as_repeat_of(wanted: TraceHeaders, data: Reader, own: TraceHeaders) -> tuple[Reader, Flags]:
    """The same for another survey, whose places may be a little off. Also, which traces it has.

    The others are zero. Two traces are a pair if each is the nearest to the other.
    """
    is_as_long = (own.count, own.total) == (wanted.count, wanted.total)
    if is_as_long and (order := _order(wanted, own)) is not None:
        return _taken(wanted, data, own, order), np.ones(wanted.total, bool)
    sought, given = _places(wanted, _UNRELATED), _places(own, _UNRELATED)
    distances, order = KDTree(given).query(sought)
    tree = KDTree(sought)
    pairs = tree.query(given)[1][order] == np.arange(wanted.count)
    pairs &= distances < tree.query(sought, [2])[0].ravel()
    if pairs.sum() < _FEWEST_PAIRS * min(wanted.count, own.count):
        raise InputError(
            f"only {pairs.sum()} traces of {own.name} repeat one of {wanted.name} in sx, sy, gx, "
            "gy and trid; give a survey of the same places, on the same map"
        )
    powers = wanted.columns("trwf")[0] - own.columns("trwf")[0][order]
    rows, gains = np.zeros(wanted.total, np.int64), np.zeros(wanted.total, np.float32)
    with np.errstate(over="ignore"):
        rows[wanted.in_file] = own.in_file[order]
        gains[wanted.in_file] = np.where(pairs, np.exp2(powers), 0)
    return _Reordered(data, rows, gains), gains != 0


def only(data: Reader, kept: Flags) -> Reader:
    """With zeros in the other traces."""
    return _Reordered(data, np.arange(len(kept)), kept.astype(np.float32))


def _taken(wanted: TraceHeaders, data: Reader, own: TraceHeaders, order: Indices) -> Reader:
    powers = wanted.columns("trwf")[0] - own.columns("trwf")[0][order]
    if not (powers.any() or (np.diff(order) != 1).any()):
        return data
    with np.errstate(over="ignore"):  # refused when the samples are read
        return _Reordered(data, order, np.exp2(powers).astype(np.float32))


def _order(wanted: TraceHeaders, own: TraceHeaders) -> Indices | None:
    places = [_places(headers) for headers in (wanted, own)]
    has_places = all(one[:, :-1].any() for one in places)
    if not has_places or abs(places[0] - places[1]).max() <= _SAME_PLACE:
        return np.arange(own.count)
    for keys in _NUMBERS:
        sought, given = (
            np.column_stack([one, *(_APART * headers.columns(*keys) if keys else ())])
            for one, headers in zip(places, (wanted, own), strict=True)
        )
        distances, order = KDTree(given).query(sought, p=np.inf)
        if distances.max() <= _SAME_PLACE and len(np.unique(order)) == own.count:
            return np.asarray(order, np.int64)
    return None


def _places(headers: TraceHeaders, apart: float = _APART) -> NDArray[np.float64]:
    """A row for each trace: its shot, its receiver, and its component."""
    unit = _METRES_PER_DEGREE if headers.has_angles else 1
    (trid,) = headers.columns("trid")
    places = unit * headers.stated_places("sx", "sy", "gx", "gy")
    return np.column_stack([*places, apart * trid * (trid > DUMMY)])


class _Reordered(Reader):
    """It is read in whole traces."""

    seekable = True
    storage = None

    def __init__(self, data: Reader, order: Indices, gains: Samples) -> None:
        self._data, self._order, self._gains, self._position = data, order, gains, 0
        self.name, self.header, self.axes = data.name, data.header, data.axes
        self.shape, self.size, self.dtype = data.shape, data.size, data.dtype
        if (size := len(order) * data.axes[0].n) != data.size:
            self.axes = (data.axes[0], Axis(len(order), label="Trace"))
            self.shape, self.size = shape_of(self.axes), size

    def __copy__(self) -> "_Reordered":
        """With a position of its own, also in the data."""
        return _Reordered(copy(self._data), self._order, self._gains)

    def seek(self, sample: int) -> None:
        self._position = sample

    def read(self, count: int, dtype: DTypeLike | None = None) -> NDArray[Any]:
        nt = self.axes[0].n
        first, traces = self._position // nt, np.empty((count // nt, nt), dtype or self.dtype)
        for place, trace in enumerate(traces, first):
            self._data.seek(int(self._order[place]) * nt)
            trace[:] = self._data.read(nt) * self._gains[place]
        self._position += count
        return traces.ravel()
