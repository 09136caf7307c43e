"""Stolt's change of variable, from the frequency of tau to that of t, and its adjoint.

Each frequency of the model is spread over four of the data (gridding). Unlike the usual
interpolation of the model, that keeps the tails of hyperbolas from wrapping around in time.

Wavenumbers k and -k share their mapping, so a vector holds 4 taps of 4 "parts": the real and
imaginary ones of both. A "line" is such a vector for each frequency of the data.
"""

from typing import Any, NamedTuple

from llvmlite import ir
from numba import types

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.kernels.cells import CELL
from rsfdeblend.kernels.compiling import helper, kernel
from rsfdeblend.kernels.phases import phasor
from rsfdeblend.kernels.simd import (
    LANES,
    Emitter,
    Vector,
    clear,
    counting_from,
    instruction,
    load,
    maximum,
    prefetch,
    scratch,
    splat,
    sqrt,
    store,
    transpose,
    vector,
    where_greater,
)
from rsfdeblend.transforms.wavelet import ROLL_OFF

TAPS = 4
STEPS = 1024  # fractions of a frequency for which the taps are tabulated; the error is -72 dB
DIP_TAPER = 0.35  # of the steepest dip's tangent, over which a limit fades in
_PARTS = LANES // TAPS
_GRAZING = 6  # frequencies of tau over which horizontal waves fade in; a step would ring and wrap


class Links(NamedTuple):
    """One entry for each pair of wavenumbers k and -k, aliased ones included."""

    rows: Indices  # (link, 4): those of k and -k in the model, then in the data
    waves: Samples  # (link, 2): |k| and a weight
    groups: Indices  # where each run of links begins; different runs share no row


