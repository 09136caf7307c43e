"""Tells the jitter of an area, which is alike at all wavenumbers, from the smooth traveltimes."""

import numpy as np
from scipy import optimize, sparse
from scipy.sparse.linalg import splu

from rsfdeblend.arrays import Flags, Numbers
from rsfdeblend.methods.analysis.robust import robust_rms
from rsfdeblend.methods.audit.shots_area import Panel
from rsfdeblend.methods.audit.shots_bends import Bends

_DAMPINGS = 10.0 ** -np.arange(1, 6)  # each lets in longer wavelengths
_PROBES = 8
_EARTH = 2.5  # times the jitter's power; a band that has more is mostly the earth's
_OUTLYING = 4.0  # times the jitter
_MOST_FITTED = 2000  # shots


def jitter_of(bends: Bends, is_far: Flags, size: float, noise: float) -> Numbers:
    """The errors in samples, if they are independent with that rms `size`, but for those far off.

    Longer and longer wavelengths are taken in, for as long as they are no stronger than such
    errors would make them. The traveltimes have that `noise`.
    """
    normal, right = bends.normal_equations()

    def solved(damping: float, free: Flags, sides: Numbers) -> Numbers:
        damped = normal + sparse.diags_array(damping * np.where(free, 1e-4, 1))
        factors = splu(
            damped.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}
        )
        return np.asarray(factors.solve(sides))

    free = is_far | (abs(solved(_DAMPINGS[1], is_far, right)) > _OUTLYING * size)
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (len(right), _PROBES))
    sides = np.column_stack([right, normal @ signs])
    best = solved(_DAMPINGS[0], free, sides)

    def excess(band: Numbers) -> float:
        """Its power over that which errors of unit rms would give it."""
        powers = np.square(band[~free]).sum(axis=0)
        return float(powers[0] / powers[1:].mean())

    usual = excess(best)
    for damping in _DAMPINGS[1:]:
        finer = solved(damping, free, sides)
        if excess(finer - best) > _EARTH * usual:
            break
        best = finer
    return np.asarray(best[:, 0] * np.where(free, 1, size**2 / (size**2 + noise**2)))


def without_hyperbola(panel: Panel) -> Numbers:
    """The times of its sound shots, less a hyperbola if that fits them better than a quadratic."""
    places, times = panel.places[panel.is_sound], panel.times[panel.is_sound]
    places = (places - places.mean()) / (places.std() or 1)
    x, y, some = places.real, places.imag, slice(None, None, len(times) // _MOST_FITTED + 1)
    terms = np.column_stack([np.ones_like(x), x, y, x * x, x * y, y * y])
    rough = robust_rms(times - terms @ np.linalg.lstsq(terms, times)[0]) + 1e-6

    def left(shape: Numbers, shots: slice = some) -> Numbers:
        start, depth, x0, y0, along, across = shape
        moveout = np.hypot(along * (x[shots] - x0), across * (y[shots] - y0))
        return np.asarray(times[shots] - start - np.hypot(depth, moveout))

    apex, span = places[times.argmin()], float(np.ptp(times)) / 2
    first = [times.min() - span, span, apex.real, apex.imag, span, span]
    fit = optimize.least_squares(left, first, loss="soft_l1", f_scale=rough, max_nfev=40)
    return left(fit.x, slice(None)) if robust_rms(fit.fun) < rough else times
