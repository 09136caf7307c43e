"""One gather as a method is given it: its samples, and what they mean."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Samples
from rsfdeblend.findings import Findings
from rsfdeblend.inputs.axes import is_moving
from rsfdeblend.inputs.coordinates.units import in_unit_of
from rsfdeblend.inputs.plan import Plan
from rsfdeblend.rsf import Axis

if TYPE_CHECKING:
    from rsfdeblend.acquisition.recording import Acquisition


@dataclass(frozen=True)
class Gather:
    """What a method is given. The result has receiver axes, then shot axes, then time."""

    plan: Plan
    number: int  # from 0
    data: Samples  # combed traces or a recording, as `acquisition` says
    threads: int
    progress: Callable[[int, int], None]  # takes (done, total); raises if the run has failed
    say: Callable[[str], None]  # tells what was chosen: for the first gather, or all if verbose
    findings: Findings = field(default_factory=Findings)

    @property
    def acquisition(self) -> "Acquisition":
        return self.plan.acquisition

    @property
    def acquisition_if_timed(self) -> "Acquisition | None":
        return self.plan.acquisition if self.plan.survey else None

    @property
    def axes(self) -> tuple[Axis, ...]:
        """Of the result, in NumPy's order."""
        return self.plan.output.axes

    @property
    def along(self) -> tuple[int, ...]:
        """The result's coherent axes, the fastest in the file first."""
        return self.plan.along

    @property
    def mask(self) -> NDArray[np.int8] | None:
        """Broadcasts to the result's shape without time."""
        return self.plan.mask_of(self.number)

    @property
    def spacing(self) -> tuple[float, ...]:
        return tuple(axis.d for axis in self.trace_axes)

    @cached_property
    def trace_axes(self) -> tuple[Axis, ...]:
        """Those of `axes`, in the unit of the first shot axis."""
        return tuple(in_unit_of(axis, self.plan.output.cube.block[0]) for axis in self.axes[:-1])

    def trial_progress(self, _done: int, total: int) -> None:
        """`progress` for a trial, which counts for nothing but must stop with the run."""
        self.progress(0, total)

    def usable_traces(self) -> Samples:
        """Combed, without what the mask rules out: for choosing a transform from the data."""
        from rsfdeblend.methods.separation import usable_traces  # loads numba

        return usable_traces(self.data, self.acquisition_if_timed, self.mask)

    def require_grid(self, who: str, exact: bool = False) -> None:
        """For a method that knows the shots only by their axes. Those of a streamer stay true.

        One that adds no residual back would smooth their jitter away, and needs an `exact` grid.
        """
        cube = self.plan.output.cube
        is_towed = cube.flat is not None and is_moving(None, cube.receivers[0])
        if is_towed or not self.data.any():
            return
        if self.plan.is_off_grid or (exact and self._is_jitter_felt()):
            self.findings.refuse(
                "grid",
                f"{who} needs shots on a regular grid, and their coordinates put these on none; "
                "use sfdeblend, or method=ssa without solver=, which take each at its place",
            )

    def _is_jitter_felt(self) -> bool:
        if not (self.plan.survey and self.plan.shot_map):
            return False
        from rsfdeblend.acquisition.joined_record import Record  # these load numba
        from rsfdeblend.methods.scattered import is_jitter_felt

        return is_jitter_felt(Record(self.data, self.acquisition, self.mask))

    def table(self, key: str) -> NDArray[np.float64]:
        """The values of the file `key`=, which broadcast like the mask."""
        return self.plan.tables[key].of_gather(self.plan.output, self.number)

    def window(self, sizes: tuple[int, ...] | None) -> tuple[int, ...] | None:
        """A window= list in the order of the methods: time, then the last array axis first.

        Users list the axes as in the file, which differs where receivers are faster than shots.
        """
        if sizes is None or len(sizes) < 3 or self.plan.is_off_grid:
            return sizes
        time, *traces = sizes
        size_on = dict(zip(self.along, traces + traces[-1:] * len(self.along), strict=False))
        return (time, *(size_on[axis] for axis in sorted(self.along, reverse=True)))
