"""Tells the shots that were never fired from those whose combed trace was only lost."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.status import LIVE, LOST
from rsfdeblend.arrays import Flags, Indices, Samples
from rsfdeblend.methods.fourier import shrink_windows
from rsfdeblend.methods.loop import Loop

if TYPE_CHECKING:
    from rsfdeblend.acquisition.shot_map import ShotMap

_SILENT = 1e-6  # of the peak; no recorded trace is so quiet
_FIRED = 0.6  # of the neighbours' energy; on field gathers, fired shots have 0.9 and others 0.1


def misfires(
    combed: Samples, acquisition: Acquisition, mask: NDArray[np.int8], doubted: Flags
) -> tuple[Flags, Flags]:
    """The lost and `doubted` traces whose shots are not in the record, and any where it is silent.

    The traces around a lost one hold parts of its span. A quick separation gives it there about
    the energy of its neighbours if it was fired, and nearly none if it was not.
    """
    longest = combed.ndim - 1 - acquisition.times.ndim + int(np.argmax(acquisition.times.shape))
    scattered = acquisition.shot_map
    if scattered and scattered.is_ordered:
        scattered, acquisition = None, acquisition.located(None)
    record = Record(combed, acquisition, mask)
    shots = shrink_windows(record, Loop(), (longest,), effort="fast").shots
    known = np.zeros_like(shots)
    record.add_adjoint(np.asarray(record.weights > 0, np.float32), known, 1.0)
    shots /= np.float32(record.scale or 1)
    heard = np.zeros_like(shots)
    record.add_adjoint(record.samples, heard, 1.0)
    covered, silent = known.any(axis=-1), np.abs(heard).max(axis=-1) <= _SILENT * abs(heard).max()
    witnessed = silent[covered & (mask == LOST)]
    if not (witnessed.size and witnessed.all()):  # else the inside of a silent run is silent too
        silent &= covered
    found = np.zeros(mask.shape, bool)
    for lost in map(tuple, np.argwhere(doubted & (mask == LOST)).tolist()):
        nearest = _nearest_live(lost, mask, longest, scattered)
        if len(nearest[0]):
            weights = np.square(known[lost])
            usual = np.mean(np.square(shots[nearest]) @ weights)
            found[lost] = np.square(shots[lost]) @ weights < _FIRED * usual
    return found, silent


def _nearest_live(
    lost: tuple[int, ...], mask: NDArray[np.int8], axis: int, scattered: "ShotMap | None"
) -> tuple[Indices, ...]:
    """Two traces of the same receiver: on that `axis`, or on the map."""
    if scattered:
        count = scattered.points.size
        receiver, shot = divmod(int(np.ravel_multi_index(lost, mask.shape)), count)
        near = np.unravel_index(receiver * count + scattered.neighbours[shot], mask.shape)
    else:
        order = np.argsort(abs(np.arange(mask.shape[axis]) - lost[axis]), kind="stable")
        near = tuple(order if k == axis else np.full_like(order, at) for k, at in enumerate(lost))
    return tuple(one[mask[near] == LIVE][:2] for one in near)
