"""Shrinkage of curvelet coefficients."""

from collections.abc import Sequence
from functools import cached_property
from math import prod

import numpy as np
import scipy.fft

from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.kernels.compiling import kernel
from rsfdeblend.kernels.team import ALONE, Team
from rsfdeblend.transforms.curvelet import Curvelets
from rsfdeblend.transforms.wedges import Complex

_NEIGHBOUR = 0.15  # each one's share in a coefficient's power, on the last two axes in turn
_PADDING_MOMENTUM = 0.6
_PACKET_WEDGES, _PACKET_HOP = (3, 3, 6), 8  # the hop counts coefficients in time


class CurveletFilter:
    """Multiplies each coefficient by max(0, 1 - level^2 / power), in place.

    The power is averaged with that of the neighbours in the wedge, and is 1 for white noise of unit
    rms. Frequencies above `top` (cycles per sample) are removed. The atoms move at every call, from
    where `seed` puts them. `packets` are short-time spectra of the coefficients: they part an
    octave into narrower bands, which suits events that ring.

    One filter serves one separation: it keeps what it has extended into the padding, and continues
    from that at the next call, so that events do not end abruptly at the edges.
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        axes: Sequence[int],
        *,
        seed: int,
        team: Team = ALONE,
        top: float = 0.5,
        packets: bool = False,
    ) -> None:
        wedges = _PACKET_WEDGES if packets else None
        self._curvelets = Curvelets(shape, axes, team, top=top, wedges=wedges)
        self._shrink = _shrink_packets if packets else _shrink
        self._random = np.random.default_rng(seed)
        self._padded = self._curvelets.panels, *self._curvelets.periods
        self._shift = self._random.integers(self._curvelets.periods)

    @property
    def working_size(self) -> int:
        """An estimate from above of the float32 numbers that it will hold."""
        return self._curvelets.working_size + 2 * prod(self._padded)

    @cached_property
    def _results(self) -> list[Samples]:
        """The last one and the one before, with their padding."""
        return [np.zeros(self._padded, np.float32) for _ in range(2)]

    def peak(self, traces: Samples) -> float:
        """The level at which the next call would remove all of `traces`."""
        frame, panels = self._curvelets.frame, self._curvelets.to_panels(self._gather(traces))

        def of_batch(batch: slice, team: Team) -> float:
            spectra = self._spectra(panels, batch)

            def of_wedge(number: int) -> float:
                wedge = frame.wedges[number]
                return float(np.abs(wedge.analyse(spectra)).max()) / wedge.norm

            return max(frame.each_wedge(of_wedge, team))

        return max(self._curvelets.each_batch(of_batch))

    def __call__(self, traces: Samples, level: float) -> None:
        gather = self._gather(traces)
        assert np.may_share_memory(gather, traces)
        frame, panels = self._curvelets.frame, self._curvelets.to_panels(gather)
        result = self._results[1]  # each batch reads its part before it writes there

        def filter_batch(batch: slice, team: Team) -> None:
            spectra = self._spectra(panels, batch)

            def shrunk(number: int) -> Complex | None:
                wedge = frame.wedges[number]
                values = wedge.analyse(spectra)
                cubes = values.reshape(len(values), -1, *wedge.lattice[-2:])
                return values if self._shrink(cubes, np.float32(level * wedge.norm) ** 2) else None

            result[batch] = _rolled(frame.synthesise(len(spectra), shrunk, team), -self._shift)

        self._curvelets.each_batch(filter_batch)
        self._results.reverse()
        gather[...] = self._curvelets.from_panels(result)
        self._shift = self._random.integers(frame.periods)

    def _spectra(self, panels: Samples, batch: slice) -> Complex:
        last, previous = (result[batch] for result in self._results)
        padded = last + _PADDING_MOMENTUM * (last - previous)
        padded[:, *map(slice, panels.shape[1:])] = panels[batch]
        return self._curvelets.frame.spectra(_rolled(padded, self._shift))

    def _gather(self, traces: Samples) -> Samples:
        """A view of `shape`. A table of traces may have spare rows at its end."""
        shape = self._curvelets.data_shape
        return traces.reshape(-1)[: prod(shape)].reshape(shape)


def _rolled(panels: Samples, shift: Indices) -> Samples:
    return np.roll(panels, tuple(shift), tuple(range(1, panels.ndim)))


def _shrink_packets(cubes: Complex, floor: np.float32) -> bool:
    """As `_shrink`, in sine windows that overlap by half."""
    hop, (*outer, rows, nt) = _PACKET_HOP, cubes.shape
    taper = np.sin(np.pi * (np.arange(2 * hop, dtype=np.float32) + 0.5) / (2 * hop))
    padded = np.pad(cubes.reshape(-1, rows, nt), ((0, 0), (0, 0), (hop, hop + -nt % hop)))
    halves = padded.reshape(len(padded), rows, -1, hop).swapaxes(1, 2)
    windows = np.concatenate([halves[:, :-1], halves[:, 1:]], axis=-1) * taper
    spectra = np.ascontiguousarray(scipy.fft.fft(windows, overwrite_x=True))
    is_left = _shrink(spectra, floor * np.float32(hop))
    windows = scipy.fft.ifft(spectra, overwrite_x=True) * taper
    halves[:, :-1], halves[:, -1] = windows[..., :hop], 0
    halves[:, 1:] += windows[..., hop:]
    cubes[...] = padded[..., hop : hop + nt].reshape(*outer, rows, nt)
    return is_left


@kernel
def _shrink(cubes: Complex, floor: np.float32) -> bool:
    """Shrink periodic (panel, plane, row, time) at the power `floor`. Is anything left?"""
    panels, planes, rows, nt = cubes.shape
    side, centre = np.float32(_NEIGHBOUR), np.float32(1 - 2 * _NEIGHBOUR)
    line, power = np.empty(nt + 2, np.float32), np.empty((rows, nt), np.float32)
    kept = 0
    for panel in range(panels):
        for plane in range(planes):
            values = cubes[panel, plane]
            for row in range(rows):
                for t in range(nt):
                    line[t + 1] = values[row, t].real ** 2 + values[row, t].imag ** 2
                line[0], line[nt + 1] = line[nt], line[1]
                for t in range(nt):
                    power[row, t] = centre * line[t + 1] + side * (line[t] + line[t + 2])
            for row in range(rows):
                before, after = power[row - 1], power[(row + 1) % rows]
                for t in range(nt):
                    mean = centre * power[row, t] + side * (before[t] + after[t])
                    gain = np.float32(1) - floor / mean if mean > floor else np.float32(0)
                    values[row, t] = complex(gain * values[row, t].real, gain * values[row, t].imag)
                    kept += mean > floor
    return kept > 0
