"""The model for shots that lie on no grid.

A coherency filter needs evenly spaced traces. So the model is a regular grid, a little finer than
the shots and flattened by a hyperbola. `acquisition.interpolation` takes it to each shot's place,
and what the shots leave open is for the filter to decide.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.dither import dominant_period
from rsfdeblend.acquisition.interpolation import Interpolation, Leads, model_length
from rsfdeblend.acquisition.jitter import EXACT
from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.resampling import Resampled
from rsfdeblend.acquisition.shot_map import Lattice, ShotMap
from rsfdeblend.arrays import Samples
from rsfdeblend.filters.grid import EMPTY, TraceGrid
from rsfdeblend.methods.analysis.moveout import SIGNIFICANT, Hyperbola, scan_moveout
from rsfdeblend.methods.model_space import ModelSpace, SortedSpace, with_panels
from rsfdeblend.methods.separation import combed_traces
from rsfdeblend.methods.sharing import share_by_power
from rsfdeblend.methods.through_grid import ThroughGrid
from rsfdeblend.solvers.trace_statics import TraceStatics

LONGEST_LEAD = 0.6  # of a trace; more moveout than that is taken out only in part

# The strongest events are the slowest. Flattened fully, they would leave the later ones steep.
_FLATTENED = 0.7
_CAUTION = 0.9  # the weights are only near the inverse of B B', and too long a step diverges
_HARMLESS_PHASE = 0.02  # radians, by which the jitter of a grid turns the dominant event
_HARMLESS_JITTER = 0.1  # steps; more would matter to steeper events than that
_RECEIVER_MARGIN = 2
_AROUND = 4  # traces for each axis, with which one is compared for its statics


def space_for_places(record: Record, axes: tuple[int, ...], may_resample: bool) -> ModelSpace:
    """The shots' own traces serve as the model if they lie near enough to a grid."""
    shot_map = record.acquisition.shot_map
    assert shot_map is not None
    lattice, moveout = shot_map.lattice, None
    if lattice is None or lattice.jitter > EXACT:
        moveout = Moveout(record)
        lattice = lattice or (None if shot_map.is_area else shot_map.fitted)
        if lattice is None or not _is_harmless(lattice, moveout, record):
            return GridSpace(record, axes, moveout, may_resample)
    if lattice.cells is None:
        return ModelSpace(record, axes)
    return SortedSpace(record, axes, shot_map.shots, lattice.cells)


def is_jitter_felt(record: Record) -> bool:
    """Whether shots near a grid are too far off it to be filtered as they are."""
    shot_map = record.acquisition.shot_map
    lattice = shot_map.lattice if shot_map else None
    if lattice is None or lattice.jitter <= EXACT or record.is_silent:
        return False
    return not _is_harmless(lattice, Moveout(record), record)


