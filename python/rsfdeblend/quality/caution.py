"""How much greater than estimated the yardstick's error may be, where a trial cannot tell.

The factors cover the worst that was measured on synthetics and land gathers of such kinds.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.quality.measures import energy
from rsfdeblend.quality.yardstick import Yardstick

if TYPE_CHECKING:
    from rsfdeblend.acquisition.recording import Acquisition

# Kinds of findings by which the whole log may be wrong, and the yardstick with it.
_WRONG_LOG = {"times", "unit", "rounding", "coherence", "row", "offset", "apart", "failed"}
_SWAMPED_DB = 14.0
_SWAMPED, _SPREAD = 2.0, 16.0  # traces that share the energy: for all of that margin, and for none
_FEW = 1 / 3  # of the traces
_GAPS, _GAPS_AT_AN_END, _MISTIMED, _CODED = 3.0, 5.0, 4.0, 4.0  # factors on energies
_JITTERED = 3.0  # the separation smooths jitter, and the mean and slow parts never show


class Caution(NamedTuple):
    more: float  # energy
    reason: str


def cautions(
    yardstick: Yardstick,
    acquisition: "Acquisition",
    signal: NDArray[np.float64],
    error: float,
    *,
    of_gaps: float,
    has_open_end: bool,
    has_mistimed: bool,
    jitter: float,
    unlogged: int,
) -> Iterator[Caution]:
    """`signal` is the energy of each trace; `of_gaps` is part of the yardstick's `error`.

    The shots are out of line by `jitter` seconds, and the record holds so many `unlogged` ones.
    """
    if _WRONG_LOG & yardstick.doubts.keys():
        yield Caution(2 * float(signal.sum()), "the firing times may be wrong")
    if has_mistimed:
        yield Caution((_MISTIMED - 1) * error, "more times may be wrong")
    if jitter:
        moved = _JITTERED * (jitter / acquisition.dt) ** 2 * energy(np.diff(yardstick.shots))
        yield Caution(min(moved, float(signal.sum()) / 2), "the firing times may be unsteady")
    if unlogged:
        loudest = float(signal.reshape(-1, acquisition.times.size).sum(axis=0).max())
        yield Caution(unlogged * loudest, "the log lacks a shot")
    yield Caution(
        (swamping(signal, acquisition) - 1) * error, "a few traces hold most of the energy"
    )
    hidden = (_GAPS_AT_AN_END - 1) * error if has_open_end else (_GAPS - 1) * of_gaps
    yield Caution(hidden, "nothing shows what the gaps hide")
    codes, times = acquisition.codes, acquisition.times
    if codes is not None and codes.length == 1 and len(np.unique(times)) <= times.size / 2:
        yield Caution((_CODED - 1) * error, "only their amplitudes tell the sources apart")


def swamping(signal: NDArray[np.float64], acquisition: "Acquisition") -> float:
    """A factor on the error, for the energies of the traces.

    The error then depends on just what a loud arrival happens to cover. More trials do not help.
    """
    signal = signal.reshape(-1, acquisition.times.size)
    totals = signal.sum(axis=1)
    if not totals.any():
        return 1.0
    shares = signal[totals > 0] / totals[totals > 0, None]
    traces = 1 / np.average(np.square(shares).sum(axis=1), weights=totals[totals > 0])
    if traces > _FEW * np.count_nonzero(signal.any(axis=0)):
        return 1.0
    margin = np.interp(np.log(traces), np.log([_SWAMPED, _SPREAD]), [_SWAMPED_DB, 0])
    return float(10 ** (margin / 10))
