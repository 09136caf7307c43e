"""Writes convergence=: the misfit of every iteration of every gather."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Samples
from rsfdeblend.inputs.layout import Layout
from rsfdeblend.rsf import Axis, Call
from rsfdeblend.rsf.header import Value
from rsfdeblend.runner.spool import overflowing_file


@contextmanager
def misfit_sink(
    call: Call, path: Path, layout: Layout, keys: Mapping[str, Value], per_gather: int
) -> Iterator[Callable[[NDArray[np.float64]], None]]:
    """Gives a function that takes the next portion's misfits.

    n1 is the longest run, so the file is written last: reserve it first. A gather that stopped
    sooner repeats its last value, which unlike a zero or a NaN suits every plot; a silent one holds
    zeros. A gather in parts gets the mean of theirs.
    """
    longest = 1
    with overflowing_file() as held:

        def put(misfit: NDArray[np.float64]) -> None:
            nonlocal longest
            curve = np.asarray(misfit if len(misfit) else [0], np.float32)
            longest = max(longest, len(curve))
            held.write(curve.nbytes.to_bytes(8) + curve.tobytes())

        yield put
        iterations = Axis(longest, 1, 1, "Iteration")
        writer = call.output([iterations, *layout.counting_axes], keys=keys, path=path)
        held.seek(0)

        def take() -> Samples:
            curve = np.frombuffer(held.read(int.from_bytes(held.read(8))), np.float32)
            return np.pad(curve, (0, longest - len(curve)), "edge")

        for _ in range(layout.count):
            writer.write(np.mean([take() for _ in range(per_gather)], axis=0))
