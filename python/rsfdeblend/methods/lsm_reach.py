"""The part of a line that the images of a migration cannot hold."""

import numpy as np
from scipy import fft

from rsfdeblend.arrays import Samples
from rsfdeblend.transforms.migration_model import Migration
from rsfdeblend.transforms.wavelet import ROLL_OFF

_FAINT = 0.02  # of the wavelet's peak amplitude; at weaker frequencies it makes next to nothing


def out_of_reach(shots: Samples, migration: Migration) -> Samples:
    """What (receiver, shot, time) holds outside the band, or later than the deepest echo.

    Left in the record, it would be fitted by the images of the shots that it overlaps.
    """
    time, line = migration.time, migration.line
    length = fft.next_fast_len(max(2 * time.n, len(migration.wavelet.samples)), real=True)
    amplitude = np.abs(migration.wavelet.response(length))
    below_top = (1 - fft.rfftfreq(length, time.d) / migration.fmax) / ROLL_OFF
    band = np.clip(np.minimum(amplitude / (_FAINT * amplitude.max()), below_top), 0, 1)

    bottom = migration.depths[-1]
    ends = migration.velocity.vertical_times(line.shots, [line.datum, bottom])
    vertical = 2 * np.maximum(ends[:, 1] - ends[:, 0], time.d)
    speed = 2 * max(bottom - line.datum, migration.x.d) / vertical
    fade = 2 / migration.fmax  # s
    beyond = np.empty_like(shots)
    for receiver, gather, rest in zip(line.receivers, shots, beyond, strict=True):
        latest = np.hypot(vertical, (receiver - (not line.moving) * line.shots) / speed)
        early = np.clip((latest[:, None] - time.positions) / fade + 1, 0, 1)
        rest[:] = gather - fft.irfft(fft.rfft(gather * early, length) * band, length)[:, : time.n]
    return beyond
