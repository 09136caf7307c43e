"""Makes the traces of a survey a block at a time, so that memory does not grow with it."""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from rsfdeblend import ranges
from rsfdeblend.arrays import Samples
from rsfdeblend.errors import InputError
from rsfdeblend.memory import require_memory

BLOCK_SAMPLES = 1 << 18


def usual_frequency(wanted: float, dt: float) -> float:
    """The peak of a default wavelet, in Hz. Its spectrum reaches three times as far."""
    return min(wanted, 1 / (6 * dt))


def require_recordable(frequency: float, dt: float, noise: float, seed: int) -> None:
    ranges.FREQUENCY.require(frequency=frequency)
    ranges.NOISE_LEVEL.require(noise=noise)
    ranges.SEED.require(seed=seed)
    # At twice its peak frequency the spectrum of a Ricker wavelet is only 14 dB down.
    highest = 1 / (4 * dt)
    if frequency > highest:
        raise InputError(
            f"a wavelet of {frequency:g} Hz cannot be sampled at dt={dt:g}; "
            f"give a frequency (freq=) of up to {highest:g} Hz"
        )


def noisy_blocks(
    signal: Callable[[int, int], Samples],
    shape: tuple[int, ...],
    noise: float,
    seed: int,
    samples: int,
) -> Iterator[Samples]:
    """`signal(first, stop)` gives those traces of an array of that `shape`, without the noise."""
    count = math.prod(shape[:-1])
    step = max(1, samples // shape[-1])
    rng = np.random.default_rng(seed)
    for first in range(0, count, step):
        with np.errstate(all="ignore"):  # overflow is reported once, below
            block = signal(first, min(first + step, count))
            if noise:
                block += noise * rng.standard_normal(block.shape, np.float32)
        if not np.isfinite(block).all():
            raise InputError("the traces are not finite; lower the events' amp= and noise=")
        yield block


def gathered(blocks: Iterable[Samples], shape: tuple[int, ...]) -> Samples:
    require_memory(math.prod(shape), "the survey", "lower nt=, nx=, ny= or nr=")
    traces = np.empty(shape, np.float32)
    rows, first = traces.reshape(-1, shape[-1]), 0
    for block in blocks:
        rows[first : first + len(block)] = block
        first += len(block)
    return traces
