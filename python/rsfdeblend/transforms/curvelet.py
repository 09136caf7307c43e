"""Curvelets in two or three dimensions: a tight frame, with the windows of the `curvelets` package.

The package builds the uniform discrete curvelet transform (Nguyen and Chauris, 2010). It samples a
wedge at fixed steps, which is silently wrong unless they divide the sizes and the windows barely
overlap. Here each wedge is wrapped onto a lattice that just holds it (Candes et al., 2006). That is
exact for any overlap, and wide overlaps make the compact atoms that separation needs.
"""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import ceil, prod
from typing import NamedTuple, TypeVar, cast

import numpy as np
import scipy.fft
from curvelets.numpy import UDCT, SparseWindow
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.kernels.compiling import kernel
from rsfdeblend.kernels.team import ALONE, Team
from rsfdeblend.transforms.fft import fast_length

Complex = NDArray[np.complex64]
Result = TypeVar("Result")


class _Layout(NamedTuple):
    wedges: tuple[int, ...]
    padding: int  # traces
    coefficients: int  # float32 numbers per sample of the band, as measured
    building: int  # the same while the package makes the windows


_LAYOUTS = {1: _Layout((6, 6, 12), 16, 7, 90), 2: _Layout((3, 3, 6), 8, 17, 50)}  # by trace axes
_TIME_PADDING = 32  # samples
_FAINTEST = 0.02  # windows are cut there, and then normalised; their tails would widen the lattices
_BATCH = 2**18  # samples of small panels that are transformed together
_BUILDING = threading.Lock()


@dataclass(frozen=True)
class Wedge:
    """The atoms of one scale and direction, which lie on a `lattice` over the padded panel.

    Entry j of the window links `cells[j]` of a panel's spectrum to `places[j]` of the lattice's
    spectrum. A negative weight marks a negative frequency, whose cell holds the conjugate.
    """

    lattice: tuple[int, ...]
    cells: NDArray[np.uint32]
    places: NDArray[np.uint32]
    weights: Samples
    norm: float  # of a complex atom: the rms of its coefficient for white noise of unit rms

    def analyse(self, spectra: Complex) -> Complex:
        """The coefficients, (panel, *lattice)."""
        wrapped = np.zeros((len(spectra), *self.lattice), np.complex64)
        _wrap(_rows(spectra), self.cells, self.places, self.weights, _rows(wrapped))
        axes = range(1, wrapped.ndim)
        return cast(Complex, scipy.fft.ifftn(wrapped, axes=axes, norm="ortho", overwrite_x=True))


