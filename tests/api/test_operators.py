"""The operators as SciPy and PyLops see them."""

import copy
import pickle
from concurrent.futures import ProcessPoolExecutor
from math import prod
from multiprocessing import get_context
from operator import matmul

import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator, lsqr

import rsfdeblend
from blended import LINE, NT
from numerics import DT, assert_adjoint, decibels, noise, ricker
from rsfdeblend import Codes, Dataset, InputError
from rsfdeblend.methods.fourier import deblend_fourier
from rsfdeblend.transforms.operators import Scaling

TIMES, SHOTS, X = LINE.times, np.float32(LINE.shots), 10.0 * np.arange(41)
VELOCITY = Dataset(np.full((21, 20), 2000.0), spacing=(20, 15))
LEVELS = {"vel": 1800, "t0": [0.1, 0.3]}


def radon(kind, x=X, **keys):
    return lambda: rsfdeblend.radon_operator(kind, x, NT, DT, **keys)


def born(velocity=VELOCITY, **keys):
    return lambda: rsfdeblend.migration_operator(
        velocity, X[::8], X[::4], 64, 2 * DT, **{"freq": 15} | keys
    )


OPERATORS = {
    "blending": lambda: rsfdeblend.blending_operator(TIMES, NT, DT, (2,)),
    "coded": lambda: rsfdeblend.blending_operator(TIMES, NT, DT, codes=Codes([1, -2], noise(9))),
    "linear": radon("linear", slopes=[-2e-4, 3e-4]),
    "parabolic": radon("parabolic", slopes=[0, 1e-6]),
    "asprt": radon("asprt", slopes=[1e-6]),
    "hyperbolic": radon("hyperbolic", vel=[1500, 2000]),
    "ashrt": radon("ashrt", vel=1500),
    "aashrt": radon("aashrt", vel=1500, tau0=[0, 0.1]),
    "stolt": radon("stolt", vel=[1500, 2000], fmax=60),
    "carpet": radon("stolt", X[:8], yoffset=X[:6, None], vel=1500),
    "focal": lambda: rsfdeblend.focal_operator(X, NT, DT, **LEVELS),
    "double": lambda: rsfdeblend.focal_operator(
        X[:12], NT, DT, gx=X[:10, None], side="both", **LEVELS
    ),
    "curvelet": lambda: rsfdeblend.curvelet_operator(SHOTS.shape),
    "migration": born(),
    "partial images": born(stack=False),
    "wavelet": lambda: rsfdeblend.wavelet_operator(noise(9), SHOTS.shape, -4),
}


@pytest.mark.parametrize("name", OPERATORS)
def test_each_is_a_linear_operator_with_its_adjoint(name):
    operator = OPERATORS[name]()
    assert isinstance(operator, LinearOperator)
    assert operator.shape == (prod(operator.dimsd), prod(operator.dims))
    x, y = noise(operator.shape[1]), noise(operator.shape[0], seed=1)
    forward, adjoint = operator @ x, operator.H @ y
    assert forward.dtype == adjoint.dtype == np.float32
    assert_adjoint(x, forward, y, adjoint)
    column = operator @ np.float64(x)[:, None]
    assert column.dtype == np.float64
    np.testing.assert_array_equal(column, forward[:, None])
    y.flags.writeable = False
    np.testing.assert_array_equal(operator.T @ (1j * y), 1j * adjoint)


def test_they_are_those_of_the_programs():
    def assert_same(operator, data, expected):
        np.testing.assert_array_equal((operator @ data.ravel()).reshape(expected.shape), expected)

    pair = np.stack([SHOTS, -SHOTS])
    assert (
        decibels(rsfdeblend.blend(pair, TIMES, DT).ravel(), OPERATORS["blending"]() @ pair.ravel())
        > 100
    )
    shots = Dataset(SHOTS, spacing=(10, DT))
    assert_same(
        OPERATORS["stolt"]().H, shots, rsfdeblend.stolt(shots, adj=True, vel=[1500, 2000], fmax=60)
    )
    assert_same(OPERATORS["focal"]().H, shots, rsfdeblend.focal(shots, adj=True, **LEVELS))
    line = Dataset(noise(11, 6, 64), spacing=(40, 80, 2 * DT))
    assert_same(born()().H, line, rsfdeblend.lsm(line, adj=True, velocity=VELOCITY, freq=15))


def test_born_modelling_is_that_of_the_program():
    image = Dataset(noise(21, 20), like=VELOCITY)
    made = rsfdeblend.lsm(
        image, dt=2 * DT, adj=False, velocity=VELOCITY, freq=15, nt=64, ns=6, nr=11
    )
    np.testing.assert_array_equal(born()() @ image.ravel(), made.ravel())


def test_a_wavelet_is_placed_by_its_first_sample():
    wavelet = ricker(DT * np.arange(-20, 21))
    found = rsfdeblend.wavelet_operator(wavelet, (NT,), first=-20) @ np.eye(NT)[50]
    assert decibels(ricker(DT * (np.arange(NT) - 50)), found) > 80


