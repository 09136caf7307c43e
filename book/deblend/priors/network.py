"""A self-supervised prior in PyTorch, for one coherent axis. It trains on the gather itself."""

import torch
from torch.nn import functional

from rsfdeblend.arrays import Samples

_WINDOW, _HOP = 32, 16  # traces and samples
_PIECE = 64, 256  # traces and samples in a step of training
_FEATURES = 8


class LearntShrinkage:
    """A small network gives each local Fourier coefficient a gain, from the power around it.

    The gains lie between 0 and 1: a network that can amplify may spoil the result. Every call
    trains it for some more `steps`, without clean data: it adds noise of that level to pieces of
    the gather, and learns to remove it.
    """

    def __init__(self, steps: int = 10, seed: int = 0) -> None:
        torch.manual_seed(seed)
        self._steps = steps
        self._network = torch.nn.Sequential(
            torch.nn.Conv2d(2, _FEATURES, 3, padding=1),
            torch.nn.ReLU(),
            torch.nn.Conv2d(_FEATURES, 1, 1),
        )
        self._optimiser = torch.optim.Adam(self._network.parameters(), lr=0.01)
        sine = torch.sin(torch.pi * (torch.arange(_WINDOW) + 0.5) / _WINDOW)
        self._taper = torch.outer(sine, sine)

    def __call__(self, gather: Samples, level: float) -> torch.Tensor:
        noisy = torch.from_numpy(gather) / level  # so that one network serves all levels
        for _ in range(self._steps):
            piece = _piece_of(noisy)
            self._optimiser.zero_grad()
            functional.mse_loss(self._denoised(piece + torch.randn_like(piece)), piece).backward()
            self._optimiser.step()
        with torch.no_grad():
            return level * self._denoised(noisy)

    def _denoised(self, gather: torch.Tensor) -> torch.Tensor:
        (traces, samples), (i, j) = gather.shape, (_HOP + torch.randint(_HOP, (2,))).tolist()
        padded = functional.pad(gather, (j, _WINDOW, i, _WINDOW))  # the windows move in each call
        tiles = padded.unfold(0, _WINDOW, _HOP).unfold(1, _WINDOW, _HOP)
        spectra = torch.fft.rfft2(tiles * self._taper, norm="ortho")
        power = 4 * (spectra.real**2 + spectra.imag**2)  # the tapers halve the noise
        around = sum(power.roll(by, axis) for by in (-1, 1) for axis in (0, 1)) / 4  # windows
        seen = torch.stack([power, around], 2).flatten(0, 1).log1p()
        # Untrained, this is a soft threshold. From random gains, so few steps would not do.
        gains = torch.sigmoid(self._network(seen) + 2 * seen[:, :1] - 4).reshape(power.shape)
        tiles = torch.fft.irfft2(spectra * gains, norm="ortho") * self._taper
        columns = tiles.reshape(-1, _WINDOW**2).T
        clean = functional.fold(columns, padded.shape, _WINDOW, stride=_HOP)
        return clean[0, i : i + traces, j : j + samples]


def _piece_of(gather: torch.Tensor) -> torch.Tensor:
    for axis, size in enumerate(_PIECE):
        if (spare := gather.shape[axis] - size) > 0:
            gather = gather.narrow(axis, int(torch.randint(spare + 1, ())), size)
    return gather
