"""Finds where a record was filled with zeros, or with any constant, for lack of samples."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rsfdeblend.acquisition.joined_record import Record
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.shifting import TAPS
from rsfdeblend.arrays import Flags, Indices, Samples

SHORTEST = 8  # samples; whole counts repeat by chance for fewer
_FLANK = 32  # samples
_PREDICTED, _AMONG_SILENCE, _AFTER_A_SHOT = 0.12, 0.5, 0.7  # of the rms beside a gap
_SILENCE = 16  # samples
_SILENT = 1e-4  # of the power on both sides, and of that of the quietest quarter of the record
_ROUNDING = 1e-9  # of the power of the peak
_SMOOTHING = np.kron(np.eye(4), [[1], [3], [3], [1]]).astype(np.float32) / 8


def may_have_gaps(data: Samples) -> bool:
    flat = data.reshape(-1)[:: SHORTEST // 2]
    return bool((flat[1:] == flat[:-1]).any())


def constant_spans(data: Samples, record: Record) -> Flags:
    """On the record: the constant stretches that begin or end abruptly, as no silence does.

    But a mute leaves one too, or a shot that is cut off while it is loud.
    """
    acquisition, samples = record.acquisition, record.samples
    rows = data.reshape(-1, data.shape[-1])
    constant = np.zeros(rows.shape, np.float32)
    for row, begin, end in runs(rows[:, 1:] == rows[:, :-1], SHORTEST - 1).tolist():
        constant[row, begin : end + 1] = 1
    if acquisition.combed:
        constant[~record.live] = 0
    joiner, joined = acquisition.joiner(), np.zeros_like(samples)
    nearest = joiner.taps == joiner.taps.max(axis=1, keepdims=True)
    replace(joiner, taps=nearest.astype(np.float32)).add(constant.reshape(len(samples), -1), joined)
    known = np.broadcast_to(record.weights > 0, samples.shape)
    row, begin, end = runs((joined > 0) & known, SHORTEST).T
    windows = sliding_window_view(np.pad(samples, ((0, 0), (SHORTEST, SHORTEST))), SHORTEST, 1)
    level = samples[row, (begin + end) // 2][:, None]
    least = 1e-6 + 1e-3 * abs(level[:, 0])  # the peak is near one

    def is_abrupt(outwards: Samples) -> Flags:
        jumps = abs(outwards - level)
        is_step = jumps[:, :2].max(axis=1) >= 0.05 * jumps.max(axis=1)
        if smear_of(acquisition):  # an interpolated step rings; the tail of a wavelet does not
            is_step |= (np.diff(outwards > level, axis=1).sum(axis=1)) >= SHORTEST // 2
        return np.asarray((jumps.max(axis=1) > least) & is_step)

    opens = is_abrupt(windows[row, begin, ::-1]) & (begin > 0)
    chosen = opens | (is_abrupt(windows[row, end + SHORTEST]) & (end < samples.shape[1]))
    spans = np.zeros(samples.shape, bool)
    for k in np.flatnonzero(chosen).tolist():
        spans[row[k], begin[k] : end[k]] = True
    return spans


def may_have_silence(traces: Samples) -> bool:
    """A quick look for what `silent_spans` finds."""
    with np.errstate(over="ignore", invalid="ignore"):
        powers = _block_powers(traces.reshape(-1, traces.shape[-1]))
        return bool((powers[:, 2:] < _SILENT * powers[:, :-2]).any())


def _block_powers(rows: Samples) -> Samples:
    """Deaf to the ringing at Nyquist."""
    count = rows.shape[1] // _SILENCE
    sums = rows[:, : count * _SILENCE].reshape(-1, _SILENCE) @ _SMOOTHING
    return np.asarray(np.square(sums, out=sums) @ np.ones(4, np.float32)).reshape(len(rows), count)


def silent_spans(record: Record) -> Flags:
    """On the record: stretches far below its noise, as gaps are in traces that were cut by FFT."""
    samples, spans = record.samples, np.zeros(record.samples.shape, bool)
    powers = _block_powers(samples)
    count = powers.shape[1]
    weights = record.weights[:, : count * _SILENCE].reshape(len(record.weights), count, _SILENCE)
    known = np.broadcast_to((weights > 0).all(axis=2), powers.shape)
    for flags, power, usable in zip(spans, powers, known, strict=True):
        if not usable.any():
            continue
        usual = np.sort(power[usable])[np.count_nonzero(usable) // 4]
        silent = usable & (power < _SILENT * usual)
        if usual < _ROUNDING or not silent.any():
            continue
        for _, begin, end in runs(silent[None], 2).tolist():
            sides = power[max(begin - 2, 0) : begin], power[end : end + 2]
            if all(_SILENT * side.max(initial=0) > power[begin:end].min() for side in sides):
                span = begin * _SILENCE, end * _SILENCE
                flags[slice(*span)] = not _precedes_first_arrivals(record.acquisition, *span)
    return spans


def _precedes_first_arrivals(acquisition: Acquisition, begin: int, end: int) -> bool:
    """Whether it is short, and begins where no shot is under way: a gap hardly ever does."""
    _, first, _, last = acquisition.placements
    is_under_way = (first + _SILENCE < begin) & (begin < last - _SILENCE)
    return 3 * (end - begin) < acquisition.span and not is_under_way.any()


def smear_of(acquisition: Acquisition) -> int:
    """The samples beside a gap that were interpolated across its edge."""
    return TAPS // 2 * (acquisition.combed and acquisition.off_grid)


def missing_among(spans: Flags, record: Record, predicted: Samples) -> Flags:
    """Those `spans` in which the other shots, by their `predicted` record, expect signal."""
    samples, places, shares = record.samples, runs(spans).tolist(), []
    for row, begin, end in places:
        flanks = samples[row, max(begin - _FLANK, 0) : begin], samples[row, end : end + _FLANK]
        beside = np.mean([flank.std() for flank in flanks if flank.size] or 0)
        shares.append(predicted[row, begin:end].std() / max(beside, np.finfo(np.float32).tiny))
    # Where silence is the rule, as above a sea floor, some of it is mispredicted.
    least = _AMONG_SILENCE if np.quantile(shares, 0.25) < _PREDICTED else _PREDICTED
    missing, acquisition = spans.copy(), record.acquisition
    ends, reach = acquisition.placements[3], TAPS // 2 * acquisition.off_grid + 2
    reach += smear_of(acquisition)
    for (row, begin, end), share in zip(places, shares, strict=True):
        follows_a_shot = abs(ends - begin).min() <= reach  # so it may be the mute of the next
        missing[row, begin:end] = share > (_AFTER_A_SHOT if follows_a_shot else least)
    return missing


def runs(flags: Flags, shortest: int = 1) -> Indices:
    """The row, begin and end of each run of set flags."""
    row, edge = np.nonzero(np.diff(flags, axis=1, prepend=False, append=False))
    found = np.column_stack([row[::2], edge[::2], edge[1::2]])
    return found[found[:, 2] - found[:, 1] >= shortest]
