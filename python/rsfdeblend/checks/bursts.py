"""Finds the bursts and spikes of a record: what is far louder than any shot could be there.

Left in, a burst sets the first threshold, and its own coefficients then spread over the window.
"""

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.shifting import TAPS
from rsfdeblend.arrays import Flags, Indices, Samples
from rsfdeblend.checks.gaps import runs
from rsfdeblend.checks.neighbours import AROUND, Neighbours, widened
from rsfdeblend.kernels.compiling import brief_kernel
from rsfdeblend.kernels.simd import LANES, lane_max, load_within, maximum, splat
from rsfdeblend.methods.noise.beside_source import NEAR_SHOTS, beside_source, peaks_at_firing
from rsfdeblend.methods.separation import combed_traces

HARMLESS = 1.6  # times the peak of a usual trace

_BLOCK = LANES  # samples
_STEP = 1.8  # times the peak of a neighbour; less than any burst or loud shot has
_BRIEF = 0.15  # of a shot, that a loud arrival takes
_MOVEOUT = 2  # blocks, from one trace to the next
_UNSUPPORTED = 3  # times the peak of the neighbours
_APART = 4  # times the peak of all other traces
_MOST_APART = 0.4  # of the traces
_OWN_ARRIVAL = 0.05  # of a burst's energy; if the neighbours predict that much, it is a shot's
_RISING = 5  # times the peak of a usual trace, which the shots around a source on land reach
_LOUD_SHOT = 2  # times its neighbours; the gains of `statics=` allow for less
_STANDING_OUT = 1.3  # less, since a plain separation leaves some of it in the neighbours
_ALIKE = 0.7  # correlation
_SAME_BURST = 1.5  # times the peak of the neighbours


def level_apart(peaks: NDArray[np.floating], ratio: float = _APART) -> float:
    """The peak that some traces exceed by `ratio`, with none between; else infinity.

    Shots grow louder towards the receiver, but step by step.
    """
    ordered = np.sort(peaks[peaks > 0], axis=None).astype(np.float64)
    ordered = ordered[int((1 - _MOST_APART) * len(ordered)) :]
    jumps = np.flatnonzero(ordered[1:] > ratio * ordered[:-1])
    return float(ordered[jumps[0]]) if jumps.size else np.inf


def odd_shots(record: Record, near: Neighbours) -> Flags:
    """Flat: the combed traces that are far louder than those around them."""
    rows = combed_traces(record, 1.0).reshape(len(record.samples), -1, record.shape[-1])
    sizes = np.sqrt(np.einsum("ijk,ijk->j", rows, rows, dtype=float))
    return np.asarray(sizes > _LOUD_SHOT * np.maximum(near.median(sizes), np.median(sizes)))


