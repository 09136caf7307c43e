"""Finds zero offset in a gather whose positions may count from anywhere, as map coordinates do."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from math import ceil

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Samples
from rsfdeblend.kernels.team import ALONE, Team
from rsfdeblend.methods.analysis.scan import without_bursts
from rsfdeblend.methods.analysis.spectrum import Spectrum
from rsfdeblend.transforms.radon import Radon

_FEWEST_TRACES, _MOST_TRACES = 8, 256
_BEYOND = 0.0, 0.25, 0.5, 1.0  # spreads; zero offset may lie beyond either end
_BETTER_IF_MIRRORED, _BETTER = 1.03, 1.15  # the steps between curves move the focusing by a tenth
_BETTER_THAN_OFFSETS = 2.0  # a shifted parabola often fits a hyperbola somewhat better
_AS_SHARP = 0.8
_PEAKED = 6  # the order of a norm
_HALVINGS, _FINE_HALVINGS = 5, 7


def focusing(radon: Radon, line: Samples, x: NDArray[np.float64], team: Team = ALONE) -> float:
    """Of a combed `line`. Peaks count most: about a far origin, an event spreads over many tau."""
    return float(np.linalg.norm(_best_energies(radon, line, x, team), _PEAKED))


def _best_energies(
    radon: Radon, line: Samples, x: NDArray[np.float64], team: Team
) -> NDArray[np.float64]:
    """Of the stack along the best curve of each tau."""
    tamed = without_bursts(line, round(Spectrum.of(line).period))
    stacks = replace(radon, wavelet=None).operator(x[:, None], team).adjoint(tamed)
    return np.asarray(np.square(stacks, dtype=np.float64).max(axis=0))


def zero_offset(
    line: Samples, x: NDArray[np.float64], curves: Callable[[float], Radon], team: Team = ALONE
) -> float:
    """0, unless the `curves` about another origin focus the combed `line` clearly better."""
    spread = float(np.ptp(x))
    if len(x) < _FEWEST_TRACES or not spread or not line.any():
        return 0.0
    kept = np.argsort(x, kind="stable")[:: ceil(len(x) / _MOST_TRACES)]
    line, x = line[kept], x[kept]

    @cache
    def energies(origin: float) -> NDArray[np.float64]:
        return _best_energies(curves(origin), line, x, team)

    def peaks(origin: float) -> float:
        return float(np.linalg.norm(energies(origin), _PEAKED))

    def total(origin: float) -> float:
        return float(energies(origin).sum())

    best, mirror = 0.0, _mirror(line, x)
    if abs(mirror) > spread / len(x) / 2 and peaks(mirror) > _BETTER_IF_MIRRORED * peaks(best):
        best = mirror
    ends = [float(end) for k in _BEYOND for end in (x[0] - k * spread, x[-1] + k * spread)]
    other = max(ends, key=total)
    if total(other) <= total(best):
        return best
    for step in spread * _BEYOND[1] / 2 ** np.arange(1, _HALVINGS + 1):
        other = max((other, other - step, other + step), key=total)
    if not best and min(ends) <= 0 <= max(ends):  # the positions may well be offsets
        is_better = peaks(other) > _BETTER_THAN_OFFSETS * peaks(best)
    else:
        is_better = total(other) > _BETTER * total(best) and peaks(other) > _AS_SHARP * peaks(best)
    return float(other) if is_better else best


def mirror_offsets(origin: float, x: NDArray[np.float64]) -> NDArray[np.float64]:
    """Those at which `sharpened` can compare both sides. A spread with one side has none."""
    spacing = np.ptp(x) / max(len(x) - 1, 1)
    count = int(min(origin - x.min(), x.max() - origin) / spacing) - 1 if spacing else 0
    return spacing * np.arange(1.0, min(count, _MOST_TRACES // 2) + 1)


def sharpened(
    origin: float,
    offsets: NDArray[np.float64],
    traces_at: Callable[[NDArray[np.float64]], Samples],
) -> float:
    """The place near `origin` about which separated traces are symmetric.

    Interference leaves an origin a fraction of a trace off, which is enough to cost 20 dB.
    """

    @cache
    def difference(about: float) -> float:
        both = traces_at(about + np.concatenate([offsets, -offsets])).astype(np.float64)
        ahead, behind = np.split(both, 2)
        return float(np.square(ahead - behind).sum() / (np.square(both).sum() or 1))

    for step in offsets[0] / 2 ** np.arange(_FINE_HALVINGS):
        origin = min((origin, origin - step, origin + step), key=difference)
    return float(origin)


def _mirror(line: Samples, x: NDArray[np.float64]) -> float:
    """The place about which the traces are most alike. Interference is not, being of two shots."""
    traces = line / (np.linalg.norm(line.astype(np.float64), axis=1, keepdims=True) + 1e-300)
    first, second = np.triu_indices(len(x), 1)
    likeness = (traces @ traces.T)[first, second]
    step = np.ptp(x) / (len(x) - 1) / 2
    places = ((x[first] + x[second]) / 2 - x[0]) / step
    # Close traces are alike anywhere, so a pair counts by its distance, and few pairs count little.
    bins, weights = np.rint(places).astype(int), x[second] - x[first]
    totals = np.bincount(bins, weights)
    means = np.bincount(bins, weights * likeness) / (totals + 0.1 * totals.max())
    peak = int(means[1:-1].argmax()) + 1
    before, at, after = means[peak - 1 : peak + 2]
    bend = before - 2 * at + after
    return float(x[0] + step * (peak + np.clip((before - after) / (2 * bend or 1), -0.5, 0.5)))
