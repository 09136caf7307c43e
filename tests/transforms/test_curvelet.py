import logging
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from math import prod

import numpy as np
import pytest
from curvelets.numpy import UDCT

from numerics import assert_adjoint, decibels, events, noise
from rsfdeblend.kernels.team import Team
from rsfdeblend.transforms.curvelet import Curvelets

AWKWARD = [
    ((1, 7), (0,)),
    ((3, 1), (0,)),
    ((60, 1000), (0,)),
    ((97, 251), (0,)),
    ((13, 3, 45), (0,)),
    ((1, 13, 45), (0, 1)),
    ((5, 2, 9, 33), (0, 2)),
]


def magnitudes(model):
    return np.linalg.norm(model, axis=-1)


@pytest.mark.parametrize(("shape", "axes"), AWKWARD)
def test_round_trip_is_exact(shape, axes):
    curvelets, traces = Curvelets(shape, axes), noise(*shape)
    model = curvelets.adjoint(traces)
    assert (model.shape, model.dtype) == (curvelets.model_shape, np.float32)
    assert decibels(traces, curvelets.forward(model)) > 120


@pytest.mark.parametrize("top", [0.5, 0.17])
@pytest.mark.parametrize(("shape", "axes"), AWKWARD[3:])
def test_dot_product(shape, axes, top):
    curvelets = Curvelets(shape, axes, top=top)
    model, traces = noise(*curvelets.model_shape), noise(*shape, seed=1)
    assert_adjoint(model, curvelets.forward(model), traces, curvelets.adjoint(traces))


def test_the_package_alone_is_wrong_at_such_a_size():
    package, traces = UDCT((60, 1000), num_scales=4), noise(60, 1000)
    assert decibels(traces, package.backward(package.forward(traces))) < 40


@pytest.mark.parametrize(("shape", "wedges"), [((48, 96), (3, 6)), ((24, 24, 32), (3, 3))])
def test_coefficients_are_the_packages_on_another_lattice(shape, wedges):
    """Both sample one band-limited function, so their spectra hold the same values."""
    curvelets = Curvelets(shape, range(len(shape) - 1), wedges=wedges, overlap=0.05)
    traces = noise(*shape)
    package = UDCT(
        curvelets.periods,
        angular_wedges_config=np.outer(wedges, [1] * len(shape)),
        window_overlap=0.05,
        window_threshold=0.02,
    )
    padded = np.pad(traces, [(0, n) for n in np.subtract(curvelets.periods, shape)])
    theirs = [wedge for scale in package.forward(padded) for cone in scale for wedge in cone]
    ours = curvelets.adjoint(traces).view(np.complex64).ravel()
    for wedge, expected in zip(curvelets.frame.wedges, theirs, strict=True):
        values, ours = np.split(ours, [prod(wedge.lattice)])
        pair = values.reshape(wedge.lattice), expected
        spectra = [np.fft.fftn(one, norm="ortho").ravel() for one in pair]
        for part in np.real, np.imag:
            mine, other = (np.sort(part(one[np.abs(one) > 1e-4])) for one in spectra)
            np.testing.assert_allclose(mine, other, atol=1e-5)


def test_atoms_are_compact_and_have_their_norms():
    curvelets = Curvelets((200, 400), (0,))
    spike = np.zeros(curvelets.data_shape, np.float32)
    spike[100, 200] = 1
    strength = magnitudes(curvelets.adjoint(spike))[0]
    first = 0
    for wedge in curvelets.frame.wedges:
        stop = first + prod(wedge.lattice)
        number, energy = first + np.argmax(strength[first:stop]), 0
        for part in 0, 1:
            model = np.zeros(curvelets.model_shape, np.float32)
            model[0, number, part] = 1
            energy += curvelets.forward(model) ** 2
        assert energy.sum() ** 0.5 == pytest.approx(curvelets.norms[number], rel=0.01)
        assert energy[60:140, 160:240].sum() > 0.95 * energy.sum()
        first = stop


def test_top_keeps_the_band_and_shrinks_the_model():
    traces = events([0.2 + 0.002 * np.arange(30)], 128).astype(np.float32)
    hum = np.cos(2 * np.pi * 0.4 * np.arange(128)) * np.hanning(128)
    whole, band = (Curvelets(traces.shape, (0,), top=top) for top in (0.5, 0.3))
    assert decibels(traces, band.forward(band.adjoint(traces + hum))) > 60
    assert prod(band.model_shape) < 0.7 * prod(whole.model_shape)


def test_other_axes_are_transformed_apart():
    traces = noise(13, 3, 45)
    together = Curvelets(traces.shape, (0,)).adjoint(traces)
    assert decibels(Curvelets((13, 45), (0,)).adjoint(traces[:, 1])[0], together[1]) > 120


@pytest.mark.parametrize(("shape", "axes"), [((97, 251), (0,)), ((50, 97, 251), (1,)), AWKWARD[-1]])
def test_threads_change_nothing(shape, axes):
    traces, alone = noise(*shape), Curvelets(shape, axes)
    model = alone.adjoint(traces)
    with Team(3) as team:
        shared = Curvelets(shape, axes, team)
        np.testing.assert_array_equal(shared.adjoint(traces), model)
        np.testing.assert_array_equal(shared.forward(model), alone.forward(model))


def test_gathers_of_one_shape_share_their_windows_in_silence(capfd, caplog):
    caplog.set_level(logging.INFO)
    with ThreadPoolExecutor(2) as pool:
        one, other = pool.map(lambda _: Curvelets((41, 333), (0,)).frame, range(2))
    assert one is other
    assert capfd.readouterr() == ("", "")
    assert not caplog.records


@pytest.mark.parametrize(
    ("shape", "axes"), [((70, 500), (0,)), ((40, 50, 200), (1,)), ((20, 22, 60), (0, 1))]
)
def test_sizes_are_estimated_from_above(shape, axes):
    small = Curvelets((2, 2), (0,))
    small.forward(small.adjoint(noise(2, 2)))  # loading the kernels is not counted
    curvelets, traces = Curvelets(shape, axes), noise(*shape)
    tracemalloc.start()
    model = curvelets.adjoint(traces)
    curvelets.forward(model)
    held = tracemalloc.get_traced_memory()[1] / 4
    tracemalloc.stop()
    assert model.size <= curvelets.model_size < 1.5 * model.size
    assert held <= curvelets.working_size + model.size + traces.size < 2 * held


def test_sizes_are_known_for_what_could_never_be_built():
    assert Curvelets((10**5, 10**5, 10**4), (0, 1)).working_size > 10**15
