from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest

from numerics import decibels, noise
from rsfdeblend.acquisition.codes import Codes
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.shot_map import ShotMap
from rsfdeblend.acquisition.status import BAD, LOST, MISSING
from rsfdeblend.methods.analysis.moveout import SIGNIFICANT, Hyperbola, scan_moveout
from rsfdeblend.methods.fourier import deblend_fourier
from rsfdeblend.methods.fxdecon import deblend_fxdecon
from rsfdeblend.methods.rank import deblend_rank
from rsfdeblend.solvers.divergence import Watched
from rsfdeblend.solvers.thresholds import Fit, Ramp
from rsfdeblend.synthetic.presets import make_survey

NT, DT = 200, 0.004
EVENTS = (0.12, 1800, 1.0), (0.3, 2100, -0.5), (0.5, 2600, 0.3)  # apex time, velocity, amplitude


@dataclass(frozen=True)
class Gather:
    shots: np.ndarray
    points: np.ndarray
    times: np.ndarray
    receivers: np.ndarray
    dt: float = DT
    source: np.ndarray | None = None

    def acquisition(self, **keys):
        axes = (self.points.ndim - 1,)
        acquisition = Acquisition(self.times, self.shots.shape[-1], self.dt, **keys)
        return acquisition.located(ShotMap(self.points, axes, self.source), self.receivers)

    def separated(self, method=deblend_fourier, acquisition=None, **keys):
        acquisition = acquisition or self.acquisition()
        return method(acquisition.data_of(self.shots), acquisition, **keys)

    def quality(self, *arguments, **keys):
        return decibels(self.shots, self.separated(*arguments, **keys).shots)


def traces(points, receiver=0):
    shots = np.zeros((*points.shape, NT), np.float32)
    for apex, velocity, amplitude in EVENTS:
        arrival = np.hypot(apex, abs(points - receiver) / velocity)[..., None]
        square = (np.pi * 18 * (np.arange(NT) * DT - arrival)) ** 2
        shots += amplitude * apex / arrival * (1 - 2 * square) * np.exp(-np.minimum(square, 30))
    return shots


def fired(points):
    """In any order, two to a trace's length."""
    rng = np.random.default_rng(1)
    times = (rng.permutation(points.size) + rng.uniform(0, 1, points.size)) * NT * DT / 2
    return Gather(traces(points), points, times.reshape(points.shape), np.zeros(1, complex))


def carpet(lines, points, jitter=6.0):
    line, point = np.indices((lines, points)).reshape(2, -1)
    aside = np.random.default_rng(2).uniform(-jitter, jitter, (line.size, 2)) @ [1, 1j]
    return 20 * (point - points / 2 + 1j * (line - lines / 2)) + aside


def cloud(count, width):
    return np.random.default_rng(3).normal(0, width, (count, 2)) @ [1, 1j]


AREA = fired(carpet(16, 20))
LINE = fired(12 * (np.arange(-40, 40) + np.random.default_rng(4).uniform(-0.4, 0.4, 80)) + 30j)
SORTED = fired(np.random.default_rng(5).permutation(carpet(16, 20, jitter=0)))
SPACES = pytest.mark.parametrize("gather", [AREA, LINE, SORTED], ids=["area", "line", "sorted"])


@cache
def field(kind):
    survey = make_survey(kind, nr=1, nx=24, ny=20, nt=256)
    place = survey.locate(np.array([0]))[1]
    points, receivers = (one.x + 1j * one.y for one in (survey.sources, place))
    return Gather(survey.traces(), points, survey.shots.time, receivers, survey.design.dt)


@pytest.mark.parametrize(
    ("kind", "least"), [("node", 45), ("obstacle", 45), ("compressive", 43), ("coil", 41)]
)
def test_field_geometries(kind, least):
    assert field(kind).quality() > least


@pytest.mark.parametrize(
    ("gather", "method", "keys", "least"),
    [
        (AREA, deblend_fourier, {}, 46),
        (AREA, deblend_fourier, {"effort": "fast"}, 36),
        (AREA, deblend_fourier, {"misfit": "l1"}, 39),
        (AREA, deblend_rank, {}, 51),
        (LINE, deblend_fourier, {}, 42),
        (LINE, deblend_fourier, {"effort": "best"}, 50),
        (LINE, deblend_rank, {}, 50),
        (LINE, deblend_rank, {"rank": (1, 6), "window": (64, 16)}, 20),
        (LINE, deblend_fxdecon, {}, 23),
        (SORTED, deblend_fourier, {}, 43),
    ],
)
def test_methods(gather, method, keys, least):
    assert gather.quality(method, **keys) > least


def test_the_remark_says_what_was_chosen():
    assert "flattened at a velocity" in AREA.separated(niter=1).remark
    assert "along the line" in LINE.separated(niter=1).remark
    assert "sorted onto a grid of 20 x 16" in SORTED.separated(niter=1).remark


@pytest.mark.parametrize(
    ("points", "keys", "least"),
    [
        (np.append(AREA.points, 50 + cloud(150, 4)), {}, 44),
        (np.append(AREA.points, np.full(100, AREA.points[170])), {}, 42),
        (AREA.points[abs(AREA.points - 60) > 90], {}, 43),
        (np.append(carpet(10, 10), carpet(10, 10) + 600 + 400j), {}, 38),
        (AREA.points, {"momentum": 0.99}, 38),
        (LINE.points, {"momentum": 0.99}, 30),
        (LINE.points, {"niter": 400}, 42),
        (cloud(3, 20), {}, 20),
        (cloud(14, 30), {}, 14),
    ],
    ids=["cluster", "reshoots", "hole", "two", "momentum", "line", "niter", "three", "fourteen"],
)
def test_nothing_diverges(points, keys, least):
    assert fired(points).quality(**keys) > least


