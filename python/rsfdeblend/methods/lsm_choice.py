"""The band of a migration, and the grid on which its inversion works.

That grid is as coarse as the band allows, whatever the velocity model's, and holds all that the
traces can have recorded. `regridded` takes its images to the grid that the caller wants.
"""

from math import ceil, floor

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.synthetic.wavelets import ricker
from rsfdeblend.transforms.grid import Grid
from rsfdeblend.transforms.migration_model import Extrapolator, Line, Migration, Velocity
from rsfdeblend.transforms.wavelet import ROLL_OFF, Wavelet

_NEGLECTED = 1e-3  # of the wavelet's energy may lie in the roll-off and above
_MOST_MEDIANS = 3  # the band ends by this multiple of the median frequency; beyond it is noise
# Steps, in wavelengths at the top of the band. Finer ones separate no better.
_DEPTH_STEP, _X_STEP = 0.28, 0.7
_OVERHANG = 4  # such wavelengths of image, beyond the line and the velocity model
_RICKER_PERIODS = 1.5  # on each side of its peak
_LOBES = 6  # of the interpolating sinc, on each side


def ricker_wavelet(frequency: float, dt: float) -> Wavelet:
    """Zero phase, with that peak frequency in Hz."""
    lags = Grid(ceil(_RICKER_PERIODS / (frequency * dt)) + 1, 0.0, dt).positions
    return Wavelet.zero_phase(ricker(lags, frequency))


def band_top(wavelet: Wavelet, dt: float) -> float:
    """In Hz. The work grows as its cube."""
    length = max(4 * len(wavelet.samples), 1024)
    energy = np.cumsum(np.abs(wavelet.response(length)) ** 2)
    median, most = np.searchsorted(energy / energy[-1], [0.5, 1 - _NEGLECTED]) + 1
    return float(min(most / (1 - ROLL_OFF), _MOST_MEDIANS * median, length / 2) / (length * dt))


def default_aperture(line: Line, deepest: float) -> float:
    """At the bottom of the image, it holds dips of 27 degrees under the ends of a spread."""
    return max(deepest - line.datum, 0) / 2


def choose_migration(
    velocity: Velocity,
    line: Line,
    time: Grid,
    wavelet: Wavelet,
    *,
    fmax: float | None = None,
    zmax: float | None = None,
    aperture: float | None = None,
    extrapolator: Extrapolator | None = None,
) -> Migration:
    """The operator for `deblend_lsm`. `zmax` is by default as deep as the traces reach."""
    fmax = _band_end(fmax, wavelet, time)
    low, high = line.extent()
    end = time.o + (time.n - wavelet.first) * time.d
    depths = _depths(velocity, line, _DEPTH_STEP / fmax, end, np.inf if zmax is None else zmax)
    if len(depths) < 2:
        raise InputError("no echo from under the line fits the traces; check zmax= and their o1")
    if aperture is None:
        aperture = default_aperture(line, depths[-1])
    wavelength = float(np.diff(depths).min()) / _DEPTH_STEP
    dx, overhang = _X_STEP * wavelength, _OVERHANG * wavelength
    left, right = low - aperture, high + aperture
    if velocity.x:
        first, last = velocity.x.o, velocity.x.o + (velocity.x.n - 1) * velocity.x.d
        left, right = max(left, min(first, low - overhang)), min(right, max(last, high + overhang))
    before, after = ceil((low - left) / dx), floor((right - low) / dx) + 1
    x = Grid(before + after + 1, low - before * dx, dx)
    return Migration(velocity, line, time, wavelet, fmax, x, depths, aperture, extrapolator)


def plain_migration(
    velocity: Velocity,
    line: Line,
    time: Grid,
    wavelet: Wavelet,
    x: Grid,
    depth: Grid,
    *,
    fmax: float | None = None,
    aperture: float | None = None,
    extrapolator: Extrapolator | None = None,
) -> Migration:
    """The operator for images on the very grid of `x` and `depth`."""
    depths, fmax = depth.positions, _band_end(fmax, wavelet, time)
    aperture = default_aperture(line, depths[-1]) if aperture is None else aperture
    return Migration(velocity, line, time, wavelet, fmax, x, depths, aperture, extrapolator)


def _band_end(fmax: float | None, wavelet: Wavelet, time: Grid) -> float:
    return min(fmax or band_top(wavelet, time.d), 0.5 / time.d)


def _depths(
    velocity: Velocity, line: Line, step: float, end: float, deepest: float
) -> NDArray[np.float64]:
    """`step` seconds apart in the slowest rock of each depth, until echoes come after `end`."""
    bottom = max(line.datum, velocity.depth.o + velocity.depth.n * velocity.depth.d)
    bottom += max(end, step) * float(velocity.values.max())
    known = velocity.depth.positions
    knots = np.unique(np.clip([line.datum, *known, bottom], line.datum, None))
    steps = np.diff(velocity.vertical_times(np.linspace(*line.extent(), 64), knots))
    fastest = np.pad(np.cumsum(steps, axis=1).min(axis=0), (1, 0))
    slowest = np.pad(np.cumsum(steps.max(axis=0)), (1, 0))
    last = np.interp(min(np.interp(end / 2, fastest, knots), deepest), knots, slowest)
    return np.asarray(np.interp(step * np.arange(ceil(last / step) + 1), slowest, knots))


def regridded(images: Samples, migration: Migration, x: Grid, depth: Grid) -> Samples:
    """From (..., x, depth) on the grid of `migration` to these axes, with zeros beyond it.

    A sample is the strength of its row, so those of a reflector keep their sum over depth.
    """
    across = _interpolation(migration.x.positions, x)
    down = _interpolation(migration.depths, depth) * (depth.d / np.gradient(migration.depths))
    return np.asarray(across.astype(np.float32) @ images @ down.T.astype(np.float32))


def _interpolation(given: NDArray[np.float64], wanted: Grid) -> NDArray[np.float64]:
    """Lanczos' matrix, (wanted, given). It is widened where the new step would alias."""
    places = wanted.positions
    indices = np.interp(places, given, np.arange(len(given)))
    band = np.minimum(np.interp(places, given, np.gradient(given)) / wanted.d, 1)[:, None]
    lags = (indices[:, None] - np.arange(len(given))) * band
    inside = (given[0] - wanted.d / 2 <= places) & (places <= given[-1] + wanted.d / 2)
    window = np.sinc(lags / _LOBES) * (np.abs(lags) < _LOBES)
    return np.asarray(band * np.sinc(lags) * window * inside[:, None])
