"""Fits the sample of receivers into memory."""

from collections.abc import Sequence

import numpy as np

from rsfdeblend.apps.shotcheck.listening import listened_span
from rsfdeblend.apps.shotcheck.options import ShotCheckOptions
from rsfdeblend.errors import InputError
from rsfdeblend.memory import PROGRAM_BYTES, SAMPLE_BYTES, in_units, memory_limit, there_are
from rsfdeblend.methods.audit.runs import Log
from rsfdeblend.methods.audit.shots_inquiry import largest_lag
from rsfdeblend.methods.audit.station import Station
from rsfdeblend.options import bytes_of_size
from rsfdeblend.rsf import Call

_WORKING = 18  # copies of a receiver's shots and of its recording, while it is separated
_KEPT = 2  # of its recording, while the others are
_LAGS = 8  # copies of each shot's amplitude against lag


def affordable_receivers(
    options: ShotCheckOptions, call: Call, stations: Sequence[Station], log: Log
) -> int:
    """For each shot: `nreceivers=`, or as many as memory holds. Refuses if not one fits."""
    dt = stations[0].dt
    span, pause = log.emission(dt)[1], float(np.median(np.diff(np.sort(log.times))))
    reach = largest_lag(pause, span)
    shots, recorded = np.transpose([_size(one, log) for one in stations])
    # All are in seconds of samples. With a rolling spread, many receivers make one for each shot.
    working = _WORKING * np.maximum(shots * (span + reach), recorded).max()
    working += _LAGS * len(log.times) * reach
    kept = _KEPT * max(recorded.sum() / max(shots.sum(), 1) * len(log.times), recorded.max(), dt)
    asked = bytes_of_size(options.memory) if options.memory else np.inf
    limit = min(asked - PROGRAM_BYTES, memory_limit())
    most = int((limit * dt / SAMPLE_BYTES - working) // kept)
    there = f"memory={options.memory}" if limit < memory_limit() else there_are(memory_limit())
    if most < 1:
        needed = in_units(int((working + kept) / dt * SAMPLE_BYTES) + PROGRAM_BYTES)
        raise InputError(
            f"one receiver's shots need about {needed} of memory, but {there}; give more, or "
            "split the log and check each part"
        )
    if most < min(options.nreceivers, len(stations)):
        call.warn(
            f"only {most} of nreceivers={options.nreceivers} fit, since {there}; under four, "
            "jitter and small errors are not looked for"
        )
    return min(most, options.nreceivers)


def _size(station: Station, log: Log) -> tuple[int, float]:
    """The shots that it holds, and the seconds that are read of it."""
    begin, end = listened_span(log, log.times, station.dt)
    count = np.count_nonzero((station.starts < end) & (station.ends > begin))
    length = station.length * station.dt
    seconds = min(length, end - begin) if count == 1 else count * length
    return int(station.holds(log.times, log.duration).sum()), float(seconds)
