"""Shrinkage in local transforms of a gather, with any number of coherent axes."""

from collections.abc import Callable
from functools import reduce
from itertools import product

import numpy as np
from scipy.fft import dctn, idctn, irfftn, rfftn

from rsfdeblend.arrays import Samples

Transform = Callable[..., Samples]

_SAMPLES, _TRACES = 32, {1: 32, 2: 16, 3: 8}  # of a window, by the number of coherent axes
_THRESHOLD = 2  # standard deviations


def local_dct(gather: Samples, level: float) -> Samples:
    """Cosines cannot tell a dip from its mirror image, so they suit flat events best."""
    return _shrunk(gather, level, dctn, idctn)


def local_fourier(gather: Samples, level: float) -> Samples:
    """Nearly the filter of `rsfdeblend.fourier`."""
    return _shrunk(gather, level, rfftn, irfftn)


def _shrunk(gather: Samples, level: float, forward: Transform, inverse: Transform) -> Samples:
    """By the garrote, in windows that overlap by half. Each taper halves the power of noise."""
    count, shape = gather.ndim, np.array(gather.shape)
    window = np.array([*[_TRACES[count - 1]] * (count - 1), _SAMPLES])
    floor = (_THRESHOLD * level) ** 2 / 2**count
    sines = (np.sin(np.pi * (np.arange(n) + 0.5) / n, dtype=np.float32) for n in window)
    taper, clean, axes = reduce(np.multiply.outer, sines), np.zeros_like(gather), range(-count, 0)
    # The level moves the windows, so that no seam stays in one place.
    first = np.random.default_rng(np.float32(level).view(np.uint32)).integers(window // 2)
    for halves in product((0, 1), repeat=count):
        before = first + window // 2 * halves
        padded = np.pad(gather, np.column_stack([before, -(shape + before) % window]))
        tiles = padded.reshape(np.column_stack([padded.shape // window, window]).ravel())
        tiles = tiles.transpose(*range(0, 2 * count, 2), *range(1, 2 * count, 2))
        coefficients = forward(tiles * taper, axes=axes, norm="ortho")
        coefficients *= 1 - floor / np.maximum(abs(coefficients) ** 2, floor)
        tiles[...] = inverse(coefficients, axes=axes, norm="ortho") * taper
        clean += padded[tuple(map(slice, before, before + shape))]
    return clean
