"""Where the shots of a gather were fired, and what follows: neighbours, a grid, or a chart."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import Self

import numpy as np
from scipy.spatial import KDTree

from rsfdeblend.acquisition.chart import Chart
from rsfdeblend.acquisition.jitter import EXACT, ROUGH, jitter, jitter_in_steps
from rsfdeblend.acquisition.model_grid import ModelGrid
from rsfdeblend.acquisition.shot_grid import fit_grid, line_points
from rsfdeblend.acquisition.tracks import as_pairs
from rsfdeblend.arrays import Flags, Indices, Points, by_label

_LONE = 5
_SPARSEST = 10  # cells per shot
_NEIGHBOURS, _CLOSEST, _STRAYS = 18, 4, 0.02


@dataclass(frozen=True)
class Lattice:
    """A grid near which the shots lie. Their `jitter` about it is in steps.

    `cells` is (panel and grid axes, shot), or None if the shots' own axes are that grid.
    """

    cells: Indices | None
    jitter: float


@dataclass(frozen=True, eq=False)
class ShotMap:
    """The gathers of a run may share one, and so all that is worked out from it.

    Attributes:
        points: in the shape of the shot axes. NaN marks a cell that has no shot.
        axes: the coherent ones among the shot axes.
        source: per shot, like `points`. Shots of different sources are no neighbours, and nor are
            those that differ on an axis that is not coherent: each lot is a "panel".
        fired: like `points`. The others only say where a trace is wanted.
        rounding: the last digit of the coordinates.
        inherited: the lattice of the survey that these shots were cut from, if it is their axes.
        has_surveys: whether the first axis holds repeats of a survey, which share their chart.
    """

    points: Points
    axes: tuple[int, ...]
    source: Indices | None = None
    fired: Flags | None = None
    rounding: float = 0.0
    inherited: Lattice | None = None
    has_surveys: bool = False

    def of_shots(self, cells: Indices, kept: Flags | bool = True) -> Self:
        """Those flat `cells`, in their shape, with holes where they are not `kept`."""
        return replace(
            self,
            points=np.where(kept, self.points.ravel()[cells], np.nan),
            source=None if self.source is None else self.source.ravel()[cells],
            fired=None if self.fired is None else self.fired.ravel()[cells],
            inherited=self.lattice if self.is_ordered else None,
        )

    @cached_property
    def shots(self) -> Indices:
        """The flat numbers of the cells that have a shot. What follows has an entry for each."""
        return np.flatnonzero(np.isfinite(self.points))

    @cached_property
    def places(self) -> Points:
        return self.points.ravel()[self.shots]

    @cached_property
    def panel(self) -> Indices:
        if not self.has_surveys:
            return self._panels_apart_from(self.axes)
        return np.asarray(self._survey * (self._place.max() + 1) + self._place)

    @cached_property
    def _survey(self) -> Indices:
        return self.shots // (self.points.size // len(self.points))

    @cached_property
    def _place(self) -> Indices:
        """The panel within a survey."""
        return self._panels_apart_from((0, *self.axes))

    def _panels_apart_from(self, axes: tuple[int, ...]) -> Indices:
        shape = [1 if axis in axes else n for axis, n in enumerate(self.points.shape)]
        labels = np.broadcast_to(np.arange(prod(shape)).reshape(shape), self.points.shape)
        if self.source is not None:
            labels = labels * (self.source.max() + 1) + self.source
        return np.unique(labels.ravel()[self.shots], return_inverse=True)[1]

    @cached_property
    def chart(self) -> Chart:
        fired = np.ones(self.points.shape, bool) if self.fired is None else self.fired
        fired = fired.ravel()[self.shots]
        if not self.has_surveys:
            return Chart.of(self.places, self.panel, fired)
        fullest = np.bincount(self._survey, fired).argmax()
        return Chart.of(self.places, self._place, fired & (self._survey == fullest))

    @cached_property
    def model_grid(self) -> ModelGrid:
        if not self.has_surveys:
            return ModelGrid.under(self.chart, self.panel)
        one = ModelGrid.under(self.chart, self._place)
        coordinates = np.vstack([self.panel, one.coordinates[1:]])
        return replace(one, coordinates=coordinates, used=np.vstack([one.used] * len(self.points)))

    @property
    def lattice(self) -> Lattice | None:
        return self.fitted if self.fitted and self.fitted.jitter <= ROUGH else None

    @cached_property
    def fitted(self) -> Lattice | None:
        """The nearest one, however rough. A filter could not fill the unfired shots of a grid."""
        if self.inherited or self.fired is not None:
            return self.inherited
        own = jitter_in_steps(self.points, self.axes, self.rounding)
        if own <= ROUGH and self.source is None:
            return Lattice(None, own)
        if len(self.chart.spacings) == 1:
            numbers = [line_points(self.chart.coordinates[0], self.panel)]
        else:
            grid = fit_grid(self.places.real, self.places.imag, self.panel)
            numbers = [grid.line, grid.point]
        cells = np.array([self.panel, *numbers])
        if prod(shape := (cells.max(axis=1) + 1).tolist()) > _SPARSEST * len(self.shots):
            return None
        points = np.full(shape, np.nan, complex)
        points[tuple(cells)] = self.places
        found = jitter_in_steps(points, range(1, len(shape)), self.rounding)
        return Lattice(cells, found)

    @property
    def is_regular(self) -> bool:
        """Whether the shots lie exactly on the grid of their own axes."""
        lattice = self.lattice
        return lattice is not None and lattice.cells is None and lattice.jitter <= EXACT

    @property
    def is_ordered(self) -> bool:
        """Whether shots that follow each other on their axes are neighbours, evenly spaced."""
        return self.lattice is not None and self.lattice.cells is None

    @cached_property
    def neighbours(self) -> Indices:
        """(cell, rank): flat numbers, the nearest first. A cell that lacks some has its own."""
        found = np.repeat(np.arange(self.points.size)[:, None], _NEIGHBOURS, axis=1)
        for group in by_label(self.panel):
            if ranks := list(range(1, min(_NEIGHBOURS + 1, len(group)) + 1))[1:]:
                pairs = as_pairs(self.places[group])
                near = KDTree(pairs).query(pairs, [1, *ranks])[1]
                # Of two shots at one place, either may come first.
                near = np.where(near == np.arange(len(group))[:, None], near[:, :1], near)[:, 1:]
                found[self.shots[group], : len(ranks)] = self.shots[group][near]
        return found

    @cached_property
    def lone(self) -> Flags:
        """Flat: the few shots that are many times farther from any other than most are."""
        points = self.points.ravel()
        apart = np.nan_to_num(abs(points[self.neighbours[:, 0]] - points))
        found = apart > _LONE * max(float(np.quantile(apart[self.shots], 0.9)), self.spacing)
        return np.asarray(found & (found.sum() <= _STRAYS * len(self.shots)))

    @cached_property
    def spacing(self) -> float:
        """The usual distance to the nearest shot at another place."""
        if self.is_ordered:
            return jitter(self.points, self.axes)[1]
        return min(self.chart.spacings)

    @property
    def is_area(self) -> bool:
        return len(self.chart.spacings) > 1

    @cached_property
    def path(self) -> Indices:
        """The flat numbers of all cells, in an order in which most are followed by a neighbour."""
        *across, along = self.chart.coordinates
        order = np.lexsort((along, *map(np.rint, across), self.panel))
        return np.append(self.shots[order], np.flatnonzero(np.isnan(self.points)))

    @cached_property
    def follows_axes(self) -> bool:
        """Whether neighbours are near each other on the axes, however unevenly they lie."""
        if self.is_ordered:
            return True
        near = self.neighbours[self.shots, :_CLOSEST]
        own, others = (np.unravel_index(one, self.points.shape) for one in (self.shots, near.T))
        apart = np.max([abs(one - other) for one, other in zip(own, others, strict=True)], axis=0)
        return bool(np.mean(apart > _CLOSEST) < _STRAYS)
