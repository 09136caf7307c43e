"""The channels of all receivers of a gather, for shots with signatures."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.channel import Channel
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.shifting import TAPS
from rsfdeblend.acquisition.status import BAD, LIVE, MISSING
from rsfdeblend.arrays import Flags, Samples
from rsfdeblend.kernels.team import Team


class Channels:
    """A `Channel` for each receiver. Receivers with the same masks share one.

    `status` is (receiver, shot). `known` marks the samples of a joined recording that count, in a
    row per receiver or one for all; it is None for combed traces.
    """

    def __init__(
        self,
        acquisition: Acquisition,
        status: NDArray[np.int8],
        known: Flags | None,
        team: Team,
    ) -> None:
        self._team = team
        self.each: list[Channel] = []
        made = dict(acquisition.channels)
        for receiver, own in enumerate(status):
            fired, usable = own != MISSING, None
            if known is not None:
                heard = known[receiver % len(known)]
            else:
                heard, usable = acquisition.power(fired) > 0, _usable(acquisition, own)
                if acquisition.unrecorded is not None:
                    gaps = acquisition.unrecorded.reshape(-1, usable.size)
                    usable &= ~gaps[receiver % len(gaps)]
            flags = (fired, heard) if usable is None else (fired, heard, usable)
            key = np.packbits(np.concatenate(flags)).tobytes()
            if key not in made:
                made[key] = Channel(acquisition, fired, heard, usable)
            self.each.append(made[key])
        # Only the latest, or masks per trace would fill the memory.
        acquisition.channels[:] = [(key, made[key])]

    @property
    def weights(self) -> Samples:
        alike = all(channel is self.each[0] for channel in self.each)
        return np.stack([channel.weights for channel in self.each[: 1 if alike else None]])

    @property
    def counted(self) -> Flags:
        """The samples of the data that count."""
        return np.stack([channel.counted for channel in self.each])

    def _by_receiver(self, method: Callable[[Channel, Samples], Samples], rows: Samples) -> Samples:
        """A method of each channel, on its row."""

        def work(first: int, stop: int) -> list[Samples]:
            return [method(self.each[row], rows[row]) for row in range(first, stop)]

        return np.stack([row for part in self._team.share(len(rows), work) for row in part])

    def record_of(self, data: Samples) -> Samples:
        return self._by_receiver(Channel.record_of, data)

    def data_of(self, shots: Samples) -> Samples:
        return self._by_receiver(Channel.data_of, shots)

    def unexplained(self, combed: Samples) -> Samples:
        return self._by_receiver(Channel.unexplained, combed)

    def forward(self, shots: Samples, taps: int) -> Samples:
        return self._by_receiver(partial(Channel.forward, taps=taps), shots)

    def adjoint(self, record: Samples, taps: int) -> Samples:
        return self._by_receiver(partial(Channel.adjoint, taps=taps), record)


def _usable(acquisition: Acquisition, status: NDArray[np.int8]) -> Flags:
    """The samples of live combed traces into which no bad span of the record was correlated."""
    usable = np.repeat(status == LIVE, acquisition.nt).reshape(len(status), -1)
    if (status == BAD).any():
        spoilt = acquisition.fold(status == BAD, TAPS * acquisition.off_grid) > 0
        count = np.append(0, np.cumsum(spoilt))
        shot, first, _, _ = acquisition.placements
        begin = first[:, None] + np.arange(acquisition.nt)
        end = begin + acquisition.span - acquisition.nt + 1
        usable[shot] &= count.take(begin, mode="clip") == count.take(end, mode="clip")
    return usable.ravel()
