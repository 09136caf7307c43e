"""Interpolates between shots that lie anywhere, by a quadratic through the nearest."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.spatial import KDTree

from rsfdeblend.acquisition.tracks import as_pairs
from rsfdeblend.arrays import Indices, Points

AROUND = 12  # shots, for the six terms of a quadratic
_DAMPING = 1e-4  # of the terms that the places leave open, as across a single line


def nearest(known: Points, targets: Points, count: int, own: Indices | None = None) -> Indices:
    """As (target, rank). A target never gets the one of the `known` that is its `own`."""
    near = KDTree(as_pairs(known)).query(as_pairs(targets), count + 1)[1]
    if own is not None:
        near = np.take_along_axis(near, np.argsort(near == own[:, None], kind="stable"), 1)
    return np.asarray(near[:, :count], np.int64)


def surface_weights(known: Points, targets: Points, own: Indices | None = None) -> sparse.csr_array:
    """Takes values at over `AROUND` `known` places to the `targets`, by moving least squares."""
    near = nearest(known, targets, AROUND, own)
    hops = known[near] - targets[:, None]
    hops /= np.sqrt(np.mean(abs(hops) ** 2, axis=1, keepdims=True)) + 1e-30
    x, y, closeness = hops.real, hops.imag, np.exp(-(abs(hops) ** 2))
    terms = np.stack([np.ones_like(x), x, y, x * x, x * y, y * y], axis=1)
    weighted = terms * closeness[:, None]
    normal = weighted @ terms.transpose(0, 2, 1) + _DAMPING * np.diag(np.arange(6) > 0)
    weights: NDArray[np.float64] = (np.linalg.inv(normal)[:, :1] @ weighted).ravel()
    starts = AROUND * np.arange(len(targets) + 1)
    return sparse.csr_array((weights, near.ravel(), starts), (len(targets), len(known)))
