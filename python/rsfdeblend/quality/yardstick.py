"""The separation against which results are judged without the truth, and another way to fire it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, Protocol

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.codes import ShotCodes, as_given
from rsfdeblend.arrays import Flags, Indices, Samples
from rsfdeblend.quality.log_audit import LogAudit

if TYPE_CHECKING:
    from rsfdeblend.acquisition.recording import Acquisition

_STEP = 11  # shots; beyond a run of like codes, and no multiple of a usual period

Kind = Literal["robust", "rank"]  # one that leaves bursts out, or one by rank reduction


@dataclass(frozen=True)
class Yardstick:
    shots: Samples
    along: tuple[int, ...]  # the axes that proved coherent
    doubts: Mapping[str, str]  # what the checks of the input warn of, by kind
    again: "Separator"  # makes the same choices for other data
    lines: Indices  # (line, shot): flat numbers of shots that follow each other
    jitter: float  # samples, the median by which a shot is out of line with its neighbours
    unknown: Flags | None  # the samples of the record that it did without, if there is one


class Separator(Protocol):
    def __call__(
        self,
        data: Samples,
        acquisition: "Acquisition",
        mask: NDArray[np.int8] | None,
        kind: Kind | None = None,
    ) -> Yardstick:
        """The default method, unless a `kind` is asked for."""

    def audit(
        self, data: Samples, acquisition: "Acquisition", mask: NDArray[np.int8] | None
    ) -> LogAudit | None:
        """Of the times, by this gather alone."""


def mirrored(acquisition: "Acquisition") -> "Acquisition":
    """The same shots fired in reverse order: alike in fold and dither, but other samples overlap.

    Long pauses are shortened by whole samples, so that the record stays small.
    """
    from rsfdeblend.acquisition.recording import Acquisition  # loads numba

    given, dt = acquisition.times, acquisition.dt
    order = np.argsort(-given, axis=None, kind="stable")
    steps = -np.diff(given.ravel()[order]) / dt
    steps -= np.maximum(np.floor(steps) - 2 * acquisition.span, 0)
    times = np.empty(given.size)
    times[order] = np.append(0, np.cumsum(steps)) * dt
    codes = as_given(acquisition.codes and _handed_on(acquisition.codes, given.shape), given.shape)
    start = None if acquisition.combed else codes.onset if codes else 0.0
    other = Acquisition(times.reshape(given.shape), acquisition.nt, dt, start, codes=codes)
    return other.located(acquisition.shot_map, acquisition.receivers)


def _handed_on(codes: ShotCodes, shape: tuple[int, ...]) -> ShotCodes:
    """Each shot gets another's code. Shots that fire together would else overlap as before.

    A source keeps its strength, but not its signature, which may be the same at every shot.
    """

    def moved(values: NDArray[np.generic], axes: tuple[int, ...]) -> NDArray[np.generic]:
        fired, own = codes.fired.reshape(shape), values.reshape(shape)
        steps = [_STEP if shape[axis] > _STEP else 1 for axis in axes]
        return np.where(fired & np.roll(fired, steps, axes), np.roll(own, steps, axes), own).ravel()

    gains = moved(codes.gains, (int(np.argmax(shape)),))
    which = moved(codes.which, tuple(range(len(shape))))
    return replace(codes, gains=gains.astype(float), which=which.astype(np.int64))
