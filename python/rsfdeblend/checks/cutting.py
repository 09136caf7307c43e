"""How combed traces were really cut, as their overlaps tell it: at what times, and with what gains.

No limit on the disagreement alone would do. Muted traces disagree by 15 % and separate well; times
in float32 disagree by 10 % and do not. So readings are compared, and the one that fits is taken.
"""

from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

import numpy as np

from rsfdeblend.acquisition.blending import Blending
from rsfdeblend.acquisition.dither import dominant_period, rounding_of
from rsfdeblend.arrays import Flags, Indices, Numbers, Samples
from rsfdeblend.checks.overlaps import Pairs, Sums

_EXACT = 1e-5  # misfit; a cut that is a hundredth of a sample off has more
_FAINT = 1e-4  # of the usual energy of an overlap; a weaker one says nothing
_CLEARLY_BETTER = 0.25  # of the misfit
_NEAR = 4  # samples by which the times of a sound log may miss the cuts
_FAR = 2  # lengths of a trace; where shots barely overlap, dither alone frees one
_MATCH = 1e-3  # misfit; two different shots are never so alike
_BROKEN = 0.8  # correlation
_HARMFUL = 0.05  # of the energy of a trace
_ABOVE_NOISE = 4  # times the usual power of the difference
_MOST_SPOILT = 0.25  # of the traces
_MOST_SEARCHED = 32  # traces whose time is looked for
_TRIAL_PAIRS = 24
_FEWEST_STEPS, _ONE_SIGN = 8, 0.8  # pairs, and the mean of the signs of their ratios' logs
_MOST_FADING, _FADING_SHOTS = 30, 100  # a ratio of amplitudes, over so many shots at most
_BY_CHANCE = 0.1  # of the pairs; some sources fire together, whatever the unit
_UNITS = {"ms": 1e-3, "us": 1e-6}

_usual_pairs: WeakKeyDictionary[Blending, tuple[bytes, Pairs]] = WeakKeyDictionary()


@dataclass
class Cutting:
    """A reading of the traces `rows`, (receiver, shot, time), which starts as the one given."""

    rows: Samples
    live: Flags  # (receiver, shot)
    positions: Numbers  # the firing times, flat, in samples
    unit: str | None = None  # of the given times, if it was not seconds
    shift: float = 0.0  # samples; the largest correction, if all times were corrected
    is_whole: bool = False  # whether they were cut to whole samples
    retimed: list[int] = field(default_factory=list)
    displaced: set[int] = field(default_factory=set)  # shots that fit some trace at another time
    gains: Numbers | None = None  # `rows` have been divided by them
    growth: float = 1.0  # of a gain along the traces, over the interval between two shots
    spoilt: list[tuple[int, int]] = field(default_factory=list)  # receiver and shot
    disagreement: float = 0.0  # what is left, as a share of the energy of the overlaps
    is_contradicted: bool = False
    worst: list[int] = field(default_factory=list)  # shots

    @property
    def is_retimed(self) -> bool:
        return bool(self.unit or self.shift or self.retimed)

    def pairs(self) -> Pairs:
        return Pairs.in_order(
            self.positions, self.rows.shape[-1], np.asarray(self.live.any(axis=0))
        )


def read_cutting(rows: Samples, live: Flags, blending: Blending, peak: float) -> Cutting | None:
    """None if all is as given. `peak` is that of a usual trace."""
    positions = (blending.times - middle_of(blending.times)).ravel() / blending.dt
    used = np.asarray(live.any(axis=0))
    key, pairs = _usual_pairs.get(blending, (None, None))
    if pairs is None or key != used.tobytes():
        pairs = Pairs.in_order(positions, blending.nt, used)
        _usual_pairs[blending] = used.tobytes(), pairs
    if not pairs.lags.size:
        return None
    if not 1e-10 < peak < 1e10:
        rows = rows / np.float32(peak)
    with np.errstate(all="ignore"):
        is_exact = _is_exact(pairs.sums(rows, live, quickly=True))
    overlap = np.mean(pairs.lengths > 0) > _BY_CHANCE
    if is_exact and overlap and not _strays(pairs).size:
        return None

    cutting = Cutting(rows, live.copy(), positions)
    if not overlap:
        cutting = _in_another_unit(cutting, blending.dt)
    _correct_all_times(cutting, rounding_of(blending.times) / blending.dt)
    _divide_by_gains(cutting)
    _mend_single_traces(cutting)
    _judge(cutting)
    # Such a trace is not spoilt: its time was not found, or the clock has a step there.
    cutting.is_contradicted |= any(
        cutting.shift > _NEAR or shot in cutting.displaced for _, shot in cutting.spoilt
    )
    return cutting