def _taps_of(emit: Emitter, table: Any, position: Any) -> list[tuple[Any, Any]]:
    """For each lane, its offset in a line and its weights, each repeated for all parts."""
    builder, four = emit.builder, ir.VectorType(ir.FloatType(), TAPS)
    found = []
    for step in emit.whole_parts(emit.apply("fmul", position, emit.constant(STEPS))):
        whole, fraction = builder.udiv(step, step.type(STEPS)), builder.urem(step, step.type(STEPS))
        address = builder.gep(table, [emit.index((fraction, TAPS))])
        weights = builder.load(builder.bitcast(address, four.as_pointer()), typ=four, align=4)
        repeated = emit.shuffle(weights, weights, [k // _PARTS for k in range(LANES)])
        found.append((emit.index((whole, LANES)), repeated))
    return found


@instruction(types.void, types.Array, types.Array, *[vector] * 5)
def _scatter(emit: Emitter, line: Any, table: Any, position: Any, *parts: Any) -> None:
    zipped = [
        [
            emit.shuffle(a, b, [first + k // 2 + k % 2 * LANES for k in range(LANES)])
            for a, b in (parts[:2], parts[2:])
        ]
        for first in (0, 8)
    ]
    for lane, (offset, weights) in enumerate(_taps_of(emit, table, position)):
        plus, minus = zipped[lane // 8]
        picks = [lane % 8 * 2 + k % 2 + k // 2 % 2 * LANES for k in range(LANES)]
        share = emit.apply("fmul", weights, emit.shuffle(plus, minus, picks))
        emit.store(line, offset, emit.apply("fadd", emit.load(line, offset), share))


@instruction(types.void, types.Array, types.Array, vector, types.Array)
def _gather(emit: Emitter, line: Any, table: Any, position: Any, parts: Any) -> None:
    """The adjoint of `_scatter`; it leaves four vectors in `parts`."""

    def unzipped(vectors: list[Any], width: int, half: int) -> list[Any]:
        """Every other run of `width` lanes, from each two vectors."""
        lanes = [k for k in range(2 * LANES) if k // width % 2 == half]
        return [emit.shuffle(a, b, lanes) for a, b in zip(vectors[::2], vectors[1::2], strict=True)]

    taps = _taps_of(emit, table, position)
    sums = [emit.apply("fmul", weights, emit.load(line, offset)) for offset, weights in taps]
    for width in 2 * _PARTS, _PARTS:
        halves = zip(unzipped(sums, width, 0), unzipped(sums, width, 1), strict=True)
        sums = [emit.apply("fadd", a, b) for a, b in halves]
    for part in range(_PARTS):
        (values,) = unzipped(unzipped(sums, 2, part // 2), 1, part % 2)
        emit.store(parts, emit.index(part * LANES), values)


@helper
def _prefetch(array: Samples, offset: int) -> None:
    """A cell. Blocks lie too far apart for the processor to foresee."""
    prefetch(array, offset)
    prefetch(array, offset + LANES)


@helper
def _smooth_step(x: Vector) -> Vector:
    x = maximum(where_greater(x, splat(1.0), splat(1.0), x), splat(0.0))
    return x * x * (splat(3.0) - splat(2.0) * x)


@helper
def _mapping(
    block: int, ratio: float, top: float, lateral: float, least: float, delay: float, weight: float
) -> tuple[Vector, Vector, Vector]:
    """Where 16 frequencies of tau go, and the complex factor of each.

    Its size is the root of the cosine of the dip, which conserves energy. Frequencies under
    `least` dip too steeply.
    """
    index, one = counting_from(block * LANES), splat(1.0)
    vertical = index * splat(ratio)
    position = sqrt(vertical * vertical + splat(lateral * lateral + 1e-12))
    gain = splat(weight) * sqrt(vertical / position) * _smooth_step(index * splat(1 / _GRAZING))
    gain *= _smooth_step((splat(top) - position) * splat(1 / (ROLL_OFF * top)))
    gain *= _smooth_step((vertical - splat(least)) / (splat(DIP_TAPER) * vertical + splat(1e-12)))
    gain = where_greater(one, position, splat(0.0), gain)  # a tap would be a negative frequency
    cosine, sine = phasor(position * splat(delay))
    return where_greater(position, splat(top), splat(top), position), gain * cosine, gain * sine


@helper
def _blocks_in_band(ratio: float, top: float, lateral: float, blocks: int) -> int:
    room = top * top - lateral * lateral
    return min(int(room**0.5 / (ratio * LANES)) + 1, blocks) if room > 0 else 0


@helper
def _part_at(spectra: Samples, block: int, rows: Indices, link: int, part: int) -> int:
    """The offset of a part in the data's spectra."""
    row: int = block * spectra.shape[1] + rows[link, 2 + part // 2]
    return row * CELL + part % 2 * LANES


@helper
def _same_data_rows(rows: Indices, one: int, other: int) -> bool:
    return bool(rows[one, 2] == rows[other, 2] and rows[one, 3] == rows[other, 3])


@kernel
def demigrate(
    model: Samples,
    data: Samples,
    links: Links,
    panels: Samples,
    table: Samples,
    ratio: float,
    top: float,
    first: int,
    stop: int,
) -> None:
    """Adds (block, panel, row) spectra of the model into (block, row) spectra of the data.

    Frequencies count in steps of the data's, of which one of the model's is `ratio`. `panels` has
    the factor from |k| to such a frequency, the delay in cycles per step, and the cotangent of the
    steepest dip.
    """
    rows, size = links.rows, len(data) * LANES
    width = size + CELL  # of a plane, which has a vector of zeros at each end
    line, planes = scratch(size * LANES), scratch(LANES * width)
    clear(line, 0, len(line))
    clear(planes, 0, len(planes))
    end = links.groups[stop]
    for link in range(links.groups[first], end):
        for panel in range(len(panels)):
            lateral, delay = panels[panel, 0] * links.waves[link, 0], panels[panel, 1]
            least, weight = lateral * panels[panel, 2], links.waves[link, 1]
            in_band = _blocks_in_band(ratio, top, lateral, len(model))
            for block in range(int(least / (ratio * LANES)), in_band):
                position, c, s = _mapping(block, ratio, top, lateral, least, delay, weight)
                row = (block * len(panels) + panel) * model.shape[2]
                plus, minus = (row + rows[link, 0]) * CELL, (row + rows[link, 1]) * CELL
                _prefetch(model, plus + CELL)
                _prefetch(model, minus - CELL)
                a, b = load(model, plus), load(model, plus + LANES)
                x, y = load(model, minus), load(model, minus + LANES)
                _scatter(
                    line,
                    table,
                    position,
                    a * c - b * s,
                    a * s + b * c,
                    x * c - y * s,
                    x * s + y * c,
                )
        if link + 1 < end and _same_data_rows(rows, link, link + 1):
            continue
        for at in range(0, size, LANES):
            transpose(line, at * LANES, LANES, planes, LANES + at, width)
            clear(line, at * LANES, (at + LANES) * LANES)
        for block in range(len(data)):
            for part in range(_PARTS):
                to = _part_at(data, block, rows, link, part)
                total = load(data, to)
                for tap in range(TAPS):
                    at = (tap * _PARTS + part) * width + (block + 1) * LANES
                    total += load(planes, at + 1 - tap)
                store(data, to, total)


@kernel
def migrate(
    model: Samples,
    data: Samples,
    links: Links,
    panels: Samples,
    table: Samples,
    ratio: float,
    top: float,
    first: int,
    stop: int,
) -> None:
    """The adjoint of `demigrate`: adds into the model."""
    rows, size = links.rows, len(data) * LANES
    width = size + CELL
    line, planes = scratch(size * LANES), scratch(_PARTS * width)
    tile, parts = scratch(LANES * LANES), scratch(_PARTS * LANES)
    clear(planes, 0, len(planes))
    begin = links.groups[first]
    for link in range(begin, links.groups[stop]):
        if link == begin or not _same_data_rows(rows, link, link - 1):
            for block in range(len(data)):
                for part in range(_PARTS):
                    values = load(data, _part_at(data, block, rows, link, part))
                    store(planes, part * width + (block + 1) * LANES, values)
            for at in range(0, size, LANES):
                for lane in range(LANES):
                    tap, part = lane // _PARTS, lane % _PARTS
                    store(tile, lane * LANES, load(planes, part * width + LANES + at + tap - 1))
                transpose(tile, 0, LANES, line, at * LANES, LANES)
        for panel in range(len(panels)):
            lateral, delay = panels[panel, 0] * links.waves[link, 0], panels[panel, 1]
            least, weight = lateral * panels[panel, 2], links.waves[link, 1]
            in_band = _blocks_in_band(ratio, top, lateral, len(model))
            for block in range(int(least / (ratio * LANES)), in_band):
                position, c, s = _mapping(block, ratio, top, lateral, least, delay, weight)
                _gather(line, table, position, parts)
                for sign in range(2):
                    to = ((block * len(panels) + panel) * model.shape[2] + rows[link, sign]) * CELL
                    _prefetch(model, to + (1 - 2 * sign) * CELL)
                    a, b = load(parts, sign * CELL), load(parts, sign * CELL + LANES)
                    store(model, to, load(model, to) + a * c + b * s)
                    store(model, to + LANES, load(model, to + LANES) + b * c - a * s)