class Moveout:
    """The `hyperbola` of a gather's middle receiver. It follows any others to their places."""

    def __init__(self, record: Record) -> None:
        acquisition, receivers = record.acquisition, len(record.samples)
        assert acquisition.shot_map is not None
        self._places, self._shifts = acquisition.shot_map.places, np.zeros(receivers, complex)
        heard = np.flatnonzero(record.samples.any(axis=1))
        chosen, place = int(heard[len(heard) // 2]), None
        if acquisition.receivers is not None:
            place = complex(acquisition.receivers[chosen])
            self._shifts = acquisition.receivers - place
        combed = combed_traces(record, 1.0).reshape(receivers, -1, acquisition.nt)[chosen]
        live = record.live.reshape(receivers, -1)[chosen]
        self.found = scan_moveout(combed, acquisition.shot_map, live, place)
        self.hyperbola = self.found if self.found.evidence > SIGNIFICANT else Hyperbola()

    def times(self) -> NDArray[np.float64]:
        """(receiver, shot that has a place), in samples."""
        return self.hyperbola.times(self._places - self._shifts[:, None])


def _is_harmless(lattice: Lattice, moveout: Moveout, record: Record) -> bool:
    shot_map = record.acquisition.shot_map
    assert shot_map is not None
    # A line that is seen to be flat, as a streamer's channel, only loses by a finer model.
    is_seen = moveout.found.evidence > SIGNIFICANT and not shot_map.is_area
    if lattice.jitter > _HARMLESS_JITTER and not is_seen:
        return False
    slope = moveout.hyperbola.slowness * shot_map.spacing  # samples per step
    period = dominant_period(record.samples.reshape(-1, 1), 1.0) or np.inf
    return bool(2 * np.pi * lattice.jitter * slope / period <= _HARMLESS_PHASE)


class GridSpace(ModelSpace):
    """Each receiver has the rows of the shots' `ModelGrid`."""

    is_interpolated = True
    flattens = False  # once more, the cells beyond the ends would mislead it: up to 10 dB less

    def __init__(
        self, record: Record, axes: tuple[int, ...], moveout: Moveout, may_resample: bool
    ) -> None:
        acquisition = record.acquisition
        assert acquisition.shot_map is not None
        self._map, self._cells = acquisition.shot_map, acquisition.shot_map.model_grid
        # What lies above the band would cap a line's accuracy, and its time does not matter.
        resamples = may_resample and len(self._cells.steps) > 1
        self._slower = Resampled.of(record) if resamples else Resampled(record, 1.0)
        self.ratio, nt = self._slower.ratio, self._slower.record.shape[-1]

        times = moveout.times()
        share = min(_FLATTENED, LONGEST_LEAD * acquisition.nt / (np.ptp(times) or 1))
        self._leads = np.zeros((len(times), acquisition.times.size))
        self._leads[:, self._map.shots] = (times.max() - times) * share * self.ratio
        shape, self.axes = with_panels(record, axes, self._cells.used.shape)
        self.shape = (*shape[:-1], model_length(nt, self._leads.max()))

        flattening = "no moveout shows"
        if slowness := moveout.hyperbola.slowness * share * acquisition.dt:
            depth = moveout.hyperbola.depth * abs(slowness)
            flattening = f"flattened at a velocity of {1 / slowness:.4g}, from t0={depth:.2g} s"
        self.remark = f"the shots lie on no grid, so the model has {self._cells}; {flattening}"

    def grid(self, margins: bool = True) -> TraceGrid:
        used = np.broadcast_to(self._cells.used, self.shape[:-1])
        rows = np.where(used, np.cumsum(used).reshape(used.shape) - 1, EMPTY)
        grid = TraceGrid.of_rows(rows, self.axes, int(np.count_nonzero(used)))
        has_receivers = len(grid.shape) > len(self._cells.steps)
        return grid.with_margins(_RECEIVER_MARGIN) if margins and has_receivers else grid

    def seen_by_model(self, record: Record, statics: bool) -> Record:
        record = record if self.ratio == 1 else self._slower.record
        gains = np.ones(record.acquisition.times.size)
        sizes = record.shape[-1], self.shape[-1]
        leads = [Leads(self._map.shots, own, gains, *sizes) for own in self._leads]
        # These statics follow the filter and not the misfit, so shots may fire together.
        free = record.live.reshape(len(leads), -1)
        around = self._map.neighbours[:, : _AROUND * len(self._cells.steps)]
        own = [TraceStatics(live, around, record.team) for live in free if statics]
        operator = ThroughGrid(record, _interpolation(self._map), leads, own, self.ratio < 1)
        shape = len(leads), self._cells.rows, self.shape[-1]
        return record.through(operator, shape, record.weights * self._steps(record))

    def traces(self, model: Samples, seen: Record, record: Record) -> Samples:
        assert isinstance(seen.operator, ThroughGrid)
        shots = seen.operator.traces(np.ndarray(seen.shape, np.float32, model), 0.0)
        shots = shots.reshape(-1, self._slower.record.shape[-1])
        return self._slower.restored(shots, record.shape[-1])

    def shots(self, model: Samples, seen: Record, record: Record) -> Samples:
        shots = self.traces(model, seen, record)
        share_by_power(shots, record)
        return shots

    def _steps(self, record: Record) -> Samples:
        """For each sample of the record: one over how crowded its shots are, on average.

        Where shots are closer than cells, they all push the same cells. With the interpolation S,
        a shot's crowding is S S' 1. `Interpolation.ease` has dealt with the worst.
        """
        acquisition, fired = record.acquisition, np.asarray(record.fired.any(axis=0))
        crowding = _CAUTION * np.maximum(_interpolation(self._map).crowding(fired), 1)
        if acquisition.blending.signatures:  # whitening mixes the samples of the record
            return np.asarray(1 / crowding.max(), np.float32)
        shot, _, begin, end = acquisition.placements
        sums = [
            np.cumsum(np.bincount(begin, w, size) - np.bincount(end, w, size))[:-1]
            for w in (fired[shot] * 1.0, fired[shot] * crowding[shot])
            for size in [acquisition.record_size + 1]
        ]
        return np.asarray(np.maximum(sums[0], 0.5) / np.maximum(sums[1], 0.5), np.float32)


@lru_cache(maxsize=1)  # the gathers of a run may share it
def _interpolation(shot_map: ShotMap) -> Interpolation:
    grid = shot_map.model_grid
    interpolation = Interpolation(grid.coordinates, grid.used, shot_map.shots)
    fired = shot_map.fired
    interpolation.ease(np.ones(shot_map.points.size, bool) if fired is None else fired.ravel())
    return interpolation
