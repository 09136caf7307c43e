"""Where the shots and receivers of a synthetic survey are, and how its traces are ordered."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rsfdeblend import ranges
from rsfdeblend.arrays import Indices
from rsfdeblend.arrays import Points as Places
from rsfdeblend.errors import InputError
from rsfdeblend.synthetic.events import Points

MOST_TIME_SAMPLES = 1 << 22  # over an hour at 1 ms
MOST_SAMPLES = 1 << 38  # 1 TiB
TRACE_SAMPLES = ranges.Range(least=1, most=MOST_TIME_SAMPLES, whole=True)


@dataclass(frozen=True)
class Sampling:
    """One regular axis: `n` values from the origin `o` in steps of `d`."""

    n: int
    o: float
    d: float
    label: str
    unit: str


@dataclass(frozen=True)
class Geometry:
    """A fixed spread under a line or a grid of shots.

    Attributes:
        nt, dt: Samples per trace and their interval in seconds; traces start at time 0.
        nx, ny: Shots along x, and lines of them along y.
        nz: Sources under each other at every shot position: 2 for over/under.
        nr: Receivers, along x at the surface, or down a well at x = y = 0 if `well`.
        dx, dy, dz, dr: Their spacings in metres; `dy` and `dr` default to `dx`.
        ox, oy, oz, r0: The first position on each axis. None centres the axis on 0.
    """

    nt: int
    dt: float
    nx: int
    dx: float
    ox: float | None = None
    ny: int = 1
    dy: float | None = None
    oy: float | None = None
    nz: int = 1
    dz: float = 4.0
    oz: float = 0.0
    nr: int = 1
    dr: float | None = None
    r0: float | None = None
    well: bool = False

    def __post_init__(self) -> None:
        TRACE_SAMPLES.require(nt=self.nt)
        ranges.DURATION.require(dt=self.dt)
        ranges.COUNT.require(nx=self.nx, ny=self.ny, nz=self.nz, nr=self.nr)
        ranges.SPACING.require(dx=self.dx, dz=self.dz)
        ranges.SPACING.require_given(dy=self.dy, dr=self.dr)
        ranges.POSITION.require_given(ox=self.ox, oy=self.oy, r0=self.r0)
        ranges.REACH.require(oz=self.oz)
        if math.prod(map(int, (self.nt, self.nx, self.ny, self.nz, self.nr))) > MOST_SAMPLES:
            raise InputError(
                "the survey would be larger than 1 TiB; lower nt=, nx=, ny=, nz= or nr="
            )
        if self.nz > 1 and self.oz == 0:
            raise InputError(f"oz={self.oz:g} is not under water; give the upper source's depth")

    @property
    def duration(self) -> float:
        """Seconds per trace."""
        return self.nt * self.dt

    @property
    def axes(self) -> tuple[Sampling, ...]:
        """Time, shot x, shot y, source depth, receiver; the last three only if longer than 1."""
        x, *optional = self._space_axes()
        time = Sampling(self.nt, 0.0, self.dt, "Time", "s")
        return (time, x, *(axis for axis in optional if axis.n > 1))

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the traces as an array: `axes` backwards, time last."""
        return tuple(axis.n for axis in reversed(self.axes))

    def locate(self, traces: Indices) -> tuple[Points, Points]:
        """The sources and the receivers of the traces with these numbers, counted in file order."""
        axes = self._space_axes()
        indices = np.unravel_index(traces, [axis.n for axis in axes], order="F")
        x, y, z, along = (axis.o + axis.d * i for axis, i in zip(axes, indices, strict=True))
        zero = np.zeros(len(traces))
        receivers = Points(zero, zero, along) if self.well else Points(along, zero, zero)
        return Points(x, y, z), receivers

    def _space_axes(self) -> tuple[Sampling, ...]:
        receiver = "Receiver depth" if self.well else "Receiver x"
        return (
            _space_axis(self.nx, self.ox, self.dx, "Shot x"),
            _space_axis(self.ny, self.oy, self.dy or self.dx, "Shot y"),
            _space_axis(self.nz, self.oz, self.dz, "Source depth"),
            _space_axis(self.nr, self.r0, self.dr or self.dx, receiver),
        )


def placed(
    sx: ArrayLike | None, sy: ArrayLike | None, sizes: dict[str, Any]
) -> tuple[Places, dict[str, Any]]:
    """The flat places x + iy of shots, and the `sizes` with the grid that they lie around."""
    if sx is None:
        raise InputError("sy= needs sx=; give both")
    x = np.atleast_1d(np.squeeze(np.asarray(sx, np.float64)))
    y = np.zeros_like(x) if sy is None else np.asarray(sy, np.float64)
    if x.size != y.size or not x.size:
        raise InputError(f"sx= has {x.size} values and sy= {y.size}; give one of each per shot")
    for key, values in ("sx", x), ("sy", y):
        ranges.POSITION.require(**{key: float(abs(values).max())})
    if moved := [key for key in ("ox", "oy") if key in sizes]:
        raise InputError(f"{moved[0]}= does not move shots whose places are given; leave it out")
    depths = sizes.get("nz", 1)
    ranges.COUNT.require_given(nx=sizes.get("nx"), ny=sizes.get("ny"), nz=depths)
    nx: int = sizes.get("nx") or (x.shape[-1] if x.ndim > 1 else x.size // sizes.get("ny", 1))
    ny: int = sizes.get("ny") or x.size // nx // (depths if x.ndim > 1 else 1)
    if x.size not in (nx * ny, nx * ny * depths):
        raise InputError(
            f"there are {x.size} places, which nx= and ny= do not fit; leave those out"
        )
    places = x.ravel() + 1j * y.ravel()
    grid = places.reshape(-1, ny, nx)[0]
    fitted: dict[str, float] = {"nx": nx, "ny": ny}
    for name, metres in ("x", grid.real.mean(axis=0)), ("y", grid.imag.mean(axis=1)):
        slope = np.polyfit(np.arange(len(metres)), metres, 1)[0] if len(metres) > 1 else 0.0
        # Rounded, so that the events, which follow the size of the survey, ignore the dither.
        if (step := sizes.get(f"d{name}", float(f"{slope:.3g}"))) in ranges.SPACING:
            first = metres.mean() - step * (len(metres) - 1) / 2
            fitted |= {f"d{name}": step, f"o{name}": round(float(first), 3)}
    return places, sizes | fitted


def _space_axis(n: int, origin: float | None, step: float, label: str) -> Sampling:
    return Sampling(n, (1 - n) / 2 * step if origin is None else origin, step, label, "m")
