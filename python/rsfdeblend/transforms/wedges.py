"""The tight frame of curvelets on a periodic panel, with the windows of the `curvelets` package.

The package builds the uniform discrete curvelet transform (Nguyen and Chauris, 2010). It samples a
wedge at fixed steps, which is silently wrong unless they divide the sizes and the windows barely
overlap. Here each wedge is wrapped onto a lattice that just holds it (Candes et al., 2006). That is
exact for any overlap, and wide overlaps make the compact atoms that separation needs.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from math import prod
from typing import TypeVar, cast

import numpy as np
import scipy.fft
from curvelets.numpy import UDCT, SparseWindow
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.kernels.compiling import kernel
from rsfdeblend.kernels.team import Team
from rsfdeblend.transforms.fft import fast_length

Complex = NDArray[np.complex64]
Result = TypeVar("Result")

_FAINTEST = 0.02  # windows are cut there, and then normalised; their tails would widen the lattices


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


@lru_cache(maxsize=2)  # the gathers of a run share it
def build_frame(
    periods: tuple[int, ...], band: int, wedges: tuple[int, ...], overlap: float
) -> Frame:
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
    joined = [_contiguous(index, n) for index, n in zip(indices, window.shape, strict=True)]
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


def _contiguous(index: Indices, period: int) -> Indices:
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
