"""Plain float64 references, test signals and guard zones for the tests of the kernels."""

import sys
from math import prod

import numpy as np

DT = 0.004
LANES = 16
# NaN shows a read from outside an array. A number shows a sum added there, which NaN would hide.
GUARD_FILLS = np.nan, 3.0


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape).astype(np.float32)


def complex_noise(*shape, seed=0):
    return noise(*shape, 2, seed=seed).view(np.complex64)[..., 0]


def decibels(truth, estimate):
    assert np.shape(truth) == np.shape(estimate)
    truth = np.asarray(truth, np.result_type(np.asarray(truth), np.float64))
    error = np.linalg.norm(truth - estimate)
    return np.inf if error == 0 else 20 * np.log10(np.linalg.norm(truth) / error)


def assert_adjoint(x, forward_x, y, adjoint_y):
    """<A x, y> = <x, A' y>, to float32 rounding."""
    left, right = (np.vdot(np.asarray(a, complex), b) for a, b in ((forward_x, y), (x, adjoint_y)))
    size = np.linalg.norm(forward_x) * np.linalg.norm(y) / np.sqrt(np.size(y))
    assert size > 0
    assert abs(left - right) <= 1e-5 * size


def ricker(seconds, hertz=20):
    phase = (np.pi * hertz * seconds) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


def events(arrivals, nt):
    """Traces with a wavelet at each of `arrivals`: (event, trace axes...), in seconds."""
    return ricker(np.arange(nt) * DT - np.asarray(arrivals)[..., None]).sum(axis=0)


def recorded(arrivals, times, starts, length):
    """What `events` fired at `times` leave in traces that begin at `starts`: no interpolation."""
    on_clock = (np.asarray(arrivals) + times).ravel()
    return events(np.subtract.outer(on_clock, starts), length)


def whole_sample_matrix(first_samples, nt, length):
    """The blending matrix, (record sample, shot and time), for shots on the sample grid."""
    return np.hstack([np.eye(length, nt, -first) for first in np.ravel(first_samples)])


def to_slices(spectra):
    """From complex (..., row, 16 frequencies) to the filters' (..., row, part, 16 frequencies)."""
    return np.ascontiguousarray(np.stack([spectra.real, spectra.imag], axis=-2), np.float32)


def from_slices(slices):
    return slices[..., 0, :] + 1j * slices[..., 1, :].astype(float)


def hankel_positions(shape):
    """The flat trace number in each entry of a block-Hankel matrix (Cheng, 2017, equation 4.2)."""
    columns = [n // 2 + 1 for n in shape]
    rows = [n - m + 1 for n, m in zip(shape, columns, strict=True)]
    return np.array(
        [
            [np.ravel_multi_index(np.add(i, j), shape) for j in np.ndindex(*columns)]
            for i in np.ndindex(*rows)
        ]
    )


def reduced_windows(windows, positions, gains):
    """Embed each flat window, scale the singular values by `gains` of them, and average back."""
    left, values, right = np.linalg.svd(windows[..., positions], full_matrices=False)
    matrices = (left * (values * gains(values))[..., None, :]) @ right
    averaging = np.equal.outer(positions.ravel(), np.arange(windows.shape[-1]))
    return matrices.reshape(*windows.shape[:-1], -1) @ (averaging / averaging.sum(axis=0))


class Guards:
    """Arrays between two zones of `fill`, which no kernel may read or change."""

    ZONE = 4096

    def __init__(self, fill):
        self._fill, self._zones = fill, []

    def zeros(self, *shape):
        whole = np.full(prod(shape) + 2 * self.ZONE, self._fill, np.float32)
        self._zones += [whole[: self.ZONE], whole[-self.ZONE :]]
        inner = whole[self.ZONE : -self.ZONE].reshape(shape)
        inner[...] = 0
        return inner

    def around(self, array):
        inner = self.zeros(*array.shape)
        inner[...] = array
        return inner

    def replace_allocator(self, monkeypatch):
        """Guard the package's own work arrays too."""
        for name, module in list(sys.modules.items()):
            if name.startswith("rsfdeblend.") and hasattr(module, "aligned_zeros"):
                monkeypatch.setattr(module, "aligned_zeros", self.zeros)

    def assert_intact(self):
        assert self._zones
        np.testing.assert_array_equal(np.concatenate(self._zones), self._fill)
