"""Tells the shots that were never fired from those whose combed trace was only lost."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.status import LIVE, LOST
from rsfdeblend.arrays import Samples
from rsfdeblend.methods.fourier import shrink_windows
from rsfdeblend.methods.loop import Loop

_SILENT = 1e-6  # of the peak; no recorded trace is so quiet
_FIRED = 0.6  # of the neighbours' energy; on field gathers, fired shots have 0.9 and others 0.1


def misfires(
    combed: Samples, acquisition: Acquisition, mask: NDArray[np.int8]
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """The traces marked as lost whose shots are not in the record, and those where it is silent.

    The traces around a lost one hold parts of its span. A quick separation gives it there about
    the energy of its neighbours if it was fired, and nearly none if it was not.
    """
    longest = combed.ndim - 1 - acquisition.times.ndim + int(np.argmax(acquisition.times.shape))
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
    for lost in map(tuple, np.argwhere(mask == LOST).tolist()):
        line: Any = (*lost[:longest], slice(None), *lost[longest + 1 :])
        live = np.flatnonzero(mask[line] == LIVE)
        if live.size:
            nearest = live[np.argsort(abs(live - lost[longest]))[:2]]
            weights = np.square(known[lost])
            usual = np.mean(np.square(shots[line][nearest]) @ weights)
            found[lost] = np.square(shots[lost]) @ weights < _FIRED * usual
    return found, silent
