"""The curvelet transform of a gather, in two or three dimensions, a few panels at a time."""

import threading
from collections.abc import Callable, Sequence
from functools import cached_property
from math import ceil, prod
from typing import NamedTuple, TypeVar

import numpy as np

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.kernels.team import ALONE, Team
from rsfdeblend.transforms.fft import fast_length
from rsfdeblend.transforms.wedges import Complex, Frame, build_frame

Result = TypeVar("Result")


class _Layout(NamedTuple):
    wedges: tuple[int, ...]
    padding: int  # traces
    coefficients: int  # float32 numbers per sample of the band, as measured
    building: int  # the same while the package makes the windows


_LAYOUTS = {1: _Layout((6, 6, 12), 16, 7, 90), 2: _Layout((3, 3, 6), 8, 17, 50)}  # by trace axes
_TIME_PADDING = 32  # samples
_BATCH = 2**18  # samples of small panels that are transformed together
_BUILDING = threading.Lock()


class Curvelets:
    """Traces of `shape` as a sum of curvelets over time and the one or two trace `axes`.

    The model is (panel, coefficient, real and imaginary part), with a panel for each index of the
    other axes. forward(adjoint(x)) is x, without its frequencies above `top` (cycles per sample);
    the scales are octaves down from there. `wedges` counts, for each scale but the lowest, the
    directions per quadrant in multiples of 3, and they `overlap` by up to half of their width on
    each side. Nothing large is made before the first use of the model's shape or of an atom.
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        axes: Sequence[int],
        team: Team = ALONE,
        *,
        top: float = 0.5,
        wedges: Sequence[int] | None = None,
        overlap: float = 0.5,
    ) -> None:
        assert len(axes) in _LAYOUTS
        long = [axis for axis in sorted(axes) if shape[axis] > 1] or [axes[0]]
        others = [axis for axis in range(len(shape) - 1) if axis not in long]
        self.data_shape, self._team = shape, team
        self._order = (*others, *long, len(shape) - 1)
        self.panels = prod(shape[axis] for axis in others)
        self.panel_shape = (*(shape[axis] for axis in long), shape[-1])
        self._layout = _LAYOUTS[len(long)]
        padded = [shape[axis] + self._layout.padding for axis in long]
        # The package centres its windows by a shift of a quarter of each size.
        self.periods = tuple(4 * fast_length(n / 4) for n in (*padded, shape[-1] + _TIME_PADDING))
        band = min(4 * max(ceil(top * self.periods[-1] / 2), 4), self.periods[-1])
        self._design = band, tuple(wedges or self._layout.wedges), overlap
        self._band_size = prod(self.periods[:-1]) * band
        self._batch = min(max(_BATCH // prod(self.periods), 1), self.panels)

    @cached_property
    def frame(self) -> Frame:
        with _BUILDING:
            return build_frame(self.periods, *self._design)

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
