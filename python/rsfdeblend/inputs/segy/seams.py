"""Where one chunk of a recording meets the next."""

import numpy as np

from rsfdeblend.arrays import Indices, Samples, Seconds
from rsfdeblend.rsf import Axis

SEAM = 0.1  # samples between two chunks, which are then taken to abut
WIDEST_BRIDGE = 2 + SEAM  # samples that may be missing there, and are interpolated

_SUPPORT = 4  # samples on either side of a bridge; more would amplify noise


def count_seams(receivers: Indices, starts: Seconds, chunk: Axis) -> int:
    """How many chunks follow another of their receiver at once, or repeat its last sample."""
    return int(np.count_nonzero(np.abs(_gaps(receivers, starts, chunk)) <= WIDEST_BRIDGE))


def mostly_overlap(receivers: Indices, starts: Seconds, chunk: Axis) -> bool:
    gaps = _gaps(receivers, starts, chunk)
    return bool(gaps.size and np.median(gaps) < -WIDEST_BRIDGE)


def bridged(rows: Samples, starts: Seconds, dt: float) -> tuple[Samples, Seconds]:
    """Chunks in order, and for each short gap one more, moved on so that it fills the gap."""
    length = rows.shape[1]
    gaps, support = np.diff(starts) / dt - length, np.arange(min(_SUPPORT, length))
    short = np.flatnonzero((gaps > SEAM) & (gaps <= WIDEST_BRIDGE))
    if not short.size:
        return rows, starts
    missing, bridges = np.ceil(gaps[short] - SEAM).astype(np.int64), rows[short]
    for bridge, before, count in zip(bridges, short, missing, strict=True):
        places = np.append(support - len(support), support + gaps[before])
        known = np.append(rows[before, -len(support) :], rows[before + 1, : len(support)])
        weights = np.vander(np.arange(count), len(places)) @ np.linalg.inv(np.vander(places))
        bridge[:] = np.append(bridge, weights @ known)[count:]
    return np.concatenate([rows, bridges]), np.append(starts, starts[short] + missing * dt)


def _gaps(receivers: Indices, starts: Seconds, chunk: Axis) -> Seconds:
    """In samples."""
    order = np.lexsort((starts, receivers))
    steps = np.diff(starts[order])
    return np.asarray(steps[(np.diff(receivers[order]) == 0) & (steps > 0)] / chunk.d - chunk.n)
