"""Reads the sample of receivers in which single shots are checked."""

from dataclasses import replace

import numpy as np

from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.status import LIVE
from rsfdeblend.apps.shotcheck.evidence import Evidence
from rsfdeblend.arrays import Flags, Indices, Samples, Seconds
from rsfdeblend.inputs.receiver_clocks import ReceiverClocks
from rsfdeblend.methods.audit.heard import Heard
from rsfdeblend.methods.audit.runs import RUN, Log
from rsfdeblend.methods.audit.station import Station

_MARGIN = 3  # lengths of a shot around the logged ones, where unlogged ones are looked for


def listened_span(log: Log, times: Seconds, dt: float) -> tuple[float, float]:
    onset, span = log.emission(dt)
    return times.min() + onset - _MARGIN * span, times.max() + onset + (_MARGIN + 1) * span


class Listener:
    """For the `times` as they now stand, at receivers with those `clocks`."""

    def __init__(self, evidence: Evidence, times: Seconds, clocks: ReceiverClocks | None) -> None:
        self._evidence, self._times, self._clocks = evidence, times, clocks
        self._duration = evidence.log.duration

    def on_true_clock(self, number: int) -> Station:
        """A drift moves each of its traces as a whole."""
        station = self._evidence.stations[number]
        if self._clocks is None:
            return station
        skew, drift = self._clocks.skew[number], self._clocks.drift[number]
        since = np.maximum(station.starts - self._times.min(), 0)
        return replace(station, starts=station.starts - skew - drift * since)

    def heard_by(self, number: int) -> Flags:
        """The shots during which it was alive, unless they are too few to judge by."""
        station, times = self._evidence.stations[number], self._shown(number)
        data, starts = self._excerpt(station, times)
        heard = np.zeros(len(times), bool)
        for trace, start in zip(data, starts, strict=True):
            changes = start + station.dt * np.flatnonzero(np.diff(trace))
            heard |= np.searchsorted(changes, times) < np.searchsorted(
                changes, times + self._duration
            )
        return heard if heard.sum() >= RUN else np.zeros_like(heard)

    def heard(self, number: int) -> Heard:
        evidence, station = self._evidence, self._evidence.stations[number]
        times = self._shown(number)
        data, starts = self._excerpt(station, times)
        rows: Indices = np.arange(len(times)).reshape(evidence.clock.values.shape)
        shot_map = evidence.shot_map
        if evidence.combed_rows or rows.ndim == 1:
            rows = evidence.log.lines.ravel()
            held = np.flatnonzero(station.holds(times[rows], self._duration))
            # Without places, a gap must stay one, or shots far apart would be neighbours.
            rows = rows[held] if shot_map else rows[held[0] : held[-1] + 1]
            shot_map = shot_map and shot_map.of_shots(rows)
        nt = round(self._duration / station.dt)
        if len(data) == 1:
            data, starts = data[0], np.asarray(starts[0])
        codes = evidence.log.codes_of(rows)
        fired = Acquisition(times[rows], nt, station.dt, starts, data.shape[-1], codes)
        if shot_map:
            fired = fired.located(shot_map)
        mask = evidence.mask[rows]
        return Heard(data, fired, rows, evidence.along, None if (mask == LIVE).all() else mask)

    def _shown(self, number: int) -> Seconds:
        return self._clocks.shown(self._times, number) if self._clocks else self._times

    def _excerpt(self, station: Station, times: Seconds) -> tuple[Samples, Seconds]:
        """Without its dead traces."""
        data, starts = station.excerpt(*listened_span(self._evidence.log, times, station.dt))
        alive = np.ptp(data, axis=1) > 0
        return data[alive], starts[alive]
