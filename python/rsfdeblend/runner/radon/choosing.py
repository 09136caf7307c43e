"""Settles the transform from the parameters, and from the data or a model's header."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.kernels.team import Team
from rsfdeblend.memory import require_memory
from rsfdeblend.methods.geometry import line_positions, trace_grids
from rsfdeblend.methods.radon_choice import choose_radon, default_shifts
from rsfdeblend.rsf import Axis, Call
from rsfdeblend.runner.grids import odd_velocity, regridded, require_band, widened
from rsfdeblend.runner.positions import Positions
from rsfdeblend.runner.radon.keys import even_grid
from rsfdeblend.runner.radon.options import Family, RadonOptions
from rsfdeblend.runner.wavelets import read_wavelet
from rsfdeblend.transforms.grid import Grid
from rsfdeblend.transforms.radon import SLOPED, WITH_APEXES, Kind, Radon

_PLAIN_PERIOD = 10  # samples; it spaces the slopes of adj=y, which must not depend on the data
_FEW_TRACES = 24  # under which interference often outweighs the moveout in a scan


class Chooser:
    def __init__(self, options: RadonOptions, family: Family, kind: Kind, call: Call, time: Axis):
        self.kind, self._options, self._family, self._time = kind, options, family, time
        self._warn, self._warned = call.warn, False
        speeds = options.nv, options.v0, options.dv
        if kind in SLOPED:
            options.refuse(("nv", "v0", "dv"), f"is not for type={kind}, which takes np=")
        elif any(value is not None for value in family.slopes):
            raise InputError(f"np=, p0= and dp= are not for type={kind}; give vel=, or nv= v0= dv=")
        if kind not in WITH_APEXES:
            options.refuse(("na", "a0", "da"), f"is not for type={kind}, which has no apexes")
        elif family.origin is not None:
            raise InputError(f"origin= is not for type={kind}, which has apexes; leave it out")
        if options.tau0 and max(options.tau0) > time.o + time.n * time.d:
            raise InputError(f"tau0={max(options.tau0):g} is after the last sample; give seconds")
        require_band(options.fmax, time)
        if kind not in ("aashrt", "stolt"):
            options.refuse(("tau0",), "is for type=aashrt")
        self._n, self._o, self._d = family.slopes if kind in SLOPED else speeds
        self._listed = None if kind in SLOPED else options.vel
        if self._n is not None and self._o is not None and (self._d or self._n == 1):
            self._listed = _values(Grid(self._n, self._o, self._d or 0))
        self._wavelet = read_wavelet(call, options.wavelet, time) if options.wavelet else None

    def for_gather(
        self,
        combed: Samples,
        positions: Positions,
        number: int,
        along: Sequence[int],
        threads: int,
        say: Callable[[str], None],
    ) -> Radon:
        options, sloped, time = self._options, self.kind in SLOPED, self._time
        plain, places = options.adj is not None, positions.of_gather(number)
        shared = plain or options.model is not None  # by all gathers, in a model that users read
        with Team(threads) as team:
            radon = choose_radon(
                self.kind, combed, places, time.d,
                first_time=time.o,
                along=along,
                vel=options.vel if sloped else self._listed,
                slopes=self._listed if sloped else None,
                origin=self._family.origin or 0.0 if shared else self._family.origin,
                period=_PLAIN_PERIOD * time.d if plain else None,
                wavelet=not plain and options.spectrum is not False,
                team=team,
            )  # fmt: skip
        if shared:
            radon = replace(radon, apexes=widened(radon.apexes, places, positions.extent))
        radon = self.adjusted(replace(radon, fmax=None) if plain else radon)
        if self._listed is None:
            across = max(
                grid.n for grid in trace_grids(line_positions(places, combed.shape[:-1], along)[0])
            )
            doubt = self.kind not in SLOPED and across < _FEW_TRACES
            advice = f", a guess from only {across} traces across; give vel=" if doubt else ""
            say(f"chose {_as_parameters(radon)}{advice}")
        self.check_geometry(radon, places)
        return radon

    def adjusted(self, radon: Radon) -> Radon:
        """With all that the parameters give."""
        options = self._options
        shifts = options.tau0 or radon.shifts
        if self._family.shifted and not shifts:
            shifts = tuple(default_shifts("aashrt", radon.time))
        return replace(
            radon,
            values=self._listed or self._resampled(radon.values),
            apexes=regridded(radon.apexes, options.na, options.a0, options.da),
            shifts=shifts,
            origin=radon.origin if self._family.origin is None else self._family.origin,
            fmax=options.fmax or radon.fmax,
            wavelet=self._wavelet or (None if options.spectrum is False else radon.wavelet),
        )

    def check_geometry(self, radon: Radon, positions: NDArray[np.float64]) -> None:
        """Warns once."""
        if self._warned or positions.shape[-2] < 2:
            return
        spacing = float(np.median(np.linalg.norm(np.diff(positions, axis=-2), axis=-1)))
        speeds = self._options.vel if self.kind in SLOPED else radon.values
        spread, middle = np.ptp(positions), (positions.min() + positions.max()) / 2
        spreads_away = 0.25 if self.kind == "linear" and self._options.adj is None else 10
        if speeds and (doubt := odd_velocity(min(speeds), spacing, self._time.d)):
            problem = doubt
        elif not radon.apexes and abs(middle - radon.origin) > spreads_away * spread > 0:
            problem = (
                f"tau is the time at x={radon.origin:g}, but the traces lie around {middle:g}, so "
                "dipping events can fall outside the model; origin= moves that point"
            )
        else:
            return
        self._warned = True
        self._warn(problem)

    def _resampled(self, values: tuple[float, ...]) -> tuple[float, ...]:
        """Whatever of the count, the origin and the step is not given keeps the range."""
        if (self._n, self._o, self._d) == (None, None, None):
            return values
        first = min(values) if self._o is None else self._o
        extent = max(max(values) - first, 0) or max(values) - min(values)
        if self._d is None:
            count = self._n or len(values)
            return _values(Grid(count, first, extent / max(count - 1, 1)))
        count = self._n or round(min(extent / self._d, 1e18)) + 1
        advice = f"give a larger step, {'dp=' if self.kind in SLOPED else 'dv='}"
        require_memory(count * self._time.n, f"a model of {count} curves", advice)
        return _values(Grid(count, first, self._d))


def _values(grid: Grid) -> tuple[float, ...]:
    return tuple(grid.positions.tolist())


def _as_parameters(radon: Radon) -> str:
    grid = even_grid(radon.values)
    if radon.kind in SLOPED and grid:
        return f"np={grid.n} p0={grid.o:.9g} dp={grid.d:.9g}"
    if grid and grid.n > 8:
        return f"nv={grid.n} v0={grid.o:.9g} dv={grid.d:.9g}"
    return "vel=" + ",".join(f"{value:.9g}" for value in radon.values)