class Envelope:
    """The `peaks` of a record in short blocks, as (receiver, block), and the shots under each."""

    def __init__(self, record: Record, near: Neighbours | None) -> None:
        acquisition, samples = record.acquisition, record.samples
        self.record, self.near = record, near
        self.peaks = np.empty((len(samples), -(-samples.shape[1] // LANES)), np.float32)
        _block_peaks(samples, self.peaks)
        self._pieces = np.column_stack(acquisition.placements)
        self._shape = acquisition.times.size, acquisition.span // _BLOCK + 2

    def combed(self, values: Samples) -> Samples:
        """From one for each block to (shot, block)."""
        cells = np.zeros(self._shape, np.float32)
        _carry(self._pieces, values, cells, False)
        return cells

    def largest(self, cells: Samples | Flags) -> Samples:
        """For each block, over the shots that cover it."""
        values = np.zeros(self.peaks.shape[1], np.float32)
        _carry(self._pieces, values, np.ascontiguousarray(cells, np.float32), True)
        return values

    def support(self, values: Samples) -> Samples:
        """The peak that the neighbours of any covering shot have at about that time."""
        if not self.near:
            return np.zeros_like(values)
        return self.largest(self.near.adjacent(self.combed(widened(values, 0, _MOVEOUT))))

    def rises_by_steps(self, usual: float) -> bool:
        """Whether neighbours lead up to all that is above a `usual` peak, as towards a receiver."""
        for peaks in self.peaks:
            loud = peaks > HARMLESS * usual
            # A whole shot that is too loud lands in its neighbours too, and so leads up to itself.
            if self.combed(np.float32(1) * loud).mean(axis=1).max() > _BRIEF:
                return False
            while loud.any():
                led_up_to = loud & (peaks <= _STEP * self.support(peaks * ~loud))
                if not led_up_to.any():
                    return False
                loud &= ~led_up_to
        return True


@brief_kernel
def _block_peaks(samples: Samples, peaks: Samples) -> None:
    for row in range(len(samples)):
        for block in range(peaks.shape[1]):
            values = load_within(samples[row], block * LANES, 0, samples.shape[1])
            peaks[row, block] = lane_max(maximum(values, splat(0.0) - values))


@brief_kernel
def _carry(pieces: Indices, blocks: Samples, cells: Samples, is_back: bool) -> None:
    """From the record's `blocks` to the shots' `cells`, or back. `pieces` are their placements."""
    for piece in range(len(pieces)):
        shot, first, begin, end = pieces[piece]
        stop = min(-(-end // _BLOCK), first // _BLOCK + cells.shape[1])
        start = max(begin, first) // _BLOCK
        on_record, on_shot = blocks[start:stop], cells[shot, start - first // _BLOCK :]
        source, target = (on_shot, on_record) if is_back else (on_record, on_shot)
        for k in range(len(on_record)):
            target[k] = max(target[k], source[k])


def burst_spans(heard: Envelope) -> Flags:
    """On the record."""
    spans = np.zeros(heard.record.samples.shape, bool)
    smear = TAPS // 2 * heard.record.acquisition.off_grid
    for peaks, flags in zip(heard.peaks, spans, strict=True):
        for _, begin, end in runs(_loud_blocks(peaks, heard)[None]).tolist():
            flags[max(begin * _BLOCK - smear, 0) : end * _BLOCK + smear] = True
    return spans


def _loud_blocks(envelope: Samples, heard: Envelope) -> Flags:
    near, support = heard.near, heard.support
    cells = heard.combed(envelope)
    peaks = cells.max(axis=-1)
    if not peaks.any():
        return np.zeros(len(envelope), bool)
    apart = level_apart(peaks)
    loud = envelope > HARMLESS * apart
    usual = np.median(peaks[(peaks > 0) & (peaks <= apart)])
    if near:
        loud |= envelope > np.maximum(_UNSUPPORTED * support(envelope * ~loud), HARMLESS * usual)
        # A whole shot that is too loud lands in its neighbours too, and so supports itself.
        around = near.median(peaks)
        odd = peaks > _UNSUPPORTED * np.maximum(around, usual)
        if odd.any():
            is_above = cells > _SAME_BURST * np.maximum(around, usual)[:, None]
            loud |= heard.largest(is_above & odd[:, None]) > 0
    if not loud.any():
        return loud
    # The rise and the fall of a burst belong to it.
    rest = support(envelope * ~widened(loud, 0, 2))
    doubtful = loud | (envelope > np.maximum(_SAME_BURST * rest, 0.3 * usual))
    for _, start, stop in runs(doubtful[None]).tolist():
        loud[start:stop] = loud[start:stop].any()
    return loud


def unexplained(spans: Flags, record: Record, trial: Samples) -> Flags:
    """Those `spans` of which the shots of a `trial` without them predict next to nothing."""
    predicted, left = record.blended(trial / np.float32(record.scale)), spans.copy()
    for row, begin, end in runs(spans).tolist():
        own, heard = (one[row, begin:end].astype(float) for one in (predicted, record.samples))
        left[row, begin:end] = own @ heard < _OWN_ARRIVAL * (heard @ heard)
    return left


def at_source(spans: Flags, record: Record, trial: Samples, near: Neighbours) -> Flags:
    """Those `spans` that may be the arrival at zero offset, by a `trial` without them."""
    found = np.zeros_like(spans)
    peaks, usual = _peaks_near(record, trial, near, NEAR_SHOTS)
    for flags, given, samples, peak in zip(found, spans, record.samples, peaks, strict=True):
        firing = near.within(peaks_at_firing(samples * ~given, record.acquisition), NEAR_SHOTS)
        each = runs(given[None])[:, 1:]
        is_ours = beside_source(each, samples, peak, firing, usual, record.acquisition)
        for start, stop in each[is_ours]:
            flags[start:stop] = True
    return found


def around_source(record: Record, trial: Samples, near: Neighbours) -> Flags:
    """Flat: the shots that are loud for their short offset, by a `trial` without the loudest."""
    peaks, usual = _peaks_near(record, trial, near, AROUND)
    return np.asarray((peaks > _RISING * usual).any(axis=0))


def _peaks_near(
    record: Record, trial: Samples, near: Neighbours, reach: int
) -> tuple[Samples, float]:
    """In the record's unit: the peak within `reach` of each (receiver, shot), and a usual one."""
    peaks = np.maximum(trial.max(axis=-1), -trial.min(axis=-1)) / np.float32(record.scale)
    usual = float(np.median(peaks[peaks > 0])) if peaks.any() else 0.0
    return near.within(peaks.reshape(len(record.samples), -1).T, reach).T, usual


def loud_shots(record: Record, trial: Samples, suspects: Flags) -> NDArray[np.float64]:
    """Per shot: 1, or for one of the `suspects` how many times its `trial` trace the record has."""
    combed = combed_traces(record)
    heard, own = (
        one.reshape(-1, len(suspects), record.shape[-1])[:, suspects] for one in (combed, trial)
    )
    product, size, total = (
        np.einsum("ijk,ijk->j", *pair, dtype=float)
        for pair in ((heard, own), (own, own), (heard, heard))
    )
    gains = record.scale * product / np.where(size > 0, size, np.inf)
    amplitudes = np.ones(len(suspects))
    amplitudes[suspects] = np.where(
        (product**2 > _ALIKE**2 * size * total) & (gains > _LOUD_SHOT), gains, 1
    )
    return amplitudes


def standing_out(
    amplitudes: NDArray[np.float64], trial: Samples, plain: Samples, near: Neighbours
) -> NDArray[np.float64]:
    """Those `amplitudes` that make a shot louder than its neighbours are in a `plain` separation.

    Where the wavefield focuses, the `trial` lacks a whole run of shots, and makes them too weak.
    """
    own, others = (
        np.linalg.norm(one.reshape(-1, len(amplitudes), one.shape[-1]).astype(float), axis=(0, 2))
        for one in (trial, plain)
    )
    beside = near.adjacent(others * (amplitudes == 1))
    return np.where(amplitudes * own > _STANDING_OUT * beside, amplitudes, 1.0)


def without_ringing(traces: Samples) -> Samples:
    """Less the band beside Nyquist, where a burst that was shifted by FFT rings along its trace."""
    spectra = np.fft.rfft(traces.astype(np.float64), 2 * traces.shape[-1])
    kept = np.clip((0.95 - np.linspace(0, 1, spectra.shape[-1])) / 0.25, 0, 1)
    spectra *= np.sin(np.pi / 2 * np.sin(np.pi / 2 * kept) ** 2) ** 2
    return np.fft.irfft(spectra)[..., : traces.shape[-1]].astype(np.float32)


def samples_in(spans: Flags, acquisition: Acquisition) -> Flags:
    """The samples of the shots that lie in those `spans` of the record: (receiver, shot, time)."""
    within = np.zeros((len(spans), acquisition.times.size, acquisition.nt), bool)
    for shot, first, begin, end in zip(*acquisition.placements, strict=True):
        begin, end = max(begin, first), min(end, first + acquisition.nt)
        within[:, shot, begin - first : end - first] |= spans[:, begin:end]
    return within
