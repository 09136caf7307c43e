from dataclasses import replace

import numpy as np
import pytest

from numerics import DT, assert_adjoint, decibels, events, noise, ricker
from rsfdeblend.kernels.team import Team
from rsfdeblend.transforms.grid import Grid
from rsfdeblend.transforms.operators import Lines
from rsfdeblend.transforms.radon import Radon
from rsfdeblend.transforms.wavelet import Wavelet

NT, FIRST, DX, OX = 250, 0.02, 10.0, -203.0  # the origin is no multiple of the spacing
TIME, APEXES = Grid(NT, FIRST, DT), (Grid(71, OX - 15 * DX, DX),)
SPEEDS, SHIFTS = (900.0, 1500.0, 2400.0), (0.0, 0.15)
RADONS = {
    "linear": Radon("linear", TIME, (-3e-4, 2e-4, 5e-4)),
    "parabolic": Radon("parabolic", TIME, (-1e-6, 2e-6, 4e-6)),
    "asprt": Radon("asprt", TIME, (1e-6, 2e-6, 4e-6), APEXES),
    "hyperbolic": Radon("hyperbolic", TIME, SPEEDS),
    "ashrt": Radon("ashrt", TIME, SPEEDS, APEXES),
    "aashrt": Radon("aashrt", TIME, SPEEDS, APEXES, SHIFTS),
    "stolt": Radon("stolt", TIME, SPEEDS, APEXES),
    "stolt with shifts": Radon("stolt", TIME, SPEEDS, APEXES, SHIFTS),
}
every_radon = pytest.mark.parametrize("radon", RADONS.values(), ids=RADONS)
every_spread = pytest.mark.parametrize("spread", ["even", "odd", "irregular"])
CARPET = Radon("stolt", Grid(100, 0, DT), SPEEDS, (Grid(20, -97, 10), Grid(23, 30, 12.5)))


def positions(spread):
    x = OX + DX * np.arange(40 if spread == "even" else 41)
    return (x + 3 * noise(len(x)) * (spread == "irregular"))[:, None]


def known_event(radon, x):
    """The model's index of one event, and its arrival on each trace."""
    sample, apex = 70, 42
    tau, value = FIRST + sample * DT, radon.values[1]
    distance = x[:, 0] - (APEXES[0].positions[apex] if radon.apexes else 0)
    arrival = {
        "linear": tau + value * distance,
        "parabolic": tau + value * distance**2,
        "asprt": tau + value * distance**2,
    }.get(radon.kind, np.hypot(tau, distance / value) + sum(radon.shifts))
    return (*[1] * bool(radon.shifts), 1, *[apex] * len(radon.apexes), sample), arrival


def demigrated(radon, x, index):
    model = np.zeros(radon.model_shape, np.float32)
    model[index[:-1]] = ricker((np.arange(radon.time.n) - index[-1]) * DT)
    return radon.operator(x).forward(model)


def likeness(a, b):
    """The correlation of each pair of traces."""
    return (a * b).sum(-1) / np.linalg.norm(a, axis=-1) / np.linalg.norm(b, axis=-1)


@every_radon
@every_spread
def test_dot_product(radon, spread):
    if spread == "odd":
        radon = replace(radon, fmax=50, wavelet=Wavelet(np.array([1.0, -3, 2]), -0.5))
    operator = radon.operator(positions(spread))
    x, y = noise(*radon.model_shape), noise(*operator.data_shape, seed=1)
    assert_adjoint(x, operator.forward(x), y, operator.adjoint(y))


@every_radon
@every_spread
def test_an_event_focuses_at_its_true_parameters(radon, spread):
    x = positions(spread)
    index, arrival = known_event(radon, x)
    model = radon.operator(x).adjoint(np.float32(events([arrival - FIRST], NT)))
    assert np.unravel_index(model.argmax(), model.shape) == index


@pytest.mark.parametrize("name", ["linear", "parabolic", "asprt"])
def test_phase_shifts_give_the_delayed_wavelet(name):
    x = positions("irregular")
    index, arrival = known_event(RADONS[name], x)
    assert decibels(events([arrival - FIRST], NT), demigrated(RADONS[name], x, index)) > 70


@pytest.mark.parametrize("name", ["hyperbolic", "ashrt", "aashrt"])
def test_the_stack_along_hyperbolas_is_that_of_the_formula(name):
    radon, x, tau = RADONS[name], positions("irregular"), TIME.positions
    _, arrival = known_event(radon, x)
    shifts, speeds, apexes = np.ix_(
        radon.shifts or [0], radon.values, APEXES[0].positions if radon.apexes else [0]
    )
    time = np.hypot(tau, ((x[:, 0] - apexes[..., None]) / speeds[..., None])[..., None])
    stack = (tau / time * ricker(time + shifts[..., None, None] - arrival[:, None])).sum(axis=-2)
    found = radon.operator(x).adjoint(np.float32(events([arrival - FIRST], NT)))
    assert decibels(stack.reshape(found.shape), found) > 45


@pytest.mark.parametrize("first", [-0.1, 0.0, 0.13, 1.0001])
def test_squared_time_gives_the_direct_stack_in_every_octave(first):
    x, time = positions("irregular"), Grid(600, first, DT)
    fast = Radon("hyperbolic", time, SPEEDS).operator(x)
    direct = Radon("ashrt", time, SPEEDS, (Grid(1, 0, 1),)).operator(x)
    curved = time.positions > DT / 2  # only curves with apexes have asymptotes before that
    for tau in max(first, 0) + np.array([0.06, 0.14, 0.27, 0.53, 1.05, 2.07]):
        data = np.float32(events([np.hypot(tau, x[:, 0] / 1500) - first], time.n))
        assert decibels(direct.adjoint(data)[:, 0] * curved, fast.adjoint(data) * curved) > 40


