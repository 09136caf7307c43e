"""Finds the bursts and spikes of a record: what is far louder than any shot could be there.

Left in, a burst sets the first threshold, and its own coefficients then spread over the window.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.record import Record
from rsfdeblend.acquisition.recording import reciprocal
from rsfdeblend.acquisition.shifting import TAPS
from rsfdeblend.arrays import Flags, Samples
from rsfdeblend.checks.gaps import runs

HARMLESS = 1.6  # times the peak of a usual trace

_BLOCK = 16  # samples
_MOVEOUT = 2  # blocks, from one trace to the next
_UNSUPPORTED = 3  # times the peak of the neighbours
_APART = 4  # times the peak of all other traces
_MOST_APART = 0.4  # of the traces
_SAME_BURST = 1.5  # times the peak of the neighbours


def level_apart(peaks: NDArray[np.floating], ratio: float = _APART) -> float:
    """The peak that some traces exceed by `ratio`, with none between; else infinity.

    Shots grow louder towards the receiver, but step by step.
    """
    ordered = np.sort(peaks[peaks > 0], axis=None).astype(np.float64)
    ordered = ordered[int((1 - _MOST_APART) * len(ordered)) :]
    jumps = np.flatnonzero(ordered[1:] > ratio * ordered[:-1])
    return float(ordered[jumps[0]]) if jumps.size else np.inf


def burst_spans(record: Record, along: Sequence[int]) -> Flags:
    """On the record. `along` are the coherent ones among the shot axes."""
    spans = np.zeros(record.samples.shape, bool)
    smear = TAPS // 2 * record.acquisition.off_grid
    for samples, flags in zip(record.samples, spans, strict=True):
        padded = np.pad(abs(samples), (0, -len(samples) % _BLOCK))
        envelope = padded.reshape(-1, _BLOCK).T.copy().max(axis=0)
        for _, begin, end in runs(_loud_blocks(envelope, record, along)[None]).tolist():
            flags[max(begin * _BLOCK - smear, 0) : end * _BLOCK + smear] = True
    return spans


def _loud_blocks(envelope: Samples, record: Record, along: Sequence[int]) -> Flags:
    acquisition = record.acquisition
    shot, first, begin, end = acquisition.placements
    count = acquisition.span // _BLOCK + 2
    blocks = first[:, None] // _BLOCK + np.arange(count)
    piece, place = np.nonzero(
        (blocks >= begin[:, None] // _BLOCK) & (blocks * _BLOCK < end[:, None])
    )
    block, cell = blocks[piece, place], shot[piece] * count + place

    def combed(values: Samples) -> Samples:
        cells = np.zeros(acquisition.times.size * count, np.float32)
        cells[cell] = values[block]
        return cells.reshape(*acquisition.times.shape, count)

    def support(values: Samples) -> Samples:
        """The peak that the neighbours of any covering shot have at about that time."""
        near = widened(combed(values), -1, _MOVEOUT)
        most = np.zeros_like(near)
        for axis in along:
            np.maximum(most, widened(near, axis, 1, with_own=False), out=most)
        supported = np.zeros_like(envelope)
        np.maximum.at(supported, block, most.ravel()[cell])
        return supported

    peaks = combed(envelope).max(axis=-1)
    if not peaks.any():
        return np.zeros(len(envelope), bool)
    apart = level_apart(peaks)
    loud = envelope > HARMLESS * apart
    usual = np.median(peaks[(peaks > 0) & (peaks <= apart)])
    if along:
        loud |= envelope > np.maximum(_UNSUPPORTED * support(envelope * ~loud), HARMLESS * usual)
    if not loud.any():
        return loud
    # The rise and the fall of a burst belong to it.
    rest = support(envelope * ~widened(loud, 0, 2))
    doubtful = loud | (envelope > np.maximum(_SAME_BURST * rest, 0.3 * usual))
    for _, start, stop in runs(doubtful[None]).tolist():
        loud[start:stop] = loud[start:stop].any()
    return loud


def widened(values: NDArray[Any], axis: int, reach: int, with_own: bool = True) -> NDArray[Any]:
    """The largest value within `reach` on that axis."""
    source = np.moveaxis(values, axis, 0)
    most = source.copy() if with_own else np.zeros_like(source)
    for step in range(1, reach + 1):
        np.maximum(most[step:], source[:-step], out=most[step:])
        np.maximum(most[:-step], source[step:], out=most[:-step])
    return np.moveaxis(most, 0, axis)


def without_ringing(traces: Samples) -> Samples:
    """Less the band beside Nyquist, where a burst that was shifted by FFT rings along its trace."""
    spectra = np.fft.rfft(traces.astype(np.float64), 2 * traces.shape[-1])
    kept = np.clip((0.95 - np.linspace(0, 1, spectra.shape[-1])) / 0.25, 0, 1)
    spectra *= np.sin(np.pi / 2 * np.sin(np.pi / 2 * kept) ** 2) ** 2
    return np.fft.irfft(spectra)[..., : traces.shape[-1]].astype(np.float32)


def put_back(shots: Samples, record: Record, spans: Flags) -> Samples:
    """`shots`, with what they leave of the `record` in those `spans`.

    It goes to the shots that are loud there. So an arrival that was taken for a burst, such as that
    beside the source, returns to its own trace.
    """
    model = np.ascontiguousarray(shots / np.float32(record.scale))
    left = (record.samples - record.blended(model)) * (spans & (record.weights > 0))
    hit = np.zeros_like(model)
    record.spread(spans.astype(np.float32), hit, 1.0)
    chosen = hit.any(axis=-1)
    loudness = widened(abs(shots[chosen]), -1, _BLOCK).astype(np.float64)
    shares = np.zeros_like(model)
    shares[chosen] = np.square(loudness / (loudness.max(initial=0) or 1)) + 1e-4
    totals = record.blended(shares, 1.0)
    hit[:] = 0
    record.spread(left * reciprocal(np.maximum(totals, 1e-4)), hit, 0.0)
    return shots + hit * shares * np.float32(record.scale)
