"""Source codes for the tests, and blending with them by plain NumPy convolution."""

import numpy as np

from numerics import DT


def sweep(length, first=2, last=100, phase=0.0):
    """Linear from `first` to `last` Hz, with short tapers."""
    seconds = np.arange(length) * DT
    taper = np.sin(np.pi / 2 * np.minimum(1, np.minimum(seconds, seconds[::-1]) / 0.04 + 0.1)) ** 2
    cycles = first * seconds + (last - first) * seconds**2 / (2 * seconds[-1])
    return taper * np.cos(2 * np.pi * cycles + phase)


def repetitions(*shape, length=30):
    """Each shot is fired three times, at random delays."""
    order = np.random.default_rng(4).random((*shape, length)).argsort(axis=-1)
    return (order < 3).astype(float)


def signed_amplitudes(*shape):
    random = np.random.default_rng(5)
    return random.uniform(0.5, 2, shape) * random.choice([-1, 1], shape)


def convolved_record(shots, firsts, signatures):
    """One receiver's record, where each shot's signature begins on sample `firsts`."""
    signatures = np.broadcast_to(signatures, (*np.shape(firsts), np.shape(signatures)[-1]))
    record = np.zeros(np.max(firsts) + shots.shape[-1] + signatures.shape[-1] - 1)
    for shot in np.ndindex(np.shape(firsts)):
        coded = np.convolve(shots[shot], signatures[shot])
        record[firsts[shot] : firsts[shot] + len(coded)] += coded
    return record