@pytest.mark.parametrize(("last", "has_risen"), [(0.12, False), (0.2, True), (np.nan, True)])
def test_a_rising_misfit_ends_the_attempt(last, has_risen):
    rule = Watched(Ramp(1, 1, 10))
    ends = [rule.is_done(k, Fit(misfit, 1, 1)) for k, misfit in enumerate([0.5, 0.1, last])]
    assert ends == [False, False, has_risen]
    assert rule.failed == has_risen


def test_a_rise_after_a_good_fit_keeps_the_estimate():
    rule = Watched(Ramp(1, 1, 10))
    assert [rule.is_done(0, Fit(misfit, 1, 1)) for misfit in (1e-3, 2e-3)] == [False, True]
    assert not rule.failed


@pytest.mark.parametrize("gather", [AREA, LINE], ids=["area", "line"])
def test_strong_noise_costs_one_new_beginning_at_most(gather):
    noisy = replace(gather, shots=gather.shots + gather.shots.std() * noise(*gather.shots.shape))
    reports = []
    noisy.separated(progress=lambda done, _: reports.append(done))
    assert reports.count(1) <= 2


@pytest.mark.parametrize("gather", [AREA, LINE], ids=["area", "line"])
def test_statics_gain_on_uneven_shots_and_cost_little_on_even_ones(gather):
    gains, delays = np.random.default_rng(6).normal(
        0, [[[0.1]], [[0.3]]], (2, len(gather.shots), 1)
    )
    response = np.exp(gains - 2j * np.pi * delays * np.fft.rfftfreq(NT))
    uneven = replace(gather, shots=np.float32(np.fft.irfft(np.fft.rfft(gather.shots) * response)))
    assert uneven.quality() > uneven.quality(statics=False) + 20
    assert gather.quality() > gather.quality(statics=False) - 1


@SPACES
def test_threads_give_the_same_bytes(gather):
    one, two = (gather.separated(threads=threads).shots for threads in (1, 2))
    assert np.array_equal(one, two)


@SPACES
@pytest.mark.parametrize("status", [LOST, MISSING, BAD])
def test_masked_traces_are_reconstructed(gather, status):
    marked = np.arange(len(gather.shots)) % 37 == 20
    acquisition = gather.acquisition()
    data = acquisition.data_of(gather.shots * ~(marked & (status == MISSING))[:, None])
    data[marked] = 7
    shots = deblend_fourier(data, acquisition, mask=np.where(marked, status, 1)).shots
    assert decibels(gather.shots[marked], shots[marked]) > 18
    assert decibels(gather.shots, shots) > 26


@SPACES
@pytest.mark.parametrize("cut", [False, True])
def test_a_recording(gather, cut):
    length = 500 if cut else round(gather.times.max() / DT) + 2 * NT
    starts = np.arange(-0.2, gather.times.max() + NT * DT if cut else 0, length * DT)
    assert gather.quality(acquisition=gather.acquisition(starts=starts, length=length)) > 43


@SPACES
@pytest.mark.parametrize(
    "codes",
    [Codes(amplitudes=[1, -2, 0.7]), Codes(signatures=[[1, 0, 0, 0.5], [0, -1, 0.4, 0]])],
    ids=["amplitudes", "signatures"],
)
def test_codes(gather, codes):
    assert gather.quality(acquisition=gather.acquisition(codes=codes)) > 31


@SPACES
@pytest.mark.parametrize("along", [None, (0, 1)])
def test_joined_receivers(gather, along):
    receivers = 10.0 * np.arange(3) + 0j
    shots = np.stack([traces(gather.points, place) for place in receivers])
    assert replace(gather, shots=shots, receivers=receivers).quality(along=along) > 33


@SPACES
@pytest.mark.parametrize("by_axis", [False, True])
def test_unlike_sources_are_panels(gather, by_axis):
    points = np.stack([gather.points, gather.points + 3])
    both = fired(points if by_axis else points.ravel())
    source = np.indices(points.shape)[0].reshape(both.points.shape)
    shots = np.float32(both.shots * (1 - 2.5 * source[..., None]))
    both = replace(both, shots=shots, source=None if by_axis else source)
    assert both.quality(along=(1,) if by_axis else None) > 36


@pytest.mark.parametrize("receiver", [None, 0j, 900j])
def test_the_scan_finds_a_hyperbola_under_interference(receiver):
    true = Hyperbola(40 - 25j, 200, 0.15)
    shots = np.float32(np.sinc((np.arange(NT) - 30 - true.times(AREA.points)[:, None]) / 3))
    acquisition, live = AREA.acquisition(), np.ones(len(shots), bool)
    found = scan_moveout(acquisition.data_of(shots), acquisition.shot_map, live, receiver)
    assert found.evidence > SIGNIFICANT
    assert np.std(found.times(AREA.points) - true.times(AREA.points)) < 1


def test_the_scan_finds_nothing_in_noise():
    shots = noise(*AREA.shots.shape)
    found = scan_moveout(shots, AREA.acquisition().shot_map, np.ones(len(shots), bool), 0j)
    assert found.evidence < SIGNIFICANT


def test_a_late_rise_goes_on_from_its_level_and_holds_each_twice():
    rule = Watched(Ramp(8, 1, 4, geometric=True))
    assert [rule.is_done(k, Fit(one, 1, 1)) for k, one in enumerate([0.5, 0.02, 0.04])][-1]
    rest = rule.rest()
    assert [rest.level(k) for k in range(rest.most)] == pytest.approx([2, 2, 1, 1])
