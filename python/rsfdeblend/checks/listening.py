"""How long the earth answers a sweep: up to the last lag at which neighbouring shots are alike.

What arrives after nt= is in the record all the same. Unless it is modelled it goes to other shots,
and its wavelet is missing from the last samples of its own.
"""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from rsfdeblend.acquisition.blending import Blending
from rsfdeblend.acquisition.coded_blending import CodedBlending
from rsfdeblend.arrays import Indices, Samples
from rsfdeblend.checks.examined import Examined
from rsfdeblend.kernels.cells import CELL, Complex, load_cell
from rsfdeblend.kernels.compiling import helper, kernel
from rsfdeblend.kernels.phases import product
from rsfdeblend.kernels.simd import lane_sum, splat, sqrt
from rsfdeblend.transforms.fft import TimeFFT

_EARLIEST, _LONGEST = 2, 4  # times nt
_SHORTEST_SWEEP = 32  # samples
_WINDOW, _GROUP, _MOST_SHOTS = 64, 8, 512  # samples; pairs of shots that share a dip
_BEFORE = _WINDOW + 16  # a window that begins so early misses even a wavelet at time zero
_FEWEST_GROUPS, _AMPLE_GROUPS = 2, 6
_FAINT = 3e-3  # of the usual amplitude before nt
_SIGNIFICANT, _UNLIKE = 5, 3.5  # standard deviations
_ABOVE_CHANCE, _SIDE_LOBES = 1.2, 0.12  # times the best score before the shots, and within nt
_NEAR_LOBES = 0.3  # the same, right after nt, where the last arrival's wavelet still rings
_RISING = 2  # in energy
_CROWDED = 0.7  # correlated shots that cover a sample; with fewer, correlation alone may do
_FADING = 1.35  # times the last lag that is clearly a shot's; weaker arrivals follow it
_BURST, _BURST_BLOCKS = 8, 3  # times the usual peak of so many windows on either side
TRIAL_COPIES = 8  # of its result, that the default method holds

_KEPT_SAMPLES = 1 << 22  # of the correlations whose filters are kept for the next gather
_filters: WeakKeyDictionary[Blending, dict[tuple[int, int], tuple[bytes, CodedBlending]]]
_filters = WeakKeyDictionary()


def listen_longer(case: Examined) -> None:
    """For pilot=: refuses wrong times, and has the method separate all that was heard.

    An operator's model keeps the time axis that was asked for, so `find_length` serves those.
    """
    plan, given = case.gather.plan, case.gather.acquisition
    survey = plan.survey
    if not (survey and survey.pilot and case.is_recording):
        return
    lags = Lags.of(case)
    if lags and (fault := lags.fault_of_times(case.blending_factor)):
        case.findings.refuse(
            "coherence",
            f"{fault}; check that times= and pilot= are those of these records, and the log on "
            "their clock; sfshotcheck corrects a log",
        )
    if case.options.has_long_atoms:
        return
    length = max(survey.length or (lags.length() if lags else 0), given.nt)
    if TRIAL_COPIES * plan.output.size * length // given.nt > case.room and length > given.nt:
        return  # `find_length` refuses it
    shots = plan.output.cube.with_time(replace(survey.shots.time, n=length))
    survey = replace(survey, shots=shots, length=length)
    case.gather = replace(
        case.gather, plan=replace(plan, output=plan.output.of_cube(shots), survey=survey)
    )
    if length > given.nt:
        case.change(acquisition=given.like(given.times, length, case.codes))
        case.findings.repaired(
            "length", f"the shots last longer than nt=; {length} samples of each are separated"
        )


def listening_length(case: Examined) -> int:
    """Of the shots of a recording with signatures, in samples: nt, or more."""
    lags = Lags.of(case)
    return lags.length() if lags else case.gather.acquisition.nt


