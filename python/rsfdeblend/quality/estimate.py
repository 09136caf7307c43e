"""The error of a result, estimated from the blended data alone.

A result that fits the record can still be split wrongly, so no residual shows its error. But a
good separation y of the same data is a yardstick whose own error can be measured: blend y at other
times, separate that, and compare. What y gets wrong is what the data do not tell, so other results
share it: the error energy of a result x is that of y, plus |x - y|^2. x itself is never separated
again, so being smooth or sparse earns it nothing. One that is far better than y reads 3 dB under y,
unless a second yardstick, by rank reduction, is as good.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.status import BAD, LIVE, LOST, MISSING
from rsfdeblend.arrays import Flags, Indices, Samples
from rsfdeblend.quality.caution import Caution, cautions, swamping
from rsfdeblend.quality.gaps import gap_error, has_open_end, only_missing
from rsfdeblend.quality.log_audit import LogAudit
from rsfdeblend.quality.measures import energy
from rsfdeblend.quality.mistimed import as_audited, without_mistimed
from rsfdeblend.quality.similarity import local_similarity
from rsfdeblend.quality.yardstick import Kind, Separator, Yardstick, mirrored

if TYPE_CHECKING:
    from rsfdeblend.acquisition.recording import Acquisition

Energies = NDArray[np.float64]

_LEFT_OUT = 0.5  # of the distance from the yardstick; a result that leaves more may be denoised
_AUDIBLE = 1e-3  # of the result's energy
_ABOUT = 2.5  # a factor on energies, as uncertain as the yardstick's own error
_UNSEPARATED = 0.5  # similarity
_LEAST_JITTER = 0.2  # samples; crossing events bend a line by less
_APART = 4  # traces; nearer ones overlap, and so share their errors
# Fitted to the synthetics of `./run benchmark parts=estimate`, with other seeds.
_UNSEEN, _UNSEEN_POWER = 1.4, 0.3


@dataclass(frozen=True)
class Estimate:
    """The arrays have two rows: the energy of the signal, and that of the result's error."""

    by_time: Energies  # (2, sample)
    by_trace: Energies  # (2, *the gather's shape without time)
    unavoidable: float  # the part of the error that the yardstick has too
    doubts: Mapping[str, str]  # what sfdeblend would warn of or refuse, by kind
    mistimed: Indices  # flat numbers of the shots that the record holds at other times
    cautions: list[Caution]  # what the error may have beyond the estimate
    jitter: float  # s, by which the shots are out of line, if as a timing error that would matter

    def within(self, window: slice) -> Energies:
        return np.asarray(self.by_time[:, window].sum(axis=1))


