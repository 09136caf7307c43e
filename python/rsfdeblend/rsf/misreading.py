"""Notices samples that are stored in another byte order or type than they are said to be.

Their size cannot tell, since sound data may be tiny or huge. So they are refused only if they make
no sense as they are, and do in another reading of the same bytes.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.errors import InputError
from rsfdeblend.rsf.formats import format_of

Numbers = NDArray[Any]

_LOOKED_AT, _PLACES, _REACH = 4096, 16, 1 << 14  # samples; where they are sought, and how far
_FEWEST, _ENOUGH = 8, 64  # samples other than zero, to refuse them and to trust the rest
_LEAP = 24  # in the exponent of neighbours; beyond it, one is below the other's last digit
_MOSTLY, _SELDOM = 0.5, 0.35  # shares of leaps; random bits have 0.8, a pulse's tails up to 0.3
_USUAL = 1e-20, 1e20
_COUNTS = 1 << 24  # what a recorder gives
_SHORTER, _MUCH_SHORTER = 2, 16  # bits that swapped integers save, with and without other evidence
_SMOOTHER = 0.75
_MANY_VALUES = 256  # of which 1 in 12 has a zero where IBM's floats have their first digit


def require_sense(samples: Numbers, name: str, *, is_all: bool, in_file: bool = True) -> bool:
    """Refuses misread `samples`, which have the byte order that was claimed for them.

    Says whether they were enough to tell. With `is_all` there are no others.
    """
    if samples.dtype.kind not in "fi" or samples.dtype.itemsize == 1 or not samples.size:
        return True
    seen = _excerpt(samples)
    telling = _telling(seen)
    if len(telling) < _FEWEST:
        return False
    is_float = samples.dtype.kind == "f"
    if is_float and _are_ibm(telling):
        raise InputError(
            f"{name} holds IBM floats, for which there is no data_format; convert them, as "
            "sfsegyread does"
        )
    if found := _in_place_of_floats(seen, is_all) if is_float else _in_place_of_integers(telling):
        raise _refusal(name, samples.dtype, found, in_file)
    return len(telling) >= _ENOUGH


def _excerpt(samples: Numbers) -> Numbers:
    """In native order: runs from all over, which skip silence and begin at even places."""
    places = min(samples.size // _LOOKED_AT + 1, _PLACES)
    flat = samples.reshape(-1) if samples.flags.c_contiguous else samples.flat
    runs = []
    for place in range(places):
        first = samples.size * place // places // 2 * 2
        stretch = flat[first : first + _REACH]
        begin = int(np.argmax(_bits(stretch) != 0)) // 2 * 2
        runs.append(stretch[begin : begin + _LOOKED_AT // places // 2 * 2])
    return np.concatenate(runs, dtype=samples.dtype.newbyteorder("="))


def _bits(values: Numbers) -> Numbers:
    return values.view(f"u{values.dtype.itemsize}")


def _telling(values: Numbers) -> Numbers:
    """In native order, without the zeros, NaN and infinities that programs make in either order."""
    values = values.astype(values.dtype.newbyteorder("="))
    idle = np.array([0, -1], f"i{values.dtype.itemsize}").view(values.dtype)
    if values.dtype.kind == "f":
        made = np.array([-0.0, np.nan, -np.nan, np.inf, -np.inf], values.dtype)
        idle = np.concatenate([idle, made, made.byteswap()])
    return np.asarray(values[(_bits(values) != _bits(idle)[:, None]).all(axis=0)])


def _in_place_of_floats(values: Numbers, is_all: bool) -> np.dtype[Any] | None:
    if _leaps(_telling(values)).mean() < _MOSTLY:
        return None
    if _are_usual(_telling(values.byteswap())):
        return values.dtype.newbyteorder()
    if values.dtype.itemsize == 4:
        for other in np.dtype("=f8"), np.dtype("=f8").newbyteorder():
            if _are_usual(_telling(values[: len(values) // 2 * 2].view(other))):
                return other
    whole = np.dtype(f"=i{values.dtype.itemsize}")
    for other in whole, whole.newbyteorder():
        counts = _telling(values).view(other).astype(np.float64)
        # Small positive integers are also the floats with which a pulse's tail underflows.
        if (is_all or (counts < 0).any()) and (abs(counts) <= _COUNTS).mean() > 1 - _SELDOM:
            return other
    return None


def _in_place_of_integers(values: Numbers) -> np.dtype[Any] | None:
    if values.dtype.itemsize == 4:
        # Floats keep their exponent where their sign changes. Integers seem to leap there.
        for other in np.dtype("=f4"), np.dtype("=f4").newbyteorder():
            floats = _telling(values.view(other))
            crossings = _leaps(floats)[np.diff(np.signbit(floats))]
            if len(crossings) >= _FEWEST and crossings.mean() < _SELDOM and _are_usual(floats):
                return other
    own, swapped = values.astype(np.float64), values.byteswap().astype(np.float64)
    shorter = np.log2(abs(own)).mean() - np.log2(abs(swapped)).mean()  # by so many bits
    is_smoother = len(own) >= _ENOUGH and _roughness(swapped) < _SMOOTHER * _roughness(own)
    if shorter > _MUCH_SHORTER or (shorter > _SHORTER and is_smoother):
        return values.dtype.newbyteorder()
    return None


def _leaps(floats: Numbers) -> NDArray[np.bool_]:
    """For each two neighbours: whether they are far apart in size, or one has none to speak of."""
    with np.errstate(invalid="ignore"):
        is_odd = ~np.isfinite(floats) | (abs(floats) < 2 * np.finfo(floats.dtype).tiny)
        return np.asarray((abs(np.diff(np.frexp(floats)[1])) > _LEAP) | is_odd[1:] | is_odd[:-1])


def _are_usual(floats: Numbers) -> bool:
    if len(floats) < _FEWEST or _leaps(floats).mean() > _SELDOM:
        return False
    return bool(_USUAL[0] < np.sort(abs(floats))[len(floats) * 3 // 4] < _USUAL[1])


def _are_ibm(floats: Numbers) -> bool:
    """Their first hexadecimal digit is anything but zero. IEEE's bits there are anything."""
    if floats.dtype.itemsize != 4:
        return False
    digits = np.bincount(_bits(floats) >> 20 & 15, minlength=16)
    if digits[0] or not digits[1:].all() or not 0.25 < np.signbit(floats).mean() < 0.75:
        return False
    return len(np.unique(_bits(floats) << 1)) >= _MANY_VALUES


def _roughness(values: Numbers) -> float:
    """About 1.4 for white noise."""
    return float(abs(np.diff(values)).mean() / (abs(values - values.mean()).mean() or 1))


def _refusal(name: str, claimed: np.dtype[Any], found: np.dtype[Any], in_file: bool) -> InputError:
    """`found` is in native order if the byte order of `claimed` is right."""
    fault = "byte order" if found.newbyteorder("=") == claimed.newbyteorder("=") else "sample type"
    found = found if claimed.isnative else found.newbyteorder()
    if in_file:
        said, meant = (f"data_format={format_of(one)}" for one in (claimed, found))
        remedy = "append that to its header"
    else:
        said, meant = (f"dtype={one.str!r}" for one in (claimed, found))
        remedy = "read it so, or mend the data_format of its file"
    return InputError(
        f"{name} has the wrong {fault}: its samples make no sense with {said}, but do with "
        f"{meant}; {remedy}"
    )