@dataclass(frozen=True)
class Lags:
    """One receiver's record, correlated far before and after some of its shots."""

    nt: int
    begins: Indices  # of windows, in samples from the firing time
    scores: Samples  # see `_likeness`
    levels: Samples  # the usual shot's energy
    groups: int

    @classmethod
    def of(cls, case: Examined) -> Self | None:
        """None unless this is a recording of sweeps, with enough neighbours to tell."""
        given, nt = case.gather.acquisition, case.gather.acquisition.nt
        if not (case.is_recording and case.shot_axes and case.codes):
            return None
        if given.span - nt < _SHORTEST_SWEEP or nt < _BEFORE + _WINDOW // 2:
            return None
        lines = case.shot_lines
        receiver = case.usual_receiver
        pairs = np.stack([lines[:, :-1].ravel(), lines[:, 1:].ravel()], axis=1)
        pairs = pairs[case.live[receiver][pairs].all(axis=1)]
        groups = pairs[: len(pairs) // _GROUP * _GROUP].reshape(-1, _GROUP, 2)
        if len(groups := groups[:: len(pairs) // _MOST_SHOTS + 1]) < _FEWEST_GROUPS:
            return None
        shots, groups = np.unique(groups, return_inverse=True)
        lead, groups = _EARLIEST * nt, groups.reshape(-1, _GROUP, 2)
        traces = correlated_around(case, receiver, shots, lead, _LONGEST * nt)
        levels = np.median(np.einsum("ijk,ijk->ij", _windows(traces), _windows(traces)), axis=0)
        scores = _likeness(traces, groups, slice(lead, lead + nt))
        begins = np.arange(len(scores)) * (_WINDOW // 2) - lead
        return cls(nt, begins, scores, levels, len(groups))

    @property
    def within(self) -> float:
        return float(self.scores[(self.begins > -_WINDOW) & (self.begins < self.nt)].max())

    @property
    def before(self) -> float:
        """Harmonics are alike from shot to shot, and with little dither so are the other shots."""
        return float(self.scores[self.begins <= -_BEFORE].max())

    def length(self) -> int:
        lobes = np.where(self.begins < self.nt + _WINDOW // 2, _NEAR_LOBES, _SIDE_LOBES)
        least = np.maximum(max(_SIGNIFICANT, _ABOVE_CHANCE * self.before), lobes * self.within)
        length = self.nt
        for begin in self.begins[(self.scores > least) & (self.begins >= self.nt)].tolist():
            if begin > length + self.nt // 2:
                break
            length = begin + _WINDOW
        return round(_FADING * length) if length > self.nt else length

    def fault_of_times(self, blending_factor: float) -> str | None:
        """Without dither, the shot before is loud and alike too; but so is the one before that."""
        edges = -_EARLIEST * self.nt, -self.nt - _BEFORE, 1 - _BEFORE, self.nt
        far, near, own = (
            self.levels[(first <= self.begins) & (self.begins < stop)].max(initial=0)
            for first, stop in pairwise(edges)
        )
        floor = np.quantile(self.levels, 0.25)  # of the other shots
        is_loud = near - floor > max((own - floor) / _RISING, (far - floor) * _RISING)
        if is_loud and self.before > max(_SIGNIFICANT, self.within / 2):
            return "the shots come well before their firing times"
        is_unlike = self.within < _UNLIKE and self.groups >= _AMPLE_GROUPS
        if is_unlike and (own < _RISING * far or blending_factor > _CROWDED):
            return "after correlation the shots line up no better than at random times"
        return None


def correlated_around(case: Examined, receiver: int, shots: Indices, lead: int, nt: int) -> Samples:
    """Those `shots` of a recording, from `lead` samples before their times to `nt` after."""
    data = _without_bursts(case.data_at(receiver) / np.float32(case.usual_peak))
    record = case.gather.acquisition.joined(data)
    return _longer(case, shots, lead, nt).comb(record[0]).reshape(len(shots), -1)


def _longer(case: Examined, shots: Indices, lead: int, nt: int) -> CodedBlending:
    given = case.gather.acquisition
    kept = _filters.setdefault(given.blending, {})
    if (last := kept.get((lead, nt))) and last[0] == shots.tobytes():
        return last[1]
    assert case.codes is not None
    codes = case.codes.of_shots(given.times.shape, shots)
    longer = given.like(given.times.ravel()[shots] - lead * given.dt, lead + nt, codes)
    made = CodedBlending(longer)
    # With trace headers, no other gather has these shots.
    if case.options.tfile is None and len(shots) * longer.span <= _KEPT_SAMPLES:
        kept[lead, nt] = shots.tobytes(), made
    return made


def _without_bursts(data: Samples) -> Samples:
    """In usual peaks. Correlation would turn a burst into a sweep; a loud sweep lasts longer."""
    if max(data.max(), -data.min()) <= _BURST:
        return data
    blocks = np.pad(data.ravel(), (0, -data.size % _WINDOW)).reshape(-1, _WINDOW)
    peaks = np.pad(abs(blocks).max(axis=1), _BURST_BLOCKS, "reflect")
    around = np.lib.stride_tricks.sliding_window_view(peaks, 2 * _BURST_BLOCKS + 1)
    limits = np.maximum(np.median(around, axis=1, keepdims=True), 1)
    blocks *= abs(blocks).max(axis=1, keepdims=True) <= _BURST * limits
    return blocks.ravel()[: data.size].reshape(data.shape)


def _windows(traces: Samples) -> Samples:
    return np.lib.stride_tricks.sliding_window_view(traces, _WINDOW, axis=1)[:, :: _WINDOW // 2]


def _likeness(traces: Samples, groups: Indices, within: slice) -> Samples:
    """For each window of time, in standard deviations: whether a group's pairs share a phase lag.

    Phases alone count, so that a loud shot that interferes weighs no more than any other.
    """
    windows = _windows(traces)
    taper = np.hanning(_WINDOW + 2)[1:-1]
    transform = TimeFFT(_WINDOW, _WINDOW, np.arange(_WINDOW // 2) > 0, taper)
    floor = _FAINT * float(np.median(traces[:, within].std(axis=1))) * _WINDOW**0.5 + 1e-30
    scores = np.zeros((2, windows.shape[1]))
    for pairs in groups:
        shots, pair = np.unique(pairs, return_inverse=True)
        cells = transform.forward(windows[shots])
        _add_likeness(cells, pair.reshape(-1, 2).astype(np.int64), floor, scores)
    # The taper ties each frequency to its neighbours, which doubles the variance.
    spread = np.sqrt(2 * np.maximum(scores[1], scores[1].mean()))
    return np.asarray(scores[0] / (spread + 1e-30), np.float32)


@kernel
def _add_likeness(cells: Samples, pairs: Indices, floor: float, sums: NDArray[np.float64]) -> None:
    """`cells` are (block, shot, window). Adds what the pairs share, and its variance by chance."""
    blocks, shots, windows = cells.shape[:3]
    for block in range(blocks):
        for window in range(windows):
            real = imag = alone = splat(0.0)
            for pair in pairs:
                one = _unit(cells, ((block * shots + pair[0]) * windows + window) * CELL, floor)
                other = _unit(cells, ((block * shots + pair[1]) * windows + window) * CELL, floor)
                a, b = product(one, (other[0], -other[1]))
                real, imag, alone = real + a, imag + b, alone + a * a + b * b
            sums[0, window] += lane_sum(real * real + imag * imag - alone)
            sums[1, window] += lane_sum(alone * alone)


@helper
def _unit(cells: Samples, at: int, floor: float) -> Complex:
    real, imag = load_cell(cells, at)
    gain = splat(1.0) / (sqrt(real * real + imag * imag) + splat(floor))
    return real * gain, imag * gain
