"""The fields of SEG-Y's headers."""

from functools import cache
from typing import Literal

import numpy as np
from numpy.typing import NDArray

ByteOrder = Literal[">", "<"]

TEXT_BYTES, BINARY_BYTES, TRACE_HEADER_BYTES = 3200, 400, 240

# The fields of a SEG-Y revision 1 trace header, in order, by the names that Madagascar gives them.
_NAMES = """
    tracl tracr fldr tracf ep cdp cdpt trid nvs nhs duse offset gelev selev sdepth gdel sdel swdep
    gwdep scalel scalco sx sy gx gy counit wevel swevel sut gut sstat gstat tstat laga lagb delrt
    muts mute ns dt gain igc igi corr sfs sfe slen styp stas stae tatyp afilf afils nofilf nofils
    lcf hcf lcs hcs year day hour minute sec timbas trwf grnors grnofr grnlof gaps otrav cdpx cdpy
    iline xline shnum shsca tval tconst4 tconst2 tunits device tscalar stype sendir unknown smeas4
    smeas2 smeasu unass1 unass2
"""
KEYS = tuple(_NAMES.split())
_FOUR_BYTES = """
    tracl tracr fldr tracf ep cdp cdpt offset gelev selev sdepth gdel sdel swdep gwdep sx sy gx gy
    cdpx cdpy iline xline shnum tconst4 sendir smeas4 unass1 unass2
"""
_UNSIGNED = "ns", "dt"
SWEEP_KEYS = "sfs", "sfe", "slen", "styp"  # Hz at the start and at the end, ms, and the type
CORRELATED = 2  # the value of corr

# Of the binary header: the type of each field that we use, and its first byte in the file, from 1.
_BINARY = {
    "interval": ("u2", 3217),  # microseconds
    "samples": ("u2", 3221),
    "format": ("i2", 3225),
    "sfs": ("i2", 3233),
    "sfe": ("i2", 3235),
    "slen": ("i2", 3237),
    "styp": ("i2", 3239),
    "corr": ("i2", 3249),
    "lengths": ("i2", 3255),  # 1 for metres, 2 for feet
    "many_samples": ("u4", 3269),
    "fine_interval": ("f8", 3273),
    "revision": ("u1", 3501),
    "fixed_length": ("i2", 3503),
    "extended_texts": ("i2", 3505),
    "extended_trace_headers": ("u4", 3507),
    "traces": ("u8", 3513),
}


@cache
def trace_header(order: ByteOrder) -> np.dtype[np.void]:
    long = _FOUR_BYTES.split()
    kinds = ("i4" if key in long else "u2" if key in _UNSIGNED else "i2" for key in KEYS)
    return np.dtype([(key, order + kind) for key, kind in zip(KEYS, kinds, strict=True)])


def binary_header(content: bytes | bytearray, order: ByteOrder) -> NDArray[np.void]:
    """A view with those fields, through which a bytearray can be changed."""
    layout = {
        "names": list(_BINARY),
        "formats": [order + kind for kind, _ in _BINARY.values()],
        "offsets": [byte - 1 - TEXT_BYTES for _, byte in _BINARY.values()],
        "itemsize": BINARY_BYTES,
    }
    return np.frombuffer(content, np.dtype(layout), 1).reshape(())  # type: ignore[call-overload]
