"""Tells jitter, which differs from shot to shot, from the bends of the events, which are smooth."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from rsfdeblend.arrays import Flags, Indices, Numbers
from rsfdeblend.methods.analysis.robust import QUARTILE

_FEWEST_RECEIVERS = 3
_LEAST_NOISE = 0.01  # of the jitter
_FEWEST_PAIRS = 8
_STEP = 1.5  # the median step from one bend to the next, for errors of unit rms
_ZIGZAG = -0.35  # correlation of neighbouring bends; independent errors give -2/3
_FREE = 30  # times the jitter


def steadied(shifts: Numbers, bends: Numbers, beside: Indices, is_far: Flags) -> Numbers:
    """The most likely shifts, in samples, from the `bends` that the receivers show after `shifts`.

    The errors are taken to be independent with a mean of zero, but for those that were far off.
    That settles their slow part, which bends hardly show. `beside` is that of `Evidence`.
    """
    if not (size := float(np.sqrt(np.mean(np.square(shifts[~is_far]))))):
        return shifts
    bending, excess, unit = _equations(bends, beside, _LEAST_NOISE * size)
    prior = np.where(is_far, _FREE * size, size) ** -2
    normal = (bending.T @ bending + sparse.diags_array(prior)).tocsc()
    # The events' usual bend is an unknown too. A slight error in it would bow the whole line.
    along = bending.T @ unit
    step, per_bend = spsolve(
        normal, np.column_stack([bending.T @ excess - prior * shifts * ~is_far, along])
    ).T
    usual = (unit @ excess - along @ step) / (unit @ unit - along @ per_bend) if unit.size else 0
    return np.asarray(shifts + step - usual * per_bend)


def polished(shifts: Numbers, bends: Numbers, beside: Indices) -> Numbers:
    """The same for a log without jitter: only the shots that have `shifts` move a little."""
    bending, excess, _ = _equations(bends, beside, _LEAST_NOISE)
    bending = bending @ sparse.diags_array((shifts != 0).astype(float))
    normal = (bending.T @ bending + sparse.eye_array(len(shifts))).tocsc()
    return np.asarray(shifts + spsolve(normal, bending.T @ excess))


def zigzag(bends: Numbers, beside: Indices, least: float) -> bool:
    """Whether the `bends` are those of independent errors of over `least` samples rms."""
    common = np.full(bends.shape[1], np.nan)
    rows = np.isfinite(bends).sum(axis=0) >= _FEWEST_RECEIVERS
    common[rows] = np.nanmedian(bends[:, rows], axis=0)
    pairs = np.array([common, common[beside[1]]])
    pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
    if pairs.shape[1] < _FEWEST_PAIRS or np.median(abs(np.diff(pairs, axis=0))) < _STEP * least:
        return False
    return bool(np.corrcoef(pairs)[0, 1] < _ZIGZAG)


def _equations(
    bends: Numbers, beside: Indices, least: float
) -> tuple[sparse.csr_array, Numbers, Numbers]:
    """The second difference, the bends beyond their median, and a unit bend, over their noise."""
    heard = np.isfinite(bends).sum(axis=0)
    rows = np.flatnonzero(heard >= _FEWEST_RECEIVERS)
    if not rows.size:
        return sparse.csr_array((0, bends.shape[1])), np.zeros(0), np.zeros(0)
    # The median leaves out the apex under each receiver.
    bend = np.nanmedian(bends[:, rows], axis=0)
    scatter = np.median(np.nanmedian(abs(bends[:, rows] - bend), axis=0)) / QUARTILE
    noise = np.hypot(1.25 * scatter / np.sqrt(heard[rows]), least)
    columns = np.concatenate([rows, *beside[:, rows]])
    weights = np.repeat([1, -0.5, -0.5], len(rows)) / np.tile(noise, 3)
    places = np.tile(np.arange(len(rows)), 3), columns
    bending = sparse.csr_array((weights, places), (len(rows), bends.shape[1]))
    return bending, (bend - np.median(bend)) / noise, 1 / noise
