"""Settles the line, the velocity model and the wavelet, in metres, and the axes of the images."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import floor

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.apps.lsm.options import LsmOptions
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axes import Layout, grid_of, is_moving, sizes
from rsfdeblend.inputs.coordinates.metres import Distance, Units
from rsfdeblend.inputs.tables import read_finite
from rsfdeblend.inputs.wavelets import read_wavelet
from rsfdeblend.methods.lsm_choice import ricker_wavelet
from rsfdeblend.options import require_band
from rsfdeblend.rsf import Axis, Call, Header, Reader
from rsfdeblend.transforms.grid import Grid
from rsfdeblend.transforms.migration_model import Line, Velocity
from rsfdeblend.transforms.wavelet import Wavelet


def as_line(options: LsmOptions) -> LsmOptions:
    """Whichever of shots and receivers comes first, a gather holds both."""
    return replace(options, along=options.along or (2, max(options.shotaxis or 3, 3)))


class MigrationSetup:
    """For the gathers of `layout`, from the file `source`. `image` is a header with its axes."""

    def __init__(
        self,
        options: LsmOptions,
        call: Call,
        layout: Layout,
        source: str,
        image: Header | None = None,
    ) -> None:
        if len(layout.cube.block) != 1 or len(layout.shape) != 3:
            raise InputError(
                "migration needs a 2D line, with one axis of shots and one of receivers; "
                "give times= of one axis, and name both axes in along= or leave it out"
            )
        *traces, time = layout.axes
        self.time, self.shots = grid_of(time), traces[1]
        require_band(options.fmax, time)
        self.wavelet = _wavelet(options, call, time)

        model = call.open("velocity", options.velocity)
        self._units = Units([*traces, *model.axes[:2]], partial(options.contradicted, call))
        receivers, shots = self._units.of_line(layout, source)
        self.metres = shots.metres  # in the unit of the parameters
        moving = is_moving(options.spread, receivers.axis)
        self.line = Line(
            shots.grid.positions, receivers.grid.positions, moving,
            options.sz * self.metres, options.gz * self.metres,
        )  # fmt: skip

        depth, x = self._plane(model.header)
        self.velocity = Velocity(self._speeds(model), depth.grid, x.grid if x.axis.n > 1 else None)
        if self.velocity.x:
            self._check_cover(self.velocity.x, model.name, call)
        else:
            x = self._under_line(receivers, depth)
        if image:
            self.depth, self.x = self._plane(image)
        else:
            self.depth = self._resampled(depth, options.dz, "Depth")
            self.x = self._resampled(x, options.dx, "Distance")

    def in_metres(self, parameter: float | None) -> float | None:
        return None if parameter is None else parameter * self.metres

    def require_in_image(self, line: Line, refuse: Callable[[str], None]) -> None:
        """For a `line` whose spread the data showed to move, after the image's axes were set."""
        middles = line.shots + np.mean(line.receivers) / 2
        first, last = self.x.grid.positions[[0, -1]]
        if self.velocity.x is None and not (first <= middles.min() and middles.max() <= last):
            refuse("each receiver keeps its offset, which moves the image; give spread=moving")

    def image_axes(self, stacked: bool) -> tuple[Axis, ...]:
        return (self.depth.axis, self.x.axis, self.shots)[: 2 if stacked else 3]

    def _plane(self, header: Header) -> list[Distance]:
        axes = {number: header.axis(number) for number in (1, 2)}
        if "d1" not in header or not all(axis.d > 0 for axis in axes.values()):
            raise InputError(f"{header.source} needs steps above 0; set them by sfput d1= d2=")
        return self._units.distances(axes, header.source)

    def _speeds(self, model: Reader) -> NDArray[np.float64]:
        if any(axis.n > 1 for axis in model.axes[2:]):
            raise InputError(f"{model.name} holds {sizes(model.axes)} values; give one section")
        values = read_finite(model, "velocities").reshape(-1, model.axes[0].n)
        if values.min() <= 0:
            raise InputError(f"{model.name} has a value of {values.min():g}; give velocities")
        return self._units.speeds(values if len(values) > 1 else values[0], model.header)

    def _check_cover(self, x: Grid, name: str, call: Call) -> None:
        first, last = x.positions[[0, -1]]
        low, high = self.line.extent()
        where = (
            f"the line lies from x={low:g} to {high:g} m, and {name} from {first:g} to {last:g} m"
        )
        if np.mean(np.abs(self.line.shots - (first + last) / 2) <= (last - first) / 2 + x.d) < 0.5:
            raise InputError(f"{where}; give both one origin, and check their units")
        if low < first - x.d or high > last + x.d:
            call.warn(f"{where}; its edges are continued")

    def _under_line(self, receivers: Distance, depth: Distance) -> Distance:
        """The x axis that a profile lacks."""
        low, high = self.line.extent()
        step = abs(receivers.grid.d) if receivers.axis.n > 1 else depth.grid.d
        count, unit = floor((high - low) / step + 1e-6) + 1, depth.metres
        return Distance(Axis(count, low / unit, step / unit, "", depth.axis.unit), unit)

    def _resampled(self, given: Distance, step: float | None, label: str) -> Distance:
        axis = given.axis
        if step:
            step *= self.metres / given.metres
            axis = replace(
                axis, n=floor(min((axis.n - 1) * axis.d / step + 1e-6, 1e18)) + 1, d=step
            )
        return replace(given, axis=replace(axis, label=axis.label or label))


def _wavelet(options: LsmOptions, call: Call, time: Axis) -> Wavelet | None:
    if options.freq is None:
        return read_wavelet(call, options.wavelet, time) if options.wavelet else None
    if not 1 / (time.n * time.d) <= options.freq <= 0.25 / time.d:
        raise InputError(
            f"freq={options.freq:g} does not suit these traces; give from "
            f"{1 / (time.n * time.d):.3g} to {0.25 / time.d:.3g} Hz"
        )
    return ricker_wavelet(options.freq, time.d)