@dataclass(frozen=True)
class Frame:
    """The wedges of periodic panels of shape `periods`. Arrays have a first axis of panels."""

    periods: tuple[int, ...]
    frequencies: int  # that the wedges cover, from zero
    wedges: tuple[Wedge, ...]

    def spectra(self, panels: Samples) -> Complex:
        """Smaller panels are padded with zeros."""
        band = scipy.fft.rfft(panels, self.periods[-1], norm="ortho")[..., : self.frequencies]
        axes = range(1, len(self.periods))
        return np.ascontiguousarray(scipy.fft.fftn(band, self.periods[:-1], axes, "ortho"))

    def each_wedge(self, work: Callable[[int], Result], team: Team) -> list[Result]:
        """`work` of each wedge's number. Dealing them in turn evens out the scales' sizes."""
        numbers, results = range(len(self.wedges)), {}

        def deal(first: int, stop: int) -> None:
            results.update({n: work(n) for n in numbers if first <= n % team.size < stop})

        team.share(team.size, deal)
        return [results[n] for n in numbers]

    def synthesise(
        self, count: int, coefficients: Callable[[int], Complex | None], team: Team
    ) -> Samples:
        """`count` panels from each wedge's `coefficients`, which it overwrites; None is zeros."""

        def wrapped(number: int) -> Complex | None:
            if (values := coefficients(number)) is None:
                return None
            axes = range(1, values.ndim)
            return cast(Complex, scipy.fft.fftn(values, axes=axes, norm="ortho", overwrite_x=True))

        spectra = np.zeros((count, *self.periods[:-1], self.frequencies), np.complex64)
        for wedge, values in zip(self.wedges, self.each_wedge(wrapped, team), strict=True):
            if values is not None:
                _unwrap(_rows(spectra), wedge.cells, wedge.places, wedge.weights, _rows(values))
        spectra[..., 1 : self.periods[-1] // 2] *= 0.5  # irfft counts these frequencies twice
        axes = range(1, len(self.periods))
        band = scipy.fft.ifftn(spectra, axes=axes, norm="ortho", overwrite_x=True)
        panels: Samples = scipy.fft.irfft(band, self.periods[-1], norm="ortho")
        return panels


class Curvelets:
    """Traces of `shape` as a sum of curvelets over time and the one or two trace axes `along`.

    The model is (panel, coefficient, real and imaginary part), with a panel for each index of the
    other axes. forward(adjoint(x)) is x, without its frequencies above `top` (cycles per sample);
    the scales are octaves down from there. `wedges` counts, for each scale but the lowest, the
    directions per quadrant in multiples of 3, and they `overlap` by up to half of their width on
    each side. Nothing large is made before the first use of the model's shape or of an atom.
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        along: Sequence[int],
        team: Team = ALONE,
        *,
        top: float = 0.5,
        wedges: Sequence[int] | None = None,
        overlap: float = 0.5,
    ) -> None:
        assert len(along) in _LAYOUTS
        axes = [axis for axis in sorted(along) if shape[axis] > 1] or [along[0]]
        others = [axis for axis in range(len(shape) - 1) if axis not in axes]
        self.data_shape, self._team = shape, team
        self._order = (*others, *axes, len(shape) - 1)
        self.panels = prod(shape[axis] for axis in others)
        self.panel_shape = (*(shape[axis] for axis in axes), shape[-1])
        self._layout = _LAYOUTS[len(axes)]
        padded = [shape[axis] + self._layout.padding for axis in axes]
        # The package centres its windows by a shift of a quarter of each size.
        self.periods = tuple(4 * fast_length(n / 4) for n in (*padded, shape[-1] + _TIME_PADDING))
        band = min(4 * max(ceil(top * self.periods[-1] / 2), 4), self.periods[-1])
        self._design = band, tuple(wedges or self._layout.wedges), overlap
        self._band_size = prod(self.periods[:-1]) * band
        self._batch = min(max(_BATCH // prod(self.periods), 1), self.panels)

    @cached_property
    def frame(self) -> Frame:
        with _BUILDING:
            return _frame(self.periods, *self._design)

    @cached_property
    def _bounds(self) -> Indices:
        return np.cumsum([0, *(prod(wedge.lattice) for wedge in self.frame.wedges)])

    @property
    def model_shape(self) -> tuple[int, ...]:
        return self.panels, int(self._bounds[-1]), 2

    @property
    def norms(self) -> Samples:
        """Of each complex atom, padding included. Its two parts have half of the energy each."""
        norms = np.array([wedge.norm for wedge in self.frame.wedges], np.float32)
        return np.repeat(norms, np.diff(self._bounds))

    @property
    def model_size(self) -> int:
        """An estimate from above of the float32 numbers in a model."""
        return self.panels * self._layout.coefficients * self._band_size

    @property
    def working_size(self) -> int:
        """The same for what it holds, besides a model and traces, while it is built or works."""
        coefficients = self._layout.coefficients * self._band_size
        busy = min(self._team.size * self._batch, self.panels)
        working = (2 + busy) * coefficients + 4 * busy * prod(self.periods)
        return max(self._layout.building * self._band_size, working + 2 * prod(self.data_shape))

    def to_panels(self, traces: Samples) -> Samples:
        return traces.transpose(self._order).reshape(self.panels, *self.panel_shape)

    def from_panels(self, panels: Samples) -> Samples:
        """Traces of `shape` from panels, which may be padded."""
        cut = panels[:, *map(slice, self.panel_shape)]
        ordered = cut.reshape([self.data_shape[axis] for axis in self._order])
        return ordered.transpose(np.argsort(self._order))

    def each_batch(self, work: Callable[[slice, Team], Result]) -> list[Result]:
        """`work` of a few panels at a time, with the threads that are left for their wedges."""
        batches = [slice(n, n + self._batch) for n in range(0, self.panels, self._batch)]
        if len(batches) < 2 * self._team.size:
            return [work(batch, self._team) for batch in batches]

        def share(first: int, stop: int) -> list[Result]:
            return [work(batch, ALONE) for batch in batches[first:stop]]

        return [result for part in self._team.share(len(batches), share) for result in part]

    def forward(self, model: Samples) -> Samples:
        model = np.ascontiguousarray(model, np.float32).reshape(self.model_shape)
        panels = np.empty((self.panels, *self.panel_shape), np.float32)

        def synthesise(batch: slice, team: Team) -> None:
            part = model[batch]
            padded = self.frame.synthesise(
                len(part), lambda n: self._of_wedge(part, n).copy(), team
            )
            panels[batch] = padded[:, *map(slice, self.panel_shape)]

        self.each_batch(synthesise)
        return np.ascontiguousarray(self.from_panels(panels))

    def adjoint(self, data: Samples) -> Samples:
        panels = self.to_panels(np.asarray(data, np.float32))
        model = np.empty(self.model_shape, np.float32)

        def analyse(batch: slice, team: Team) -> None:
            spectra = self.frame.spectra(panels[batch])

            def store(n: int) -> None:
                self._of_wedge(model[batch], n)[...] = self.frame.wedges[n].analyse(spectra)

            self.frame.each_wedge(store, team)

        self.each_batch(analyse)
        return model

    def _of_wedge(self, model: Samples, number: int) -> Complex:
        """A view of that wedge's coefficients."""
        values = model.view(np.complex64)[:, self._bounds[number] : self._bounds[number + 1], 0]
        return values.reshape(len(model), *self.frame.wedges[number].lattice)


@lru_cache(maxsize=2)  # the gathers of a run share it
def _frame(periods: tuple[int, ...], band: int, wedges: tuple[int, ...], overlap: float) -> Frame:
    """The windows cover the `band` frequencies nearest to zero, of both signs."""
    # Given as a table, the wedges escape the check of the overlap, which logs a warning.
    windows = UDCT(
        (*periods[:-1], band),
        angular_wedges_config=np.outer(wedges, np.ones(len(periods), int)),
        window_overlap=overlap,
        window_threshold=_FAINTEST,
    ).windows
    # Above the lowest scale a window also stands for its mirror image, hence twice the energy.
    made = [
        _wedge(window, axis, 2**0.5 if scale else 1.0)
        for scale, cones in enumerate(windows)
        for axis, cone in enumerate(cones)
        for window in cone
        if window.size
    ]
    return Frame(periods, band // 2 + 1, tuple(made))


def _wedge(window: SparseWindow, radial: int, gain: float) -> Wedge:
    """The lattice spans the window on its `radial` axis, and its widest section on the others."""
    indices = np.unravel_index(window.indices, window.shape)
    joined = [_joined(index, n) for index, n in zip(indices, window.shape, strict=True)]
    section = joined[radial] - joined[radial].min()
    lattice = tuple(
        fast_length(int(section.max()) + 1 if axis == radial else _widest(index, section))
        for axis, index in enumerate(joined)
    )
    band = window.shape[-1]
    negative = indices[-1] > band // 2
    sign = np.where(negative, -1, 1)
    mirrored = (*(sign * index for index in indices[:-1]), sign * indices[-1] % band)
    cells = np.ravel_multi_index(mirrored, (*window.shape[:-1], band // 2 + 1), mode="wrap")
    places = np.ravel_multi_index(joined, lattice, mode="wrap")
    weights = (gain * sign * window.values).astype(np.float32)
    norm = gain * float(np.sum(window.values**2) / prod(lattice)) ** 0.5
    return Wedge(lattice, cells.astype(np.uint32), places.astype(np.uint32), weights, norm)


def _joined(index: Indices, period: int) -> Indices:
    """Periodic indices, with those beyond the widest gap between them made negative."""
    used = np.flatnonzero(np.bincount(index))
    last = used[np.argmax(np.diff(used, append=used[0] + period))]
    return np.where(index > last, index - period, index)


def _widest(index: Indices, section: Indices) -> int:
    low, high = (np.full(section.max() + 1, start) for start in (index.max(), index.min()))
    np.minimum.at(low, section, index)
    np.maximum.at(high, section, index)
    return int((high - low).max()) + 1


def _rows(panels: Complex) -> Complex:
    return panels.reshape(len(panels), -1)


@kernel
def _wrap(
    spectra: Complex,
    cells: NDArray[np.uint32],
    places: NDArray[np.uint32],
    weights: Samples,
    wrapped: Complex,
) -> None:
    for panel in range(len(spectra)):
        for j, weight in enumerate(weights):
            value = spectra[panel, cells[j]]
            wrapped[panel, places[j]] = complex(abs(weight) * value.real, weight * value.imag)


@kernel
def _unwrap(
    spectra: Complex,
    cells: NDArray[np.uint32],
    places: NDArray[np.uint32],
    weights: Samples,
    wrapped: Complex,
) -> None:
    for panel in range(len(spectra)):
        for j, weight in enumerate(weights):
            value = wrapped[panel, places[j]]
            spectra[panel, cells[j]] += complex(abs(weight) * value.real, weight * value.imag)
