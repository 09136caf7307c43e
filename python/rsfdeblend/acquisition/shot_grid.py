"""Places shots on a grid of lines from their coordinates, at any azimuth."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.spatial import KDTree

from rsfdeblend.arrays import Indices, Metres

_NEIGHBOURS, _MOST_PROBES = 4, 20_000
_DIRECTIONS, _CONE = 4, np.radians(22)  # that are tried, and the half width of each
_LINE_GAP = 0.4  # of the distance between neighbours: a wider gap parts two lines
_SPAN = 4  # shots on each side that set the phase of the grid
_FULL_LINE = 0.2  # of the longest line's shots; fewer are strays, which do not set the spacing


@dataclass(frozen=True)
class ShotGrid:
    """Each shot's `point` on its `line`, from zero. No two shots of a source share both.

    The lines run toward `azimuth`, in radians from x toward y. `origin` and `steps` are along and
    across them, and `misplacement` is each shot's distance along the line from its point, in steps.
    """

    point: Indices
    line: Indices
    azimuth: float
    origin: tuple[float, float]
    steps: tuple[float, float]
    misplacement: Metres

    @property
    def shape(self) -> tuple[int, int]:
        return int(self.line.max()) + 1, int(self.point.max()) + 1


def rotated(x: Metres, y: Metres, azimuth: float) -> tuple[Metres, Metres]:
    """Along and across lines that run toward `azimuth`."""
    cosine, sine = np.cos(azimuth), np.sin(azimuth)
    return x * cosine + y * sine, y * cosine - x * sine


def fit_grid(x: Metres, y: Metres, source: Indices | None = None) -> ShotGrid:
    """The grid that holds the shots best, among those along the directions to their neighbours."""
    source = np.zeros(len(x), np.int64) if source is None else source
    places = np.unique(np.column_stack([x, y])[source == np.bincount(source).argmax()], axis=0)
    if len(places) < 2:
        return _grid(x, y, source, 0.0, 1.0)
    probes = places[:: -(-len(places) // _MOST_PROBES)]
    distances, near = KDTree(places).query(probes, range(2, min(_NEIGHBOURS + 1, len(places)) + 1))
    hops, reach = (places[near] - probes[:, None]).reshape(-1, 2), float(np.median(distances[:, 0]))
    grids = [_grid(x, y, source, azimuth, reach) for azimuth in _directions(hops)]

    def cost(grid: ShotGrid) -> float:
        lines, points = grid.shape
        # Of two directions that fit alike, the one with the longer lines wins.
        return lines * (points + 1) * (1 + float(grid.misplacement.mean()))

    best = min(grids, key=cost)
    return _grid(x, y, source, _trend(x, y, source, best), reach)


def numbered_grid(x: Metres, y: Metres, point: Indices, line: Indices) -> ShotGrid:
    """For shots whose points and lines have numbers. Their coordinates give the steps."""
    point, line = (
        (one - one.min()) // (np.gcd.reduce(one - one.min()) or 1) for one in (point, line)
    )
    design = np.column_stack([point - point.mean(), line - line.mean()])
    ahead, aside = np.linalg.lstsq(design, np.column_stack([x - x.mean(), y - y.mean()]))[0]
    azimuth = float(np.arctan2(ahead[1], ahead[0]))
    steps = float(np.hypot(*ahead)) or 1.0, float(rotated(aside[0], aside[1], azimuth)[1]) or 1.0
    along, across = rotated(x, y, azimuth)
    origin = float(np.mean(along - point * steps[0])), float(np.mean(across - line * steps[1]))
    return ShotGrid(point, line, azimuth, origin, steps, np.zeros(len(x)))


def line_points(distances: Metres, panel: Indices) -> Indices:
    """Each shot's point on its panel's line, from its distance along it. Gaps leave holes."""
    order = np.lexsort((distances, panel))
    runs = np.split(order, np.flatnonzero(np.diff(panel[order])) + 1)
    gaps = np.concatenate([np.diff(distances[run]) for run in runs])
    step = _step(gaps, float(np.median(gaps[gaps > 0])) if gaps.any() else 1.0)
    points = np.empty(len(order), np.int64)
    for run in runs:
        found, _ = _points(distances[run] / step)
        points[run] = found - found.min()
    return points


def _trend(x: Metres, y: Metres, source: Indices, grid: ShotGrid) -> float:
    """The azimuth that fits the lines of `grid` best."""
    _, run = np.unique(source * grid.shape[0] + grid.line, return_inverse=True)
    along, across = (
        one - (np.bincount(run, one) / np.bincount(run))[run] for one in rotated(x, y, grid.azimuth)
    )
    return grid.azimuth + float(np.arctan2(along @ across, along @ along))


def _directions(hops: Metres) -> list[float]:
    """The commonest among the `hops`, from -45 to 135 degrees."""
    doubled = np.exp(2j * np.arctan2(hops[:, 1], hops[:, 0]))  # there and back are one direction
    trials = np.exp(2j * np.radians(np.arange(0, 180, 2)))
    left, found = np.ones(len(hops), bool), list[float]()
    while left.any() and len(found) < _DIRECTIONS:
        cones = (trials.conj()[:, None] * doubled).real > np.cos(2 * _CONE)
        middle = np.mean(doubled[cones[(cones & left).sum(axis=1).argmax()]])
        within = (middle.conj() * doubled).real > abs(middle) * np.cos(2 * _CONE)
        # Summed along a line, the hops leave only the errors of its two ends.
        rough = np.angle(middle) / 2
        total = np.sign(hops[within] @ [np.cos(rough), np.sin(rough)]) @ hops[within]
        found.append(float((np.arctan2(total[1], total[0]) + np.pi / 4) % np.pi - np.pi / 4))
        left &= ~within
    return found


def _grid(x: Metres, y: Metres, source: Indices, azimuth: float, reach: float) -> ShotGrid:
    along, across = rotated(x, y, azimuth)
    across_origin = np.array([across[source == k].min() for k in range(source.max() + 1)])
    along_origin = np.array([along[source == k].min() for k in range(source.max() + 1)])
    # Each source is counted from its own start, as one may sail far ahead of another.
    along, across = along - along_origin[source], across - across_origin[source]
    line, first_line, line_step = _lines(across, _LINE_GAP * reach)
    order = np.lexsort((along, line, source))
    runs = np.split(order, np.flatnonzero(np.diff(line[order]) | np.diff(source[order])) + 1)
    step = _step(np.concatenate([np.diff(along[run]) for run in runs]), reach)
    point, misplacement = np.empty(len(x), np.int64), np.empty(len(x))
    for run in runs:
        point[run], misplacement[run] = _points(along[run] / step)
    point -= point.min()
    origin = along_origin[0] + np.median(along - point * step), across_origin[0] + first_line
    return ShotGrid(
        point, line, azimuth, (float(origin[0]), float(origin[1])), (step, line_step), misplacement
    )


def _lines(across: Metres, gap: float) -> tuple[Indices, float, float]:
    """Each shot's line, the first line's place, and the step between lines."""
    ordered = np.sort(across)
    groups = np.split(ordered, np.flatnonzero(np.diff(ordered) > gap) + 1)
    least = _FULL_LINE * max(map(len, groups))
    centres = np.array([np.median(group) for group in groups if len(group) >= least])
    if len(centres) == 1:
        return np.zeros(len(across), np.int64), float(centres[0]), 1.0
    step = _step(np.diff(centres), gap)
    numbers = np.append(0, np.cumsum(np.maximum(np.rint(np.diff(centres) / step), 1)))
    beyond = (across - np.clip(across, centres[0], centres[-1])) / step
    line = np.rint(np.interp(across, centres, numbers) + beyond).astype(np.int64)
    return line - line.min(), float(centres[0] + line.min() * step), step


def _step(gaps: Metres, reach: float) -> float:
    """The mean distance per cell, where a gap may span several."""
    gaps = gaps[gaps > 0.1 * reach]
    if not gaps.size:
        return reach
    step = float(np.quantile(gaps, 0.35))  # low, since many may be holes
    for _ in range(3):
        step = float(gaps.sum() / np.maximum(np.rint(gaps / step), 1).sum())
    return step


def _points(places: Metres) -> tuple[Indices, Metres]:
    """Rising whole numbers nearest to the sorted `places`, and how far each is from its own."""
    # A vessel's error in spacing adds up, so the phase of the grid follows it along the line.
    turns = np.cumsum(np.append(0, np.exp(2j * np.pi * places)))
    count = np.arange(len(places))
    phase = np.unwrap(
        np.angle(
            turns[np.minimum(count + _SPAN + 1, len(places))] - turns[np.maximum(count - _SPAN, 0)]
        )
    )
    steady = places - phase / (2 * np.pi)
    points = np.rint(isotonic_regression(steady - count).x + 1e-6).astype(np.int64) + count
    return points, np.abs(steady - points)
