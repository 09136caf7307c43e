from dataclasses import replace

import numpy as np
import pytest

from numerics import DT, assert_adjoint, decibels, noise, ricker
from rsfdeblend.errors import InputError
from rsfdeblend.kernels.team import Team
from rsfdeblend.transforms.grid import Grid
from rsfdeblend.transforms.migration import ShotProfile
from rsfdeblend.transforms.migration_model import Line, Migration, Velocity
from rsfdeblend.transforms.wavelet import Wavelet

X, Z, TIME = Grid(100, -100, 12), Grid(45, 0, 8), Grid(140, 0, DT)
LINE = Line(np.array([403.0, 577.5]), 251 + 17.3 * np.arange(30))
UNIFORM = Migration(
    Velocity(np.full(Z.n, 2000.0), Z), LINE, TIME, Wavelet.zero_phase(ricker(np.arange(20) * DT)),
    60, X, Z.positions, 1000,
)  # fmt: skip
SLOPING = Velocity(1800 + 0.3 * X.positions[:, None] + 0 * Z.positions, Z, X)
LONG = Line(35 * np.arange(35.0) - 150, np.array([-90.0, 20, 131]), True, 5, 30)


def echoes(migration, row, column=slice(None)):
    operator = ShotProfile(migration)
    model = np.zeros(operator.model_shape, np.float32)
    model[:, column, row] = 1
    return operator.forward(model)


def peak_times(traces):
    """Of the envelopes, to an eighth of a sample."""
    fine = np.fft.ifft(np.fft.rfft(traces), 8 * traces.shape[-1])
    return np.abs(fine).argmax(axis=-1) * DT / 8


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"velocity": SLOPING, "x": Grid(61, 200, 9)},
        {"velocity": SLOPING, "line": LONG, "aperture": 40, "time": Grid(90, 0.05, DT)},
    ],
)
def test_migration_is_the_adjoint_of_modelling_on_any_threads(changes):
    alone = ShotProfile(replace(UNIFORM, **changes))
    model, data = noise(*alone.model_shape), noise(*alone.data_shape, seed=1)
    made, image = alone.forward(model), alone.adjoint(data)
    assert_adjoint(model, made, data, image)
    with Team(2) as team:
        shared = ShotProfile(replace(UNIFORM, **changes), team)
        np.testing.assert_array_equal(shared.forward(model), made)
        np.testing.assert_array_equal(shared.adjoint(data), image)


@pytest.mark.parametrize("extrapolator", ["gazdag", "splitstep"])
@pytest.mark.parametrize(("sz", "gz", "start"), [(0, 0, 0), (10, 61, 0.101)])
def test_a_plane_returns_the_wavelet_as_from_a_mirrored_source(extrapolator, sz, gz, start):
    line = replace(LINE, source_depth=sz, receiver_depth=gz)
    time = replace(TIME, o=start)
    made = echoes(replace(UNIFORM, line=line, time=time, extrapolator=extrapolator), 40)
    vertical = (2 * 320 - sz - gz) / 2000
    arrivals = np.hypot(vertical, np.subtract.outer(line.receivers, line.shots) / 2000)[..., None]
    assert decibels(vertical / arrivals**1.5 * ricker(time.positions - arrivals), made) > 26


def test_layers_bend_the_rays_by_snells_law():
    layers = Velocity(np.where(Z.positions < 160, 1600.0, 2600.0), Z)
    speeds, slowness = np.array([[1600], [2600]]), np.linspace(0, 3.3e-4, 500)
    cosines = np.sqrt(1 - (speeds * slowness) ** 2)
    offsets, times = (320 * speeds * slowness / cosines).sum(0), (320 / speeds / cosines).sum(0)
    expected = np.interp(np.abs(np.subtract.outer(LINE.receivers, LINE.shots)), offsets, times)
    found = peak_times(echoes(replace(UNIFORM, velocity=layers), 40))
    assert np.abs(found - expected).max() < 0.0015


def test_split_step_follows_a_lateral_gradient_and_gazdag_does_not():
    def seconds(x):  # along the circular ray of a constant gradient, to the point (260, 320)
        square = 0.3**2 * ((x - 260) ** 2 + 320**2) / (2 * (1800 + 0.3 * x) * (1800 + 0.3 * 260))
        return np.arccosh(1 + square) / 0.3

    line = Line(np.array([203.0, 330]), 130 + 25 * np.arange(11.0))
    expected = np.add.outer(seconds(line.receivers), seconds(line.shots))
    sloping = replace(UNIFORM, velocity=SLOPING, line=line)
    assert ShotProfile(sloping).extrapolator == "splitstep"
    assert np.abs(peak_times(echoes(sloping, 40, 30)) - expected).max() < 0.0025
    averaged = echoes(replace(sloping, extrapolator="gazdag"), 40, 30)
    assert np.abs(peak_times(averaged) - expected).min() > 0.008


def test_a_section_that_does_not_change_sideways_takes_gazdag():
    section = Velocity(np.tile(1500 + Z.positions, (X.n, 1)), Z, X)
    assert ShotProfile(replace(UNIFORM, velocity=section)).extrapolator == "gazdag"


def test_a_moving_spread_in_windows_sees_a_flat_earth_alike_from_every_shot():
    made = echoes(replace(UNIFORM, line=LONG, x=Grid(200, -700, 12), aperture=400), 25)
    assert decibels(np.broadcast_to(made[:, 20:21], made.shape), made) > 30
    expected = np.hypot(400 - 35, LONG.receivers) / 2000
    assert np.abs(peak_times(made[:, 34]) - expected).max() < 0.0015


def test_an_echo_after_the_end_does_not_wrap_around():
    far = replace(UNIFORM, line=Line(np.array([100.0]), np.array([100.0, 700])))
    whole, cut = (echoes(replace(far, time=Grid(nt, 0, DT)), 40) for nt in (140, 85))
    assert np.abs(cut[1]).max() < 0.1 * np.abs(whole[1]).max()


def test_an_image_that_no_echo_comes_from_is_refused():
    with pytest.raises(InputError, match="no depth of the image"):
        ShotProfile(replace(UNIFORM, depths=Z.positions + 5000))
