import numpy as np
import pytest

from numerics import DT, assert_adjoint, decibels, events, noise, recorded, whole_sample_matrix
from rsfdeblend.acquisition.blending import Blending
from rsfdeblend.errors import InputError

NT = 75
TIMES = np.array([0.5013, 0.1, 0.3377, 0.3377, 0.9502, 0.2])
ARRIVALS = 0.12 + 0.01 * np.arange(6)[None]
LAYOUTS = {
    "one trace": {},
    "chunks": {"starts": 0.1 + 50 * DT * np.arange(6), "length": 50},
    "supershots": {"starts": [0.9, 0.0987, 0.33]},
    "cut at both ends": {"starts": 0.25, "length": 91},
    "a trace that no shot reaches": {"starts": [[0.2], [50.0]], "length": 40},
}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
@pytest.mark.parametrize(("shape", "nt"), [((6,), NT), ((2, 3), 17), ((6,), 1)])
def test_dot_product(layout, shape, nt):
    operator = Blending(TIMES.reshape(shape), nt, DT, **layout)
    x, y = noise(3, 2, *shape, nt), noise(3, 2, *operator.record_shape, seed=1)
    assert_adjoint(x, operator.forward(x), y, operator.adjoint(y))


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_wavelets_arrive_at_firing_time_plus_travel_time(layout):
    operator = Blending(TIMES, NT, DT, **layout)
    expected = recorded(ARRIVALS, TIMES, layout.get("starts", 0.1), operator.length)
    assert decibels(expected, operator.forward(events(ARRIVALS, NT))) > 80


def test_the_adjoint_cuts_the_record_at_the_firing_times():
    operator = Blending(TIMES, NT, DT)
    record = recorded(ARRIVALS, TIMES, 0.1, operator.length)
    assert decibels(recorded(ARRIVALS, TIMES, TIMES, NT), operator.adjoint(record)) > 80


@pytest.mark.parametrize("clock", [0, -3.7, 7 * 86400])
def test_whole_samples_are_exact_on_any_clock(clock):
    first = np.array([40, 0, 13, 13, 131])
    operator = Blending(clock + first * DT, 33, DT)
    shots, dense = np.round(100 * noise(5, 33)), whole_sample_matrix(first, 33, 164)
    record = operator.forward(shots)
    np.testing.assert_array_equal(record, dense @ shots.ravel())
    np.testing.assert_array_equal(operator.adjoint(record).ravel(), dense.T @ record)


@pytest.mark.parametrize(
    ("last", "room"),
    [(90, 90), (90 - 1e-9, 90), (90 + 1e-9, 90), (89.999, 90), (90.001, 91), (90.5, 91)],
)
def test_a_last_shot_on_beside_and_between_samples(last, room):
    times, arrivals = np.array([0, last * DT]), np.array([[0.1, 0.2]])
    operator = Blending(times, NT, DT)
    assert operator.record_shape == (room + NT,)
    shots = events(arrivals, NT)
    record = operator.forward(shots)
    assert decibels(recorded(arrivals, times, 0, room + NT), record) > 80
    assert decibels(shots, operator.adjoint(record)) > 75
    last_sample = np.zeros((2, NT))
    last_sample[1, -1] = 1
    nearest = operator.forward(last_sample)[round(last) + NT - 1]
    assert nearest == pytest.approx(np.sinc(last - round(last)), abs=0.01)


def test_one_shot_of_one_sample():
    operator = Blending([3.21], 1, DT)
    assert operator.forward([[5.0]]).tolist() == [5]
    assert operator.adjoint([5.0]).tolist() == [[5]]


@pytest.mark.parametrize("scale", [0, 1e-12, 1e12])
def test_amplitudes_scale(scale):
    operator, shots = Blending(TIMES, NT, DT), noise(6, NT)
    assert decibels(scale * operator.forward(shots), operator.forward(scale * shots)) > 120


def test_any_memory_layout_serves_and_is_left_unchanged():
    operator, shots = Blending(TIMES, NT, DT), noise(2, 6, NT)
    frozen = shots.copy()
    frozen.flags.writeable = False
    expected = operator.forward(shots)
    np.testing.assert_array_equal(shots, frozen)
    strided = np.repeat(shots, 2, axis=-1)[..., ::2]
    for same in frozen, strided, np.asfortranarray(shots), shots.astype(">f8"):
        np.testing.assert_array_equal(operator.forward(same), expected, strict=True)


def test_pylops_agrees():
    processing = pytest.importorskip("pylops.waveeqprocessing")
    shots = events(ARRIVALS, NT)
    theirs = processing.BlendingContinuous(NT, 1, 6, DT, TIMES - 0.1) @ shots[:, None]
    ours = Blending(TIMES, NT, DT).forward(shots)
    assert decibels(theirs.ravel()[: len(ours)], ours) > 80


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([], 5, DT), "times is empty"),
        (([0, np.nan], 5, DT), "NaN"),
        (([0], 5, DT, [np.inf]), "starts"),
        (([0], 0, DT), "at least one sample"),
        (([0], 5, DT, [0], 0), "at least one sample"),
        (([0], 5, 0.0), "d1"),
        (([0], 5, np.nan), "d1"),
        (([0, 1e30], 5, DT), "one clock"),
    ],
)
def test_bad_geometry_is_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Blending(*arguments)


def test_transposed_shots_are_refused():
    with pytest.raises(InputError, match="must end in"):
        Blending(TIMES.reshape(2, 3), NT, DT).forward(noise(3, 2, NT))