def middle_of(times: Numbers) -> float:
    """From which positions are counted, since a single time may be far off."""
    return float(np.sort(times, axis=None)[times.size // 2])


def _is_exact(sums: Sums) -> bool:
    allowed = _EXACT * (
        sums.energy + _FAINT * np.sort(sums.energy, axis=None)[sums.energy.size * 3 // 4]
    )
    return bool(np.isfinite(allowed).all() and (sums.difference <= allowed).all())


def _audible(sums: Sums) -> Flags:
    heard = sums.energy[sums.energy > 0]
    return np.asarray(sums.energy > _FAINT * (np.quantile(heard, 0.75) if heard.size else 0))


def _mean_misfit(sums: Sums) -> float:
    """Loud overlaps count more, but no single one decides."""
    weights = np.minimum(sums.energy, np.quantile(sums.energy, 0.9))
    return float(np.sum(weights * sums.misfit) / (weights.sum() or 1))


def _strays(pairs: Pairs) -> Indices:
    """The few shots that lie far from any other, among shots that overlap."""
    apart = np.concatenate([[True], pairs.lags > _FAR * pairs.nt, [True]])
    alone = np.append(pairs.early, pairs.late[-1:])[apart[:-1] & apart[1:]]
    are_few = alone.size <= max(3, len(apart) // 50) < len(apart) // 2
    return np.asarray(alone if are_few else alone[:0])


def _in_another_unit(cutting: Cutting, dt: float) -> Cutting:
    unbiased = cutting.rows - cutting.rows.mean(axis=(1, 2), keepdims=True)  # or any would fit
    for unit, seconds in (_UNITS | {"samples": dt}).items():
        other = Cutting(cutting.rows, cutting.live, cutting.positions * seconds, unit)
        pairs = other.pairs()
        if np.median(pairs.lags) > _NEAR:  # or like traces would seem to overlap
            sums = pairs.sums(unbiased, other.live).pooled()
            if _audible(sums).sum() >= 3 and np.median(sums.correlation[_audible(sums)]) > _BROKEN:
                return other
    return cutting


def _correct_all_times(cutting: Cutting, step: float) -> None:
    """By what rounding explains: to whole samples, or to a `step` of that many."""
    given, reach = cutting.pairs(), max(step, _NEAR)
    receiver = int(np.argmax(cutting.live.sum(axis=1)))
    rows, live = cutting.rows[receiver, None], cutting.live[receiver, None]

    def misfits(pairs: Pairs) -> Numbers:
        """Whatever the gains, and 1 where there is nothing to compare."""
        return np.asarray(1 - pairs.sums(rows, live).correlation[0] ** 2)

    told = _audible(given.sums(rows, live))[0]
    chosen = np.flatnonzero(told)
    trial = given.only(chosen[:: len(chosen) // _TRIAL_PAIRS + 1])
    if len(chosen) < 2 or (before := np.mean(np.sort(misfits(trial))[:-1])) < _EXACT:
        return
    if np.median(misfits(trial.measured(rows[0], reach))) > _CLEARLY_BETTER * before:
        return
    measured = given.measured(rows[0], reach)
    after = misfits(measured)
    sure = after < max(10 * np.median(after[told]), _MATCH)
    sure &= _audible(measured.sums(rows, live))[0]
    moves = abs(measured.lags - given.lags)[sure]
    if sure.sum() < 2 or np.mean(moves > 2e-3) < 0.25:  # single ones are mended by themselves
        return
    lags = np.where(sure, measured.lags, given.lags)
    if np.mean(abs(lags - np.rint(lags))[sure] < 0.02) > 0.9:
        cutting.is_whole = True
        places = cutting.positions[np.append(given.early, given.late[-1])]
        guesses = [np.diff(np.floor(places - places[0] + half + 1e-6)) for half in (0, 0.5)]
        guess = max(guesses, key=lambda one: np.sum((one == np.rint(lags))[sure]))
        lags = np.where(sure, np.rint(lags), guess)
    cutting.shift = float(moves.max())
    cutting.positions = cutting.positions.copy()
    cutting.positions[given.late] += np.cumsum(lags - given.lags)


def _divide_by_gains(cutting: Cutting) -> None:
    """Those of traces that were balanced, or reversed, after they were cut."""
    pairs = cutting.pairs()
    sums = pairs.sums(cutting.rows, cutting.live)
    unlike = 1 - abs(sums.correlation)  # the misfit that is left with the best gain
    audible = _audible(sums)
    linked = audible & (unlike < 0.05)
    cutting.growth = _growth(sums, audible)
    if cutting.growth != 1:  # taken for the traces' own gains, it would multiply from shot to shot
        return
    if not linked.any() or sums.misfit[linked].sum() * _CLEARLY_BETTER <= max(
        unlike[linked].sum(), _EXACT * linked.sum()
    ):
        return
    with np.errstate(all="ignore"):
        steps = np.where(linked, np.log(sums.late / sums.early) / 2, 0)
    gains, order = np.ones(cutting.live.shape), np.append(pairs.early, pairs.late[-1])
    for receiver, joined in enumerate(linked):
        logs = np.append(0, np.cumsum(steps[receiver]))
        signs = np.append(1, np.cumprod(np.where(joined & (sums.product[receiver] < 0), -1, 1)))
        for run in np.split(np.arange(len(order)), np.flatnonzero(~joined) + 1):
            usual = 1 if signs[run].sum() >= 0 else -1
            gains[receiver, order[run]] = (
                usual * signs[run] * np.exp(logs[run] - np.median(logs[run]))
            )
    cutting.gains, cutting.rows = gains, np.divide(cutting.rows, gains[..., None], dtype=np.float32)


def _growth(sums: Sums, audible: Flags) -> float:
    """How much louder the same samples are late in a trace than early in the next, if always so."""
    alike = audible & (sums.correlation > _BROKEN)
    steps = np.log(sums.early[alike] / sums.late[alike]) / 2
    if len(steps) < _FEWEST_STEPS or abs(np.sign(steps).mean()) < _ONE_SIGN:
        return 1.0
    step = np.median(steps)
    # Balancing gives a steady drift too where the gather fades, but a small one.
    is_steep = abs(step) * min(alike.sum(axis=1).max(), _FADING_SHOTS) > np.log(_MOST_FADING)
    return float(np.exp(step)) if is_steep else 1.0


def _broken(cutting: Cutting, pairs: Pairs, sums: Sums) -> Flags:
    """The pairs that disagree far more than the others, and by enough to matter."""
    audible = _audible(sums)
    if not audible.any():
        return audible
    unlike = 1 - sums.correlation
    limit = max(1 - _BROKEN, 8 * np.median(unlike[audible]))
    # A trace that is only turned down, as by the taper of a mute, still holds the other's samples.
    is_tapered = sums.product > 1.3 * np.minimum(sums.early, sums.late)
    is_muted = np.minimum(sums.early, sums.late) == 0
    harms = sums.difference > _HARMFUL * _usual_energy(cutting)
    is_tapered &= sums.correlation > 0.5
    powers = sums.difference / np.maximum(pairs.lengths, 1)
    harms &= powers > _ABOVE_NOISE * np.median(powers[audible])
    return np.asarray(audible & (unlike > limit) & harms & ~is_tapered & ~is_muted)


def _usual_energy(cutting: Cutting) -> Numbers:
    """Of a trace, for each receiver."""
    energies = np.einsum("ijk,ijk->ij", cutting.rows, cutting.rows, dtype=float)
    own = zip(energies, cutting.live, strict=True)
    return np.array([[np.median(one[live]) if live.any() else 0] for one, live in own])


def _mend_single_traces(cutting: Cutting) -> None:
    """A trace that is at odds with the others has another time than the given one, or is spoilt."""
    searched: set[int] = set()
    for stray in _strays(cutting.pairs()).tolist():
        searched.add(stray)
        _find_time(cutting, stray)
    while len(cutting.spoilt) <= _MOST_SPOILT * cutting.live.size:
        pairs = cutting.pairs()
        sums = pairs.sums(cutting.rows, cutting.live)
        culprits = _culprits(pairs, sums, _broken(cutting, pairs, sums))
        if not culprits:
            return
        before = len(cutting.retimed)
        for _, shot in culprits:
            if shot not in searched and len(searched) < _MOST_SEARCHED:
                searched.add(shot)
                _find_time(cutting, shot)
        if len(cutting.retimed) == before:  # else the others may be sound by now
            cutting.live[tuple(np.transpose(culprits))] = False
            cutting.spoilt += culprits
    cutting.is_contradicted = True


def _culprits(pairs: Pairs, sums: Sums, broken: Flags) -> list[tuple[int, int]]:
    """Receiver and shot. A step in the times between two sound traces has none."""
    found, audible, order = [], _audible(sums), np.append(pairs.early, pairs.late[-1:])
    for receiver in np.flatnonzero(broken.any(axis=1)).tolist():
        left, heard = np.pad(broken[receiver], 1), np.pad(audible[receiver], 1)
        sound = heard & ~left
        for pair in np.flatnonzero(broken[receiver]).tolist():
            before, own, after = pair, pair + 1, pair + 2
            if not left[own]:
                continue
            early, late, product = (
                one[receiver, pair] for one in (sums.early, sums.late, sums.product)
            )
            louder = [pair + int(late > early)]
            if left[after]:
                places = [pair + 1]
            elif product > 0.5 * min(early, late) > 0.05 * max(early, late):
                places = louder  # it holds what the other does, and more
            elif sound[before] and sound[after]:
                places = louder if max(early, late) > 4 * min(early, late) else []
            else:
                places = [pair + k for k, side in enumerate((before, after)) if not sound[side]]
            for place in places:
                left[place : place + 2] = False
                found.append((receiver, int(order[place])))
    return found


def _find_time(cutting: Cutting, shot: int) -> None:
    """Among the shots that were fired about when it or its neighbours in the file were."""
    receiver, nt = int(np.argmax(cutting.live[:, shot])), cutting.rows.shape[-1]
    positions, live = cutting.positions, cutting.live[receiver, None]
    around = positions[max(shot - 1, 0) : shot + 2]
    distance = abs(positions[:, None] - around).min(axis=1)
    distance[~live[0]] = distance[shot] = np.inf
    near = np.argsort(distance, kind="stable")[:12]
    near = near[np.isfinite(distance[near])]
    if not near.size:
        return
    pairs = Pairs(near, np.full(len(near), shot), np.zeros(len(near)), nt)
    pairs = pairs.measured(cutting.rows[receiver], nt)
    sums = pairs.sums(cutting.rows[receiver, None], live)
    # Unblended traces of one simple event match too, at the lag of its moveout.
    fits = (sums.misfit[0] < _MATCH) & (abs(pairs.lags) > nt / 20)
    fits &= sums.energy[0] > _HARMFUL * _usual_energy(cutting)[receiver]
    if not fits.any():
        return
    best = int(np.argmin(np.where(fits, sums.misfit[0], np.inf)))
    moved = positions.copy()
    moved[shot] = positions[near[best]] + pairs.lags[best]
    others = Pairs(near, pairs.late, moved[shot] - positions[near], nt)
    sums = others.sums(cutting.rows[receiver, None], live)
    if abs(moved[shot] - positions[shot]) < 1:
        return
    cutting.displaced.add(shot)
    if (sums.misfit[_audible(sums)] <= 10 * _MATCH).all():
        cutting.positions = moved
        cutting.retimed.append(shot)


def _judge(cutting: Cutting) -> None:
    pairs = cutting.pairs()
    if not pairs.lengths.any():
        return
    sums = pairs.sums(cutting.rows, cutting.live)
    misfit, broken = _mean_misfit(sums), _broken(cutting, pairs, sums)
    cutting.disagreement = misfit
    # Where the overlaps are quiet, noise alone makes them differ.
    usual = _usual_energy(cutting) * pairs.lengths / pairs.nt * (sums.energy > 0)
    is_loud = sums.difference.sum() > 0.3 * usual.sum()
    cutting.is_contradicted |= bool(
        broken.any() or (misfit > 0.5 and is_loud and not _is_noise(cutting, pairs, sums))
    )
    worst = np.where(broken.any(), broken * sums.difference, sums.difference).sum(axis=0)
    cutting.worst = [int(pairs.late[k]) for k in np.argsort(-worst, kind="stable")[:3] if worst[k]]
    if cutting.spoilt and not broken.any():  # without those, the others differ only by rounding
        cutting.worst = sorted({shot for _, shot in cutting.spoilt})[:3]


def _is_noise(cutting: Cutting, pairs: Pairs, sums: Sums) -> bool:
    """Whether all overlaps differ alike, and either share some signal or are white."""
    heard = sums.energy > 0
    low, high = np.quantile((sums.difference / np.maximum(pairs.lengths, 1))[heard], [0.1, 0.9])
    fits = sums.correlation[heard]
    shares_signal = fits.mean() > 4 * fits.std() / fits.size**0.5
    usual = cutting.rows / (abs(cutting.rows).max(axis=-1, keepdims=True) + np.float32(1e-30))
    return bool(high < 3 * low and (shares_signal or (dominant_period(usual, 1.0) or 0) < 6))
