"""How long a sweep the arrivals of some traces still hold.

An impulse brings all frequencies at once. A sweep brings each band later than the one before,
whatever the firing times and the moveout, so the envelopes of neighbouring bands lag each other.
Ground roll does so too, but only in a few low bands.
"""

import numpy as np

from rsfdeblend.arrays import Samples

SAMPLES, PIECE = 1 << 15, 1 << 13  # looked at, and of a piece of a long recording
_BANDS, _CELLS = 12, 8  # and the fewest frequencies of one
_FAINTEST = 1e-3  # of the strongest power, for a frequency that counts
_SHARED = 0.2  # the quantile of several traces' envelopes that they count as sharing
_AGREEING = 0.8  # of the lags
_CURVED = 2.3  # the factor by which a nonlinear sweep's lags may differ from their median
_ALIKE = 0.5  # the envelopes' correlation at their lag; chance reaches it in short records
SHORTEST = 1.0  # s, of a vibrator's sweep

LOOKS_UNCORRELATED = (
    "the records look like uncorrelated vibroseis, with a sweep in every arrival; give it as "
    "pilot=, and the samples of the listening time as nt=, or check=n to leave them so"
)


def sweep_length(traces: Samples, dt: float, shared: bool = False) -> float:
    """The seconds from the lowest band to the highest, or 0 unless all bands agree on a sweep.

    With `shared`, only what most traces have at the same time counts, and not the other shots.
    """
    envelopes, step = _band_envelopes(traces if shared else _some_of(traces), shared)
    if envelopes is None:
        return 0.0
    count = envelopes.shape[-1]
    spectra = np.fft.rfft(envelopes, 2 * count)
    products = np.fft.irfft((spectra[:, 1:] * spectra[:, :-1].conj()).mean(axis=0))
    products = np.roll(products, count // 2, axis=1)[:, : count + 1]
    best = products[:, 1:-1].argmax(axis=1) + 1
    before, peak, after = (products[np.arange(len(best)), best + k] for k in (-1, 0, 1))
    between = (before - after) / np.minimum(2 * (before - 2 * peak + after), -1e-9)
    lags = (best - count // 2 + np.clip(between, -1, 1)) * step * dt
    usual = float(np.median(lags))
    agree = (lags * usual > usual**2 / _CURVED) & (abs(lags) < _CURVED * abs(usual))
    is_sweep = np.mean(agree & (peak > _ALIKE)) >= _AGREEING
    return usual * _BANDS if is_sweep and abs(usual) < count * step * dt / 4 else 0.0


def _some_of(traces: Samples) -> Samples:
    """Spread over those that are not silent, and each scaled to a peak of one."""
    if (length := traces.shape[1]) > 2 * PIECE:
        traces = traces[:: len(traces) // (SAMPLES // PIECE) + 1]
        traces = traces[:, : length // PIECE * PIECE].reshape(-1, PIECE)
    traces = traces[:: traces.size // (4 * SAMPLES) + 1]
    traces = traces[np.ptp(traces, axis=1) > 0]
    traces = traces[:: traces.size // max(SAMPLES, 4 * traces.shape[1]) + 1]
    traces = traces - traces.mean(axis=1, keepdims=True)
    return np.asarray(traces / np.abs(traces).max(axis=1, keepdims=True, initial=1e-30))


def _band_envelopes(traces: Samples, shared: bool) -> tuple[Samples | None, float]:
    """(trace, band, time), with no mean and unit energy; and their interval in samples."""
    if not traces.any():
        return None, 0.0
    spectra = np.fft.rfft(traces)
    power = np.square(np.abs(spectra)).mean(axis=0)
    width = len(power) // 64 + 1
    power = np.convolve(power, np.ones(width) / width, "same")
    first, last = np.flatnonzero(power >= _FAINTEST * power.max())[[0, -1]].tolist()
    if (hop := (last - first) // (_BANDS + 1)) < _CELLS // 2:
        return None, 0.0
    cells = first + hop * np.arange(_BANDS)[:, None] + np.arange(2 * hop)
    flat = spectra[:, cells] / np.sqrt(power[cells] + _FAINTEST * power.max())
    count, taper = 1 << (2 * hop).bit_length(), np.hanning(2 * hop + 2)[1:-1].astype(np.float32)
    envelopes = np.abs(np.fft.ifft(flat.astype(np.complex64) * taper, count))
    if shared:
        envelopes = _quantile(envelopes, _SHARED)[None]
    envelopes -= envelopes.mean(axis=-1, keepdims=True)
    envelopes /= np.linalg.norm(envelopes, axis=-1, keepdims=True) + 1e-30
    return envelopes, traces.shape[1] / count


def _quantile(rows: Samples, share: float) -> Samples:
    """A low one, over a few rows. Comparing whole rows is far quicker than sorting each column."""
    rank, between = divmod(share * (len(rows) - 1), 1)
    least = np.full((int(rank) + 2, *rows.shape[1:]), rows.max(), rows.dtype)
    for row in rows:
        for kept in least:
            kept[...], row = np.minimum(kept, row), np.maximum(kept, row)
    return np.asarray(least[-2] + between * (least[-1] - least[-2]))
