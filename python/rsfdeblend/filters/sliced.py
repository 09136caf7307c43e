"""A coherency filter in overlapping time windows, one frequency slice at a time."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Samples
from rsfdeblend.filters.grid import TraceGrid
from rsfdeblend.filters.statics import Statics
from rsfdeblend.kernels.team import Team
from rsfdeblend.transforms.shorttime import ShortTimeFourier

# Each call moves the windows by these parts of a hop, time first. They are irrational and
# unrelated, so the positions fill a hop more evenly than random ones would.
_STRIDES = 2**0.5, (1 + 5**0.5) / 2, 3**0.5, 7**0.5
_PART_BYTES = 1 << 20  # of slices at a time, so that they stay in cache
_SHARED_PART_BYTES = 1 << 23  # with threads, which must not meet too often
_FEWEST_SAMPLES = 192  # in windows; a visit to each trace for fewer would be spent on cache misses


class SliceFilter(Protocol):
    """Filters slices, (slice, row, real or imaginary, 16 frequencies), across their rows.

    Levels are scaled so that white noise of unit power has components near one.
    """

    def move(self, position: tuple[float, ...]) -> None:
        """Shift the windows on each axis by that part of their hop."""

    def peak(self, given: Samples) -> float:
        """A level at which nothing passes."""

    def apply(self, given: Samples, made: Samples, level: float) -> None:
        """Write the filtered slices to `made`. Several threads call this at once."""


class SlicedFilter:
    """Applies `across` to a table of traces, in place, in time windows of `length` samples.

    Only frequencies within `band` (cycles per sample) pass. Rows marked in `statics` get a gain
    and a static shift of their own, and the filter sees each row later by its `delays`, a fraction
    of a sample. The windows move at every call, from where `seed` puts them,
    so that no seam stays in one place.
    """

    def __init__(
        self,
        across: SliceFilter,
        grid: TraceGrid,
        nt: int,
        length: int,
        *,
        band: tuple[float, float],
        statics: NDArray[np.bool_] | None,
        seed: int,
        delays: NDArray[np.float64] | None = None,
        team: Team,
    ) -> None:
        self._across, self._grid, self._nt, self._team = across, grid, nt, team
        self.transform = transform = ShortTimeFourier(length)
        reach = 1 / length  # the taper spreads a frequency over the neighbouring bins
        frequencies = transform.frequencies
        passes = (band[0] - reach <= frequencies) & (frequencies <= band[1] + reach)
        free = np.zeros(grid.rows, bool)
        if statics is not None:
            free[: grid.traces] = statics
        self.statics = Statics(transform, free, passes, delays)
        self._position = np.random.default_rng(seed).random(1 + len(grid.shape)).tolist()

        budget = _PART_BYTES if team.size == 1 else _SHARED_PART_BYTES
        per_thread = max(
            budget // team.size // (grid.rows * length * 4),
            max(_FEWEST_SAMPLES // length // team.size, 1),
        )
        windows = min(per_thread * team.size, transform.window_count(nt, -length))
        self._given, self._made = (transform.new_slices(windows, grid.rows) for _ in range(2))
        self._carry = transform.new_carry(grid.rows)

    def peak(self, traces: Samples) -> float:
        """The level at which the filter removes all of `traces`."""
        flat = (_flat(given) for _, given in self.parts(traces))
        return max(max(self._team.share(len(given), self._peak, given)) for given in flat)

    def __call__(self, traces: Samples, level: float) -> None:
        team, statics = self._team, self.statics
        for first, given in self.parts(traces):
            made = self._made[: len(given)]
            flat = _flat(given), _flat(made)
            team.share(len(flat[0]), self._filter, *flat, level)
            statics.note(given, made, team)
            self.transform.synthesise(made, first, traces, self._carry, team, statics.restore)
        statics.learn()

    def _peak(self, given: Samples, first: int, stop: int) -> float:
        return self._across.peak(given[first:stop])

    def _filter(self, given: Samples, made: Samples, level: float, first: int, stop: int) -> None:
        self._across.apply(given[first:stop], made[first:stop], level)

    def parts(self, traces: Samples) -> Iterator[tuple[int, Samples]]:
        """Move the windows, then yield each run of them: its first sample, and its slices."""
        self._position = [(a + b) % 1 for a, b in zip(self._position, _STRIDES, strict=False)]
        time, *space = self._position
        self._across.move(tuple(space))
        hop = self.transform.hop
        origin = -hop - int(time * hop)
        count = self.transform.window_count(self._nt, origin)
        for window in range(0, count, len(self._given)):
            given, first = self._given[: count - window], origin + window * hop
            self.transform.analyse(traces, first, given, self._team, self.statics.remove)
            yield first, given


def _flat(slices: Samples) -> Samples:
    return slices.reshape(-1, *slices.shape[2:])
