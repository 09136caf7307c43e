"""One-way extrapolation of 16 shots at once: a wavefield is a row of cells, with a shot per lane.

A step down is a phase shift in wavenumber (Gazdag, 1978) and, where the level is `screened`, a
product in space: the split-step correction for lateral changes of slowness, and the absorbing
sides. A step up is its transpose. All lanes share both factors, so these are computed on the way
at a sixteenth of the cost, and no table is stored.

Wavenumber spectra are held with their real and imaginary parts exchanged. That turns the forward
FFT into the inverse one, so a single transform serves both ways.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.kernels.cells import CELL, Complex, load_cell, store_cell
from rsfdeblend.kernels.compiling import helper, kernel
from rsfdeblend.kernels.phases import phasor, product
from rsfdeblend.kernels.simd import (
    LANES,
    Vector,
    clear,
    load,
    maximum,
    scratch,
    splat,
    sqrt,
    store,
    where_greater,
)
from rsfdeblend.kernels.stockham import transform


class Layers(NamedTuple):
    """The step that ends on each level. Rows are padded to whole vectors; times are in samples."""

    times: Samples  # vertical, at the reference slowness
    screened: NDArray[np.bool_]
    delays: Samples  # (level, x): the true vertical time less that one
    gains: Samples  # (level, x)
    slants: Samples  # (level, wavenumber): the square of wavenumber times thickness, in cycles
    radices: Indices
    turns: Samples


class Ends(NamedTuple):
    """The sources and the receivers, by wavenumber. Complex tables end on an axis of two."""

    step: float  # between the frequencies, in cycles per sample; the first is one step
    damping: float  # their imaginary part
    sources: Samples  # a cell per wavenumber: the phase of each shot's position
    spreads: Samples  # the same for the point from which its receivers count
    emitted: Samples  # (frequency, wavenumber)
    received: Samples  # (frequency, wavenumber)
    receivers: Samples  # (receiver, wavenumber)


@helper
def _exchanged(value: Complex) -> Complex:
    return value[1], value[0]


@helper
def _entry(table: Samples, row: int, column: int) -> Complex:
    return splat(table[row, column, 0]), splat(table[row, column, 1])


@helper
def _factor(factors: Samples, row: int, column: int) -> Complex:
    return splat(factors[row, np.uintp(column)]), splat(factors[row + 1, np.uintp(column)])


@helper
def _decay(cycles: Vector) -> Vector:
    """exp(-2 pi cycles), as the 16th power of a series that stays positive and bounded."""
    y, one = cycles * splat(np.pi / 8), splat(1.0)
    root = one / (one + y * (one + y * (splat(1 / 2) + y * splat(1 / 6))))
    for _ in range(4):
        root = root * root
    return root


@kernel
def _prepare(layers: Layers, level: int, frequency: float, damping: float, out: Samples) -> None:
    """The rows of `out` get the phase shift, real and imaginary, and then the screen."""
    row, time = out.shape[1], layers.times[level]
    real = splat((frequency**2 - damping**2) * time**2)
    half_imag, zero = splat(frequency * damping * time**2), splat(0.0)
    for at in range(0, row, LANES):
        # The root of (frequency - i damping)^2 time^2 - slant, from its larger part.
        square = real - load(layers.slants, level * row + at)
        size = sqrt(square * square + splat(4.0) * half_imag * half_imag)
        large = sqrt(splat(0.5) * (size + maximum(square, -square)))
        small = half_imag / maximum(large, splat(1e-20))
        cosine, sine = phasor(-where_greater(square, zero, large, small))
        gain = _decay(where_greater(square, zero, small, large))
        store(out, at, gain * cosine)
        store(out, row + at, gain * sine)
        if layers.screened[level]:
            cosine, sine = phasor(splat(-frequency) * load(layers.delays, level * row + at))
            gain = load(layers.gains, level * row + at)
            store(out, 2 * row + at, gain * cosine)
            store(out, 3 * row + at, gain * sine)


@kernel
def _descend(
    layers: Layers, level: int, factors: Samples, spectrum: Samples, work: Samples, spare: Samples
) -> Samples:
    """Take `spectrum` down to `level`. Returns the wavefield there, in `work` or `spare`."""
    size, screened = len(layers.turns) // 2, layers.screened[level]
    for k in range(size):
        value = product(_exchanged(load_cell(spectrum, k * CELL)), _factor(factors, 0, k))
        store_cell(work, k * CELL, value)
        if not screened:
            store_cell(spectrum, k * CELL, _exchanged(value))
    field = transform(work, spare, layers.radices, layers.turns)
    if screened:
        first, second = (work, spectrum) if len(layers.radices) % 2 else (spectrum, spare)
        share = splat(1 / size)
        for x in range(size):
            real, imag = product(load_cell(field, x * CELL), _factor(factors, 2, x))
            store_cell(field, x * CELL, (real, imag))
            store_cell(first, x * CELL, (imag * share, real * share))
        transform(first, second, layers.radices, layers.turns)  # ends in `spectrum`
    return field


@kernel
def _emit(ends: Ends, number: int, spectrum: Samples) -> None:
    for k in range(ends.emitted.shape[1]):
        value = product(load_cell(ends.sources, k * CELL), _entry(ends.emitted, number, k))
        store_cell(spectrum, k * CELL, _exchanged(value))


@kernel
def scatter(layers: Layers, ends: Ends, images: Samples, spectra: Samples) -> None:
    """From `images`, (level, x, shot), to `spectra`, (frequency from 0, receiver, cell)."""
    (levels, width, _), size = images.shape, len(layers.turns) // 2
    spectrum, work, spare = scratch(size * CELL), scratch(size * CELL), scratch(size * CELL)
    factors = scratch(4 * layers.delays.shape[1]).reshape(4, -1)
    scattered, share = scratch(levels * width * CELL), splat(1 / size)
    for number in range(len(ends.emitted)):
        frequency = (number + 1) * ends.step
        _emit(ends, number, spectrum)
        for level in range(levels):
            _prepare(layers, level, frequency, ends.damping, factors)
            field = _descend(layers, level, factors, spectrum, work, spare)
            for x in range(width):
                real, imag = load_cell(field, x * CELL)
                strength = load(images, (level * width + x) * LANES)
                store_cell(
                    scattered, (level * width + x) * CELL, (real * strength, imag * strength)
                )

        # The transpose of `_descend`, line by line from its end.
        clear(spectrum, 0, size * CELL)
        for level in range(levels - 1, -1, -1):
            _prepare(layers, level, frequency, ends.damping, factors)
            screened, begin = layers.screened[level], level * width * CELL
            if screened:
                field = transform(spectrum, spare, layers.radices, layers.turns)
                for x in range(size):
                    imag, real = load_cell(field, x * CELL)
                    real, imag = real * share, imag * share
                    if x < width:
                        more = load_cell(scattered, begin + x * CELL)
                        real, imag = real + more[0], imag + more[1]
                    store_cell(work, x * CELL, product((real, imag), _factor(factors, 2, x)))
                field = transform(work, spare, layers.radices, layers.turns)
            else:
                for x in range(width):
                    store_cell(work, x * CELL, load_cell(scattered, begin + x * CELL))
                clear(work, width * CELL, size * CELL)
                field = transform(work, spare, layers.radices, layers.turns)
            for k in range(size):
                real, imag = load_cell(field, k * CELL)
                if not screened:
                    more = load_cell(spectrum, k * CELL)
                    real, imag = real + more[1], imag + more[0]
                store_cell(
                    spectrum, k * CELL, _exchanged(product((real, imag), _factor(factors, 0, k)))
                )

        for k in range(size):
            weight = product(load_cell(ends.spreads, k * CELL), _entry(ends.received, number, k))
            store_cell(work, k * CELL, product(_exchanged(load_cell(spectrum, k * CELL)), weight))
        for receiver in range(len(ends.receivers)):
            real = imag = splat(0.0)
            for k in range(size):
                more = product(load_cell(work, k * CELL), _entry(ends.receivers, receiver, k))
                real, imag = real + more[0], imag + more[1]
            store_cell(
                spectra, ((number + 1) * len(ends.receivers) + receiver) * CELL, (real, imag)
            )


@kernel
def correlate(layers: Layers, ends: Ends, images: Samples, spectra: Samples) -> None:
    """Add the adjoint of `scatter` to `images`.

    By reciprocity, the conjugate of the data goes down by the same steps as the source.
    """
    (levels, width, _), size = images.shape, len(layers.turns) // 2
    source, work, spare = scratch(size * CELL), scratch(size * CELL), scratch(size * CELL)
    data, other_work, other_spare = scratch(size * CELL), scratch(size * CELL), scratch(size * CELL)
    factors = scratch(4 * layers.delays.shape[1]).reshape(4, -1)
    for number in range(len(ends.emitted)):
        _emit(ends, number, source)
        for k in range(size):
            real = imag = splat(0.0)
            if ends.received[number, k, 0] or ends.received[number, k, 1]:
                for receiver in range(len(ends.receivers)):
                    value = load_cell(
                        spectra, ((number + 1) * len(ends.receivers) + receiver) * CELL
                    )
                    more = product((value[0], -value[1]), _entry(ends.receivers, receiver, k))
                    real, imag = real + more[0], imag + more[1]
            weight = product(load_cell(ends.spreads, k * CELL), _entry(ends.received, number, k))
            store_cell(data, k * CELL, _exchanged(product((real, imag), weight)))
        for level in range(levels):
            _prepare(layers, level, (number + 1) * ends.step, ends.damping, factors)
            down = _descend(layers, level, factors, source, work, spare)
            back = _descend(layers, level, factors, data, other_work, other_spare)
            for x in range(width):
                at = (level * width + x) * LANES
                both = product(load_cell(down, x * CELL), load_cell(back, x * CELL))
                store(images, at, load(images, at) + both[0])


@kernel
def illuminate(layers: Layers, ends: Ends, images: Samples, weights: Samples) -> None:
    """Add the power of the sources' wavefields, times the weight of each frequency."""
    (levels, width, _), size = images.shape, len(layers.turns) // 2
    source, work, spare = scratch(size * CELL), scratch(size * CELL), scratch(size * CELL)
    factors = scratch(4 * layers.delays.shape[1]).reshape(4, -1)
    for number in range(len(ends.emitted)):
        _emit(ends, number, source)
        for level in range(levels):
            _prepare(layers, level, (number + 1) * ends.step, ends.damping, factors)
            field = _descend(layers, level, factors, source, work, spare)
            for x in range(width):
                at, (real, imag) = (level * width + x) * LANES, load_cell(field, x * CELL)
                power = (real * real + imag * imag) * splat(weights[number])
                store(images, at, load(images, at) + power)
