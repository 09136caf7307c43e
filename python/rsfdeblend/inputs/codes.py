"""Reads the source codes that the parameters name."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from math import prod

import numpy as np

from rsfdeblend.acquisition.codes import Codes, ShotCodes
from rsfdeblend.acquisition.sweeps import Sweeps
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axes import Cube, sizes
from rsfdeblend.inputs.signature_files import SignatureFile, read_signature_file, require_room
from rsfdeblend.inputs.signature_matching import Roster, are_alike, by_count, by_numbers
from rsfdeblend.inputs.tables import read_finite
from rsfdeblend.options import GatherOptions, RecordingOptions
from rsfdeblend.rsf import Axis, Call, shape_of


def read_codes(
    options: RecordingOptions, call: Call, shots: Cube, roster: Callable[[], Roster] = Roster
) -> Codes | None:
    files = read_signature_files(options, call, shots, isinstance(options, GatherOptions))
    return codes_in(files, options, call, shots, roster, isinstance(options, GatherOptions))


def read_signature_files(
    options: RecordingOptions, call: Call, shots: Cube, separates: bool
) -> dict[str, SignatureFile]:
    """By their keys. A program that only correlates needs no code= beside pilot=."""
    keys = [key for key in ("pilot", "code") if getattr(options, key, None)]
    return {key: read_signature_file(options, call, key, shots) for key in keys[: 1 + separates]}


def codes_in(
    files: Mapping[str, SignatureFile],
    options: RecordingOptions,
    call: Call,
    shots: Cube,
    roster: Callable[[], Roster],
    separates: bool,
) -> Codes | None:
    """With pilot= they are `Sweeps`, or the pilot itself for a program that only correlates."""
    if not options.code_keys:
        if options.cycle:
            raise InputError("cycle=y repeats the pattern of amp= or code=; give one of them")
        return None
    amplitudes = None
    if options.amp:
        reader = call.open("amp", options.amp)
        shape = _pattern_shape(reader.name, reader.axes, "amplitudes", shots.block, options.cycle)
        amplitudes = read_finite(reader, "amplitudes").reshape(shape)
    known = roster() if any(len(file.table) > 1 for file in files.values()) else Roster()
    found = {key: _of_shots(file, key, options, shots, known) for key, file in files.items()}
    codes = replace(found.get("code") or found.get("pilot") or Codes(), amplitudes=amplitudes)
    ShotCodes.of(codes, shape_of(shots.block))  # refuses before any output is written
    if not (separates and "pilot" in found):
        return codes
    ShotCodes.of(found["pilot"], shape_of(shots.block))
    return Sweeps(**vars(codes), pilot=found["pilot"], is_logged="code" in found)


def _of_shots(
    file: SignatureFile, key: str, options: RecordingOptions, shots: Cube, roster: Roster
) -> Codes:
    """By the file's headers, else by the log, else by its axes."""
    if key == "pilot" and are_alike(file.table):  # as on the auxiliary traces of all records
        return Codes(None, file.table[:1], file.onset)
    require_room(file.name, len(file.table), file.time.n, shots)  # they may not have been known
    adds = key == "code"
    if numbered := by_numbers(file, roster, adds):
        return numbered
    counted = None if options.cycle else by_count(file, roster, adds)
    if counted and getattr(options, "pilot", None):
        return counted
    try:
        shape = _pattern_shape(file.name, file.axes, "signatures", shots.block, options.cycle)
    except InputError:
        if counted:
            return counted
        raise
    return Codes(None, np.reshape(file.table, (*shape, -1)), file.onset)


def _pattern_shape(
    name: str, axes: Sequence[Axis], what: str, block: Sequence[Axis], cycle: bool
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
                f"the {own[0]} {what} of {name} fit the first and the last shot axis; "
                f"give {sizes(block)}, by sfspray"
            )
        return (own[0], *[1] * (len(full) - 1))
    own += [1] * (len(full) - len(own))
    within = len(own) == len(full) and all(m <= n for m, n in zip(own, full, strict=True))
    if within and (cycle or all(m in (1, n) for m, n in zip(own, full, strict=True))):
        return tuple(own[::-1])
    raise InputError(
        f"{name} holds {sizes(axes)} {what}, but there are {sizes(block)} shots; give one "
        f"for all, per source or per shot{', or cycle=y to repeat them' if within else ''}"
    )
