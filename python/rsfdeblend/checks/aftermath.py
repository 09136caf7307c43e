"""What the separated shots of a recording say of their times. Lines are (line, shot, time)."""

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.arrays import Numbers, Samples

_FEWEST = 16  # shots
_MOST = 128  # that are looked at
_SIGNIFICANT = 5  # standard deviations
_RECORDED = 0.25  # of a shot, for its absence to mean anything
_ERRATIC = 0.2  # in the second difference of the log


def few_of(lines: NDArray[np.generic]) -> tuple[slice, slice]:
    """Enough of the lines and their shots to judge by."""
    count = lines.shape[1]
    first = max(count - _MOST, 0) // 2
    return slice(None, None, len(lines) * min(count, _MOST) // _MOST + 1), slice(
        first, first + _MOST
    )


def follows(rough: Numbers, moves: Numbers) -> bool:
    """Whether traces with that `roughness` lie later by those `moves`, in samples."""
    expected = moves[:, 1:-1] - (moves[:, :-2] + moves[:, 2:]) / 2
    usable = abs(rough) < 2
    found, expected = rough[usable], expected[usable]
    if len(found) < _FEWEST or expected.std() < 0.05 or not found.std():
        return False
    fit = np.corrcoef(found, expected)[0, 1]
    # Neighbouring values share their traces, which halves the number that are independent.
    is_sure = np.arctanh(min(fit, 0.9999)) * (len(found) / 2) ** 0.5 > _SIGNIFICANT
    return bool(is_sure and found @ expected > 0.3 * (expected @ expected))


def is_erratic(lines: Samples) -> bool:
    """Whether the energy jumps from shot to shot, as it does where interference is left."""
    energies = np.einsum("ijk,ijk->ij", lines, lines, dtype=float)
    with np.errstate(divide="ignore", invalid="ignore"):
        jumps = abs(np.diff(np.log(energies), 2))
    jumps = jumps[np.isfinite(jumps)]
    return bool(jumps.size and np.median(jumps) > _ERRATIC)


def is_shifted_by_a_row(shots: Samples, recording: Samples, acquisition: Acquisition) -> bool:
    """Whether the log lacks a shot at one end, and has one too many at the other.

    The gather stays coherent then, with each shot in its neighbour's place.
    """
    times = acquisition.times
    if times.size < _FEWEST:
        return False
    order = np.argsort(times, axis=None)
    rows = shots.reshape(-1, times.size, shots.shape[-1])
    energies = np.einsum("ijk,ijk->ij", rows, rows, dtype=float)[:, order]
    first = energies.sum(axis=0)
    last = first[::-1]
    steps = np.sort(abs(np.diff(np.log(first + np.finfo(float).tiny))))
    step = steps[len(steps) * 9 // 10]  # both ends must be beyond the usual ups and downs
    faint, loud = min(0.3, np.exp(-3 * step)), 2 + max(0.3, 2 * step)
    shot, _, begin, end = acquisition.placements
    for absent, other, number in (first, last, order[0]), (last, first, order[-1]):
        is_recorded = (end - begin)[shot == number].sum() > _RECORDED * acquisition.span
        # On land the sum follows the trace beside the source. An unfired shot is faint everywhere.
        each = energies if absent is first else energies[:, ::-1]
        is_faint = np.median(each[:, 0] - faint * np.median(each[:, 1:4], axis=1)) < 0
        if is_recorded and is_faint and absent[0] < faint * np.median(absent[1:4]):
            usual = np.median(other[1:4])
            uncovered = _uncovered(recording, acquisition, is_before=other is first)
            if loud * usual < other[:2].sum() + uncovered < 6 * usual:
                return True
    return False


def _uncovered(recording: Samples, acquisition: Acquisition, is_before: bool) -> float:
    """The energy within a shot's length before the first shot, or after the last."""
    record = acquisition.joined(recording)
    _, _, begin, end = acquisition.placements
    span, start, stop = acquisition.span, begin.min(), end.max()
    part = slice(max(start - span, 0), start) if is_before else slice(stop, stop + span)
    return float(np.square(record[:, part], dtype=float).sum())
