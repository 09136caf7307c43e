"""Shares what a model leaves of the record among the shots, by how loud each is there.

A grid cannot hold every detail of scattered traces, and what it misses of an arrival grows with the
arrival. Shared evenly, that would bury the weak ones which lie under it in the record.
"""

import numpy as np

from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.kernels.compiling import kernel

_REACH = 12  # samples, of the envelope's smoothing


def share_by_power(shots: Samples, record: Record) -> None:
    """Add to each of the `shots` the share of the residual that it has of the local amplitude.

    With source codes, the table stays as it is.
    """
    if record.acquisition.codes:
        return
    residual, combed = np.empty_like(record.samples), np.zeros_like(shots)
    record.residual(shots, residual, 0.0)
    record.add_adjoint(residual * (record.weights > 0), combed, 0.0)
    pieces = np.column_stack(record.acquisition.placements)
    tables = (one.reshape(len(residual), -1, record.shape[-1]) for one in (shots, combed))
    for traces, left, fired in zip(*tables, record.fired, strict=True):
        _add_shares(traces, left, pieces[fired[pieces[:, 0]]], residual.shape[1])


@kernel
def _add_shares(traces: Samples, residuals: Samples, pieces: Indices, size: int) -> None:
    """`pieces` are the shots' placements in a record of that `size`."""
    nt, keep = traces.shape[1], np.float32(1 - 1 / _REACH)
    envelopes, total = np.empty_like(traces), np.zeros(size, np.float32)
    for row in range(len(traces)):
        trace, envelope, level = traces[row], envelopes[row], np.float32(0)
        for n in range(nt):
            level = keep * level + abs(trace[n])
            envelope[n] = level
        for n in range(nt - 1, -1, -1):
            level = keep * level + (1 - keep) * envelope[n]
            envelope[n] = level + np.float32(1e-20)
    for shot, first, begin, end in pieces:
        for at in range(begin, min(end, first + nt)):
            total[at] += envelopes[shot, at - first]
    for shot, first, begin, end in pieces:
        for at in range(begin, min(end, first + nt)):
            n = at - first
            traces[shot, n] += residuals[shot, n] * envelopes[shot, n] / total[at]