def estimate_error(
    shots: Samples,
    blended: Samples,
    acquisition: "Acquisition",
    mask: NDArray[np.int8] | None,
    separate: Separator,
    left_out: float = 0.0,
    correlated: Samples | None = None,
    audit: LogAudit | None = None,
) -> Estimate:
    """`left_out` is the energy of the record that the `shots` do not explain.

    For vibroseis, the `correlated` traces stand in for the combed ones. The yardstick is
    separated with the log as the `audit` of these shots would mend it.
    """
    if audit:
        blended, acquisition, mask = as_audited(blended, acquisition, mask, audit)
    status = np.broadcast_to(LIVE if mask is None else mask, shots.shape[:-1])
    # A shot that was never fired is no part of the separation, and not all results fill gaps.
    counted = ((status == LIVE) | (shots.any(axis=-1) & (status != MISSING)))[..., None]

    def distance(one: Yardstick) -> float:
        return energy(shots, minus=one.shots * counted)

    def nearer(kind: Kind, than: Yardstick) -> Yardstick | None:
        other = separate(blended, acquisition, mask, kind)
        return other if distance(other) < distance(than) / 2 else None

    yardstick = separate(blended, acquisition, mask)
    if left_out > _LEFT_OUT * max(distance(yardstick), _AUDIBLE * energy(shots)) and shots.any():
        yardstick = nearer("robust", yardstick) or yardstick
    yardstick, mistimed = without_mistimed(yardstick, blended, acquisition, mask)
    if audit:
        mistimed = np.union1d(mistimed, np.flatnonzero(audit.shifts))
    error = _own_error(yardstick, acquisition, status, counted)
    # A far better result lies from the yardstick by just the yardstick's error.
    may_be_better = error.sum() / _ABOUT < distance(yardstick) < error.sum() * _ABOUT
    if may_be_better and not len(mistimed) and (second := nearer("rank", yardstick)):
        its_error = _own_error(second, acquisition, status, counted)
        if its_error.sum() < error.sum():
            yardstick, error = second, its_error

    of_gaps = gap_error(yardstick, acquisition, status, counted[..., 0], error.sum()) * counted
    error += of_gaps
    given = (blended, acquisition) if correlated is None else (correlated, None)
    error = np.maximum(error, _unseparated(yardstick, given, acquisition, status == LIVE))
    unavoidable = float(error.sum())
    error += np.square((shots - yardstick.shots) * counted, dtype=float)
    parts = np.square(yardstick.shots * counted, dtype=float), error
    by_trace = np.array([part.sum(axis=-1) for part in parts])
    costly = (status == BAD) | ((status == LOST) & counted[..., 0])
    jitter = audit.jitter if audit else 0.0
    if swamping(by_trace[0], acquisition) == 1:  # else the loudest shots are at an apex
        jitter = max(jitter, _notable_jitter(yardstick, acquisition, unavoidable))
    unsure = cautions(
        yardstick,
        acquisition,
        by_trace[0],
        unavoidable,
        of_gaps=float(of_gaps.sum()),
        has_open_end=has_open_end(yardstick, costly, acquisition),
        has_mistimed=bool(len(mistimed)),
        jitter=jitter,
        unlogged=int(audit.before_unlogged.sum()) if audit else 0,
    )
    return Estimate(
        np.array([part.reshape(-1, part.shape[-1]).sum(axis=0) for part in parts]),
        by_trace,
        unavoidable,
        yardstick.doubts,
        mistimed,
        list(unsure),
        jitter,
    )


def _notable_jitter(yardstick: Yardstick, acquisition: "Acquisition", error: float) -> float:
    """In seconds. Shots that lie on no grid are out of line by their moveout alone."""
    if acquisition.shot_map or yardstick.jitter < _LEAST_JITTER:
        return 0.0
    if_mistimed = yardstick.jitter**2 * energy(np.diff(yardstick.shots))
    return yardstick.jitter * acquisition.dt if if_mistimed > _ABOUT * error else 0.0


def _own_error(
    yardstick: Yardstick, acquisition: "Acquisition", status: NDArray[np.int8], counted: Flags
) -> Energies:
    """Squared, for each sample.

    The trial flatters, since the yardstick has lost most of what is incoherent in the shots. That
    kind of error is spread evenly over the traces. What gathers in a few, as at edges and apexes,
    recurs in full.
    """
    known, other = yardstick.shots, mirrored(acquisition)
    data = other.data_of(known * (status != MISSING)[..., None])
    again = yardstick.again(data, other, only_missing(status)).shots
    error = np.square((again - known) * counted, dtype=float)
    traces = error.sum(axis=-1).ravel()
    traces /= traces.max() or 1
    evenness = traces[_APART:] @ traces[:-_APART] / (traces @ traces or 1)
    error *= 1 + _UNSEEN * _fold(acquisition) ** _UNSEEN_POWER * evenness
    return error


def _unseparated(
    yardstick: Yardstick,
    given: tuple[Samples, "Acquisition | None"],
    acquisition: "Acquisition",
    live: Flags,
) -> Energies | float:
    """Without dither, any trial returns the same even split. It resembles what was removed."""
    from rsfdeblend.quality.reblending import removed_noise  # loads numba

    known = yardstick.shots * live[..., None]
    removed = removed_noise(given[0], known, given[1]) * live[..., None]
    similarity = local_similarity(known, removed, yardstick.along)
    shared, strength = similarity.sums
    if shared <= _UNSEPARATED * strength and "dither" not in yardstick.doubts:
        return 0.0
    leaked = abs(np.multiply(known, removed, dtype=float)) * similarity.local**2
    return np.asarray(leaked / _fold(acquisition))


def _fold(acquisition: "Acquisition") -> float:
    """The shots that cover a sample of a shot, on average."""
    fold = acquisition.fold().astype(float)
    return float(fold @ fold / fold.sum()) if fold.any() else 1.0