def test_lsqr_fits_the_record_through_a_product():
    model = rsfdeblend.radon_operator("linear", X, NT, DT, slopes=[3e-4, -2e-4])
    blending = rsfdeblend.blending_operator(TIMES, NT, DT)
    found = lsqr(blending @ model, np.float64(LINE.continuous()[0]), iter_lim=20)[0]
    assert decibels(SHOTS.ravel(), model @ found) > 30


def test_pylops_tests_multiplies_and_inverts_them():
    pylops = pytest.importorskip("pylops")
    blending = pylops.aslinearoperator(rsfdeblend.blending_operator(TIMES, NT, DT))
    curvelets = pylops.aslinearoperator(OPERATORS["curvelet"]())
    assert pylops.utils.dottest(blending @ curvelets, rtol=1e-2, atol=1e-2)
    record = blending @ SHOTS
    assert (blending.H @ record).shape == SHOTS.shape
    lines = rsfdeblend.radon_operator("linear", X, NT, DT, slopes=[-2e-4, 0, 3e-4])
    sparse = pylops.aslinearoperator(lines)
    found = pylops.optimization.sparsity.fista(
        blending @ sparse, record, niter=50, eps=0.1, alpha=2e-3
    )[0]
    assert decibels(SHOTS.ravel(), lines @ found.ravel()) > 30


def test_any_pair_converts():
    operator = rsfdeblend.linear_operator(Scaling((2, 2), [1, 3]))
    np.testing.assert_array_equal(operator @ np.eye(4), np.diag([1, 3, 1, 3]))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: rsfdeblend.linear_operator(np.eye(2)), "give a pair"),
        (lambda: rsfdeblend.blending_operator(TIMES, DT, NT), "must count samples"),
        (lambda: rsfdeblend.blending_operator(TIMES, NT, DT, (0,)), "lengths of axes"),
        (radon("linear", vel=1500), "slopes="),
        (radon("circular", vel=1500), "choose from"),
        (radon("ashrt", vel=-1), "vel= is out of range"),
        (radon("ashrt", vel=1500, tau0=0.1), "tau0="),
        (radon("stolt", X * np.nan, vel=1500), "NaN"),
        (radon("stolt", yoffset=X[1:], vel=1500), "do not broadcast"),
        (radon("stolt", vel=1500, fmax=0.1), "fmax="),
        (lambda: rsfdeblend.focal_operator(X, NT, DT, side="both", **LEVELS), "one axis of shots"),
        (lambda: rsfdeblend.curvelet_operator((NT,)), "trace axes"),
        (born(np.array(VELOCITY)), "needs axes"),
        (born(freq=500), "freq=500"),
        (born(aperture=-1), "aperture"),
        (lambda: rsfdeblend.wavelet_operator(SHOTS, SHOTS.shape), "one trace"),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def twins(original):
    return pickle.loads(pickle.dumps(original)), copy.deepcopy(original)


@pytest.mark.parametrize("name", OPERATORS)
def test_each_survives_pickling_before_and_after_its_use(name):
    operator = OPERATORS[name]()
    x, y = noise(operator.shape[1]), noise(operator.shape[0], seed=1)
    unused = twins(operator)
    forward, adjoint = operator @ x, operator.H @ y
    for twin in *unused, *twins(operator):
        assert (twin.dims, twin.dimsd) == (operator.dims, operator.dimsd)
        np.testing.assert_array_equal(twin @ x, forward)
        np.testing.assert_array_equal(twin.H @ y, adjoint)


def test_adjoints_and_products_work_in_a_new_process():
    blending, lines = OPERATORS["coded"](), OPERATORS["linear"]()
    product = blending @ lines
    operators = [blending.H, lines.T, product, 2 * product.H @ product + lines.T @ lines]
    vectors = [noise(one.shape[1]) for one in operators]
    here = list(map(matmul, operators, vectors))
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        for there, expected in zip(pool.map(matmul, operators, vectors), here, strict=True):
            np.testing.assert_array_equal(there, expected)


@pytest.mark.parametrize("codes", [None, Codes([1, -2], noise(9))])
def test_a_used_acquisition_survives_pickling(codes):
    acquisition = rsfdeblend.Acquisition(TIMES, NT, DT, codes=codes)
    combed = acquisition.data_of(SHOTS)
    expected = deblend_fourier(combed, acquisition, niter=2).shots
    for twin in twins(acquisition):
        np.testing.assert_array_equal(deblend_fourier(combed, twin, niter=2).shots, expected)


def test_the_plain_objects_survive_pickling():
    for plain in rsfdeblend.Grid(3, 1.0, 2.0), Codes((1, -2), onset=0.1):
        assert [vars(twin) for twin in twins(plain)] == [vars(plain)] * 2
