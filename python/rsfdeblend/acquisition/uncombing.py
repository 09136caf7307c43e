"""Takes combed traces back to the recording that they were cut from, so that shots can move."""

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.codes import as_given
from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.arrays import Samples

_SHORTEST = 0.25  # of a shot's length; a shorter stretch is left out


def uncombed(
    data: Samples, acquisition: Acquisition, mask: NDArray[np.int8] | None
) -> tuple[Samples, Acquisition] | None:
    """A recording comes back as it is. Traces that were correlated with signatures hold none."""
    if not acquisition.combed:
        return data, acquisition
    if acquisition.blending.signatures:
        return None
    begins, lengths = acquisition.stretches
    kept = lengths >= _SHORTEST * acquisition.nt
    if not kept.any():
        return None
    # Traces of one length tile each stretch, and its last one overlaps the one before.
    length = int(lengths[kept].min(initial=acquisition.nt))
    counts = -(-lengths // length) * kept
    stretch = np.repeat(np.arange(len(lengths)), counts)
    within = (np.arange(len(stretch)) - (np.cumsum(counts) - counts)[stretch]) * length
    within = np.minimum(within, lengths[stretch] - length)
    samples = ((np.cumsum(lengths) - lengths)[stretch] + within)[:, None] + np.arange(length)

    record, times, codes = Record(data, acquisition, mask), acquisition.times, acquisition.codes
    unit = np.float32(record.scale * (codes.level if codes else 1))
    shape = (*record.shape[: -1 - times.ndim], *samples.shape)
    starts = begins[stretch] + within * acquisition.dt
    recorded = Acquisition(
        times, acquisition.nt, acquisition.dt, starts, length, as_given(codes, times.shape)
    ).located(acquisition.shot_map, acquisition.receivers)
    if (unknown := np.broadcast_to(record.weights == 0, record.samples.shape)).any():
        recorded = recorded.without(unknown[:, samples].reshape(shape))
    return (record.samples[:, samples] * unit).reshape(shape), recorded
