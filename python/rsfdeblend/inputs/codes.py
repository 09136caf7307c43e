"""Reads the source codes that the parameters name."""

from collections.abc import Sequence
from math import isclose, prod

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.codes import Codes, ShotCodes
from rsfdeblend.acquisition.sweeps import Sweeps
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axes import Cube, sizes
from rsfdeblend.inputs.tables import read_finite
from rsfdeblend.logs.scales import unit_named
from rsfdeblend.memory import require_memory
from rsfdeblend.options import CodeOptions
from rsfdeblend.rsf import Axis, Call, Reader, shape_of

# float32 numbers held per sample of the file (as read, normalised and transformed), and of a
# receiver's coded shots (with its record, which can be as long, and the whitening of that).
_FILE_COPIES, _CODED_COPIES = 8, 12


def read_codes(options: CodeOptions, call: Call, shots: Cube) -> Codes | None:
    if not options.code_keys:
        if options.cycle:
            raise InputError("cycle=y repeats the pattern of amp= or code=; give one of them")
        return None
    amplitudes, signatures, onset = None, None, 0.0
    if options.amp:
        reader = call.open("amp", options.amp)
        shape = _pattern_shape(reader, reader.axes, "amplitudes", shots.block, options.cycle)
        amplitudes = read_finite(reader, "amplitudes").reshape(shape)
    if options.code:
        signatures, onset = _read_signatures(call.open("code", options.code), shots, options.cycle)
    codes = Codes(amplitudes, signatures, onset)
    if path := getattr(options, "pilot", None):
        pilot = Codes(None, *_read_signatures(call.open("pilot", path), shots, options.cycle))
        emitted = codes if options.code else pilot
        codes = Sweeps(
            amplitudes, emitted.signatures, emitted.onset, pilot=pilot, is_logged=bool(options.code)
        )
    ShotCodes.of(codes, shape_of(shots.block))  # refuses before any output is written
    return codes


def _read_signatures(reader: Reader, shots: Cube, cycle: bool) -> tuple[NDArray[np.float64], float]:
    """Without the zeros that all have at their ends, and the time of the first sample kept."""
    time, *others = reader.axes
    if unit_named(time.unit) not in (None, "s") or not isclose(time.d, shots.time.d, rel_tol=1e-4):
        raise InputError(
            f"{reader.name} has d1={time.d:g} {time.unit}".rstrip()
            + f", but the data have {shots.time.d:g} s; put time on axis 1, at the data's interval"
        )
    shape = _pattern_shape(reader, others, "signatures", shots.block, cycle)
    coded = prod(shape_of(shots.block)) * (shots.time.n + time.n)
    require_memory(
        _FILE_COPIES * reader.size + _CODED_COPIES * coded,
        f"coding {sizes(shots.block)} shots with the {time.n} samples of {reader.name}",
        "shorten the signatures, or take fewer shots at a time",
    )
    table = read_finite(reader, "samples").reshape(-1, time.n)
    if not table.any():
        raise InputError(f"{reader.name} holds only zeros; give signatures, or leave code= out")
    first, last = np.flatnonzero(table.any(axis=0))[[0, -1]].tolist()
    # o1 has six digits, or is a float32: it must not move a signature off the grid.
    start = time.o / shots.time.d
    start = round(start) if isclose(start, round(start), rel_tol=1e-5) else start
    return table[:, first : last + 1].reshape(*shape, -1), (start + first) * shots.time.d


def _pattern_shape(
    reader: Reader, axes: Sequence[Axis], what: str, block: Sequence[Axis], cycle: bool
) -> tuple[int, ...]:
    """The NumPy shape in which values on `axes` line up with the shot axes of `block`."""
    own, full = [axis.n for axis in axes], [axis.n for axis in block]
    while own and own[-1] == 1:
        own.pop()
    long = [n for n in own if n > 1]
    if long == [n for n in full if n > 1] or long == [prod(full)]:
        return shape_of(block)
    if not cycle and len(full) > 1 and own == full[-1:]:  # one per source
        if own == full[:1]:
            raise InputError(
                f"the {own[0]} {what} of {reader.name} fit the first and the last shot axis; "
                f"give {sizes(block)}, by sfspray"
            )
        return (own[0], *[1] * (len(full) - 1))
    own += [1] * (len(full) - len(own))
    within = len(own) == len(full) and all(m <= n for m, n in zip(own, full, strict=True))
    if within and (cycle or all(m in (1, n) for m, n in zip(own, full, strict=True))):
        return tuple(own[::-1])
    raise InputError(
        f"{reader.name} holds {sizes(axes)} {what}, but there are {sizes(block)} shots; give one "
        f"for all, per source or per shot{', or cycle=y to repeat them' if within else ''}"
    )
