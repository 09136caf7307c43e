"""Reads the file of wavelet=. It stands apart from the other tables because it loads numba."""

from math import isclose
from pathlib import Path

import numpy as np

from rsfdeblend.errors import InputError
from rsfdeblend.inputs.tables import read_finite
from rsfdeblend.rsf import Axis, Call
from rsfdeblend.transforms.wavelet import Wavelet


def read_wavelet(call: Call, path: Path, time: Axis) -> Wavelet:
    reader = call.open("wavelet", path)
    axis = reader.axes[0]
    if reader.size > axis.n:
        raise InputError(f"{reader.name} has several traces; give one, by sfwindow n2=1")
    if not isclose(axis.d, time.d, rel_tol=1e-4):
        raise InputError(
            f"{reader.name} has d1={axis.d:g}, but the data have {time.d:g}; resample the wavelet"
        )
    samples = read_finite(reader, "samples").ravel()
    if not samples.any():
        raise InputError(f"{reader.name} holds only zeros; give a wavelet, or leave wavelet= out")
    first, last = np.flatnonzero(samples)[[0, -1]].tolist()
    if abs(axis.o / axis.d + first) >= time.n:
        raise InputError(f"{reader.name} lies a whole trace away from time 0; check its o1")
    return Wavelet(samples[first : last + 1], axis.o / axis.d + first)
