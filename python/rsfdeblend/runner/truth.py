"""Files in the shape of the result: reference=, and true=, which snr= is measured against."""

from collections.abc import Sequence
from contextlib import closing
from copy import copy
from dataclasses import dataclass, replace
from math import prod
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axes import NO_TRACE, Layout, is_sampled_like, long_lengths, sizes
from rsfdeblend.inputs.tables import not_finite
from rsfdeblend.options import SeparationOptions
from rsfdeblend.quality.measures import energy
from rsfdeblend.rsf import Axis, Call, Reader
from rsfdeblend.runner.io import Rows
from rsfdeblend.runner.shared_file import SharedFile

_LEAST_ERROR = float(np.finfo(np.float32).eps) ** 2  # of the energy; infinity would spoil a plot


@dataclass(frozen=True)
class Truth:
    """Each task reads its own part, on whatever thread or machine it runs."""

    name: str
    source: SharedFile | Reader  # the latter holds SEG-Y, or a Python function's array
    second: "Truth | None" = None  # of true2=
    block: int = 0  # samples, after which the result turns from one source to the other

    @classmethod
    def of(cls, options: SeparationOptions, call: Call, result: Layout) -> Self | None:
        if options.true and not options.snr:
            raise InputError("true= is for snr=; give that output too")
        if options.snr and not options.true:
            raise InputError("snr= is measured against the unblended shots; give them as true=")
        if not (options.true and options.has_second_source):
            options.refuse(("true2",), "needs true=, and a second source as for out2=")
        if options.true is None:
            return None
        if options.true2 is None:
            return cls._of_file(call, "true", options.true, result.cube.file_axes)
        place, axes = result.cube.block_numbers[-1] - 1, result.cube.axes
        own = (*axes[:place], *axes[place + 1 :])
        first = cls._of_file(call, "true", options.true, own)
        second = cls._of_file(call, "true2", options.true2, own)
        return replace(first, second=second, block=prod(axis.n for axis in axes[:place]))

    @classmethod
    def of_reference(cls, options: SeparationOptions, call: Call, result: Layout) -> Self | None:
        path = options.reference
        return cls._of_file(call, "reference", path, result.cube.file_axes) if path else None

    @classmethod
    def _of_file(cls, call: Call, key: str, path: Path, axes: Sequence[Axis]) -> Self:
        reader = call.open(key, path)
        _require_axes(axes, reader)
        source = SharedFile.of(reader) if key in call.inputs else reader
        if source is None:
            raise InputError(
                f"{reader.name} must be a binary file, and no pipe; copy it by sfdd form=native"
            )
        return cls(reader.name, source)

    def read(self, rows: Rows) -> Samples:
        if self.second is None:
            return self._read(rows)
        turn, within = np.divmod(rows.offsets, self.block)
        offsets = np.where(rows.offsets == NO_TRACE, NO_TRACE, turn // 2 * self.block + within)
        first, second = (
            replace(rows, offsets=np.where(turn % 2 == k, offsets, NO_TRACE)) for k in (0, 1)
        )
        return self._read(first) + self.second.read(second)

    def _read(self, rows: Rows) -> Samples:
        if isinstance(self.source, Reader):
            shots = rows.read(copy(self.source))  # which has a position of its own
        elif samples := self.source.open():
            with closing(samples):
                shots = rows.read(samples)
        else:
            raise InputError(f"{self.name} is out of a worker's sight; put it on a shared disk")
        if not np.isfinite(shots).all():
            raise not_finite(shots, rows.offsets // rows.length, self.name)
        return shots


class Errors:
    """`energies` has that of a task's truth, and then that of each estimate's error.

    They are those of the traces that the task writes, so the patches of a gather add up. A trace
    counts at its true amplitude, with trwf applied, as in sfdeblendqc.
    """

    def __init__(self, truth: Truth, rows: Rows) -> None:
        self._truth, self._rows = truth.read(rows), rows
        self.energies = [self._energy(self._truth)]

    def add(self, estimate: Samples) -> None:
        self.energies.append(self._energy(self._truth - estimate.reshape(self._truth.shape)))

    def _energy(self, traces: Samples) -> float:
        own = self._rows.offsets != NO_TRACE
        return energy(traces if own.all() else traces[own])


def snr_of(energies: NDArray[np.float64]) -> NDArray[np.float64]:
    """In dB, from the `Errors` of a gather's patches as (patch, value). A silent truth gives 0."""
    signal, *errors = energies.sum(axis=0)
    if not signal:
        return np.zeros(len(errors))
    return np.asarray(-10 * np.log10(np.maximum(np.array(errors) / signal, _LEAST_ERROR)))


def _require_axes(axes: Sequence[Axis], truth: Reader) -> None:
    time, own = axes[0], truth.axes[0]
    if own.n != time.n or long_lengths(truth.axes) != long_lengths(axes):
        raise InputError(
            f"{truth.name} has {sizes(truth.axes)} samples, but the result will have "
            f"{sizes(axes)}; give the unblended shots in that shape"
        )
    if "d1" in truth.header and not is_sampled_like(time, own):
        raise InputError(
            f"{truth.name} has o1={own.o:g} d1={own.d:g}, but the result will have "
            f"o1={time.o:g} d1={time.d:g}; give shots on that time axis"
        )