def test_a_tau_before_zero_is_a_delayed_asymptote():
    x, time = positions("irregular"), Grid(NT, -20 * DT, DT)
    operator = Radon("ashrt", time, (1500,), (Grid(1, 30, 1),)).operator(x)
    model = np.float32(events([10 * DT], NT)).reshape(operator.model_shape)
    arrivals = 10 * DT + np.abs(x[:, 0] - 30) / 1500
    assert decibels(events([arrivals], NT), operator.forward(model)) > 25


@every_spread
@pytest.mark.parametrize(
    ("stolt", "in_time"), [("stolt", "ashrt"), ("stolt with shifts", "aashrt")]
)
def test_stolt_and_time_domain_agree_on_the_arrivals(stolt, in_time, spread):
    x = positions(spread)
    index, arrival = known_event(RADONS[stolt], x)
    one, other = (demigrated(RADONS[name], x, index) for name in (stolt, in_time))
    assert likeness(one, other).min() > 0.97  # a sample's delay would give 0.85
    assert np.abs(FIRST + one.argmax(axis=1) * DT - arrival).max() <= 0.6 * DT


@pytest.mark.parametrize("name", ["linear", "ashrt", "stolt", "stolt with shifts"])
def test_an_event_that_leaves_the_gather_does_not_wrap_around(name):
    radon, x = RADONS[name], positions("odd")
    traces = demigrated(radon, x, (*[1] * bool(radon.shifts), 0, *[0] * len(radon.apexes), 190))
    assert np.abs(traces[:, :150]).max() < 3e-3 * np.abs(traces).max()


def test_an_event_at_the_end_of_tau_does_not_wrap_around():
    traces = demigrated(RADONS["stolt"], positions("odd"), (1, 35, NT - 12))
    assert np.abs(traces[:, :100]).max() < 3e-3 * np.abs(traces).max()


def test_squared_time_spreads_a_trace_along_its_hyperbolas():
    radon, x = Radon("hyperbolic", Grid(600, 0, DT), (1500.0,)), positions("irregular")
    tau = np.sqrt(np.maximum(radon.time.positions**2 - (x / 1500) ** 2, 0))
    apexes = np.array([0.3, 0.55, 1.1, 2.1])[:, None, None]
    model = np.float32(ricker(radon.time.positions - apexes).sum(axis=0))
    assert decibels(ricker(tau - apexes).sum(axis=0), radon.operator(x).forward(model)) > 45


def test_stolt_interpolates_shuffled_traces_as_it_computes_those_in_order():
    radon, x = replace(RADONS["stolt"], fmax=60), positions("odd")
    model, order = noise(*radon.model_shape), np.random.default_rng(0).permutation(len(x))
    in_order = radon.operator(x).forward(model)
    assert decibels(in_order[order], radon.operator(x[order]).forward(model)) > 55


@pytest.mark.parametrize("scattered", [False, True])
def test_a_carpet_has_hyperboloids(scattered):
    y, x = CARPET.apexes[0].positions[2:17], CARPET.apexes[1].positions[3:21]
    places = np.stack(np.meshgrid(y, x, indexing="ij"), axis=-1)
    if scattered:
        places = places.reshape(-1, 2) + 3 * noise(15 * 18, 2)
    index, apex = (1, 11, 9, 40), (CARPET.apexes[0].positions[11], CARPET.apexes[1].positions[9])
    arrival = np.hypot(40 * DT, np.linalg.norm(places - apex, axis=-1) / SPEEDS[1])
    truth, operator = np.float32(events([arrival], 100)), CARPET.operator(places)
    assert np.abs(demigrated(CARPET, places, index).argmax(-1) * DT - arrival).max() <= 0.6 * DT
    model = operator.adjoint(truth)
    assert np.unravel_index(model[1].argmax(), model[1].shape) == index[1:]
    m, d = noise(*model.shape), noise(*truth.shape, seed=1)
    assert_adjoint(m, operator.forward(m), d, operator.adjoint(d))


@every_radon
def test_threads_change_nothing(radon):
    x, model = positions("odd"), noise(*radon.model_shape)
    with Team(3) as team:
        shared, alone = radon.operator(x, team), radon.operator(x)
        data = shared.forward(model)
        np.testing.assert_array_equal(data, alone.forward(model))
        np.testing.assert_array_equal(shared.adjoint(data), alone.adjoint(data))


@every_radon
@pytest.mark.parametrize(
    "time", [Grid(1, 0, DT), Grid(17, -0.03, DT), Grid(33, 5.0, DT), Grid(9, -1.0, DT)], ids=str
)
def test_one_trace_and_odd_time_axes(radon, time):
    operator = replace(radon, time=time).operator(np.array([[2.0]]))
    x, y = noise(*operator.model_shape), noise(*operator.data_shape, seed=1)
    left, right = np.vdot(operator.forward(x), y), np.vdot(x, operator.adjoint(y))
    assert left == pytest.approx(right, rel=1e-3, abs=1e-4)


def test_lines_apply_one_operator_each():
    spreads = positions("odd"), positions("irregular")
    each = [RADONS["linear"].operator(x) for x in spreads]
    lines = Lines(each, (41, 2, NT), axes=[0])
    x, y = noise(*lines.model_shape), noise(41, 2, NT, seed=1)
    np.testing.assert_array_equal(lines.forward(x)[:, 1], each[1].forward(x[1]))
    assert_adjoint(x, lines.forward(x), y, lines.adjoint(y))
