"""What the shots of a record hold outside a method's band.

A method that cannot model it must hand it to other shots. So it is separated first, and set aside.
"""

import numpy as np

from rsfdeblend.arrays import Samples
from rsfdeblend.methods.analysis.spectrum import Spectrum

_NEGLIGIBLE = 1e-4  # of the energy within a band
_ROLL_OFF = 0.3  # of a band's edge, or of its width


def exceeds_band(data: Samples, band: tuple[float, float]) -> bool:
    """`band` is in cycles per sample."""
    spectrum = Spectrum.of(data)
    within = spectrum.share_above(band[0]) - spectrum.share_above(band[1])
    return 1 - within > _NEGLIGIBLE * within


def outside_band(shots: Samples, band: tuple[float, float]) -> Samples:
    """What must be taken from `shots` for the rest to lie within the `band`."""
    nt, (low, high) = shots.shape[-1], band
    frequencies, kept = np.fft.rfftfreq(2 * nt), np.ones(nt + 1)
    if low > 0:
        kept *= np.clip((frequencies - low) / (_ROLL_OFF * min(2 * low, high - low)), 0, 1)
    if high < 0.5:
        kept *= np.clip((high - frequencies) / (_ROLL_OFF * (high - low)), 0, 1)
    taken = np.float32(np.cos(np.pi / 2 * kept) ** 2)
    rest = np.empty_like(shots)
    for line, made in zip(
        *(one.reshape(-1, *shots.shape[-2:]) for one in (shots, rest)), strict=True
    ):
        mirrored = np.concatenate([line, line[:, ::-1]], axis=1)  # no step at the ends
        made[:] = np.fft.irfft(np.fft.rfft(mirrored) * taken)[:, :nt]
    return rest
