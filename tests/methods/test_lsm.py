"""The data are straight-ray reflections, which the Born operator did not make."""

import numpy as np
import pytest

from numerics import DT, decibels, noise, ricker
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.schedules import firing_times
from rsfdeblend.errors import InputError
from rsfdeblend.methods import lsm_misfit
from rsfdeblend.methods.lsm import deblend_lsm, working_size
from rsfdeblend.methods.lsm_choice import band_top, choose_migration, regridded, ricker_wavelet
from rsfdeblend.transforms.grid import Grid
from rsfdeblend.transforms.migration import ShotProfile
from rsfdeblend.transforms.migration_model import Line, Velocity
from rsfdeblend.transforms.wavelet import Wavelet

TIME, LINE = Grid(64, 0, 2 * DT), Line(15 * np.arange(32.0), 7 + 20 * np.arange(24.0))
REFLECTORS = {180: 0.2, 330: -0.1}  # by depth
SHOTS = np.zeros((24, 32, TIME.n), np.float32)
for depth, strength in REFLECTORS.items():
    arrivals = np.hypot(2 * depth, np.subtract.outer(LINE.receivers, LINE.shots))[..., None] / 2000
    SHOTS += strength * depth / 1000 / arrivals**1.5 * ricker(TIME.positions - arrivals, 15)
TIMES = firing_times(32, 0.9, vessels=4, dither=0.4)
ACQUISITION = Acquisition(TIMES, TIME.n, TIME.d, np.array(0.0), 1000)
RECORD = ACQUISITION.blending.forward(SHOTS)


def migration(speed=2000.0, **limits):
    velocity = Velocity(np.full(2, speed), Grid(2, 0, 50))  # shallower than the reflectors
    return choose_migration(velocity, LINE, TIME, ricker_wavelet(15, TIME.d), **limits)


def assert_true_depths(result):
    column = regridded(result.image, migration(), Grid(1, 230, 10), Grid(220, 0, 2))[0]
    assert abs(2 * column.argmax() - 180) <= 2
    assert abs(2 * column.argmin() - 330) <= 2
    assert column.max() / column.min() == pytest.approx(-2, rel=0.2)


@pytest.fixture(scope="module")
def separated():
    return deblend_lsm(RECORD, migration(), ACQUISITION)


def test_four_sources_are_separated_and_imaged_at_their_depths(separated):
    assert decibels(SHOTS, ACQUISITION.blending.adjoint(RECORD)) < 0
    assert decibels(SHOTS, separated.shots) > 25
    assert decibels(RECORD, ACQUISITION.blending.forward(separated.shots)) > 45
    assert separated.misfit[-1] < 0.05 < separated.misfit[0]
    assert_true_depths(separated)


def test_neither_threads_nor_the_unit_of_the_data_matter(separated):
    other = deblend_lsm(RECORD * np.float32(2.0**70), migration(), ACQUISITION, threads=2)
    np.testing.assert_array_equal(other.shots / 2.0**70, separated.shots)
    np.testing.assert_array_equal(other.partials / 2.0**70, separated.partials)


@pytest.mark.parametrize("limit", [{"zmax": 240}, {"fmax": 20}])
def test_what_the_images_cannot_hold_stays_with_its_shot(limit):
    assert decibels(SHOTS, deblend_lsm(RECORD, migration(**limit), ACQUISITION).shots) > 15


def test_a_velocity_that_is_a_tenth_off_still_separates():
    assert decibels(SHOTS, deblend_lsm(RECORD, migration(2200), ACQUISITION).shots) > 20


def test_the_thesis_rank_separates_where_a_full_rank_does_not():
    shallow = migration(zmax=370, aperture=60)
    settings = {"window": (32, 12), "niter": 8, "addback": False}
    low, full = (deblend_lsm(RECORD, shallow, ACQUISITION, rank=k, **settings) for k in (1, 6))
    assert decibels(SHOTS, low.shots) > 10 > 6 > decibels(SHOTS, full.shots)


def test_the_printed_iteration_steps_by_two_over_the_largest_eigenvalue():
    shallow = migration(zmax=370, aperture=60)
    born, blending = ShotProfile(shallow), ACQUISITION.blending

    def gradient(images, record):
        return born.adjoint(blending.adjoint(record - blending.forward(born.forward(images))))

    probe = noise(*born.model_shape)
    for _ in range(40):
        probe = -gradient(probe / np.linalg.norm(probe), 0)
    images = np.zeros_like(probe)
    for _ in range(3):
        images += 2 / np.linalg.norm(probe) * gradient(images, RECORD)
    # Six rows hold all of a window of 12 shots, so the projection changes nothing.
    settings = {"rank": 6, "window": (32, 12), "niter": 3, "addback": False, "accelerate": False}
    result = deblend_lsm(RECORD, shallow, ACQUISITION, **settings)
    assert decibels(images, result.partials) > 25


def test_a_direct_wave_spoils_neither_the_shots_nor_the_image():
    delays = np.abs(np.subtract.outer(LINE.receivers, LINE.shots))[..., None] / 2000
    shots = np.float32(SHOTS + 3 * SHOTS.max() * ricker(TIME.positions - delays, 15))
    record = ACQUISITION.blending.forward(shots)
    result = deblend_lsm(record, migration(), ACQUISITION)
    alone = deblend_lsm(record, migration(), ACQUISITION, addback=False, niter=10)
    assert decibels(shots, result.shots) > 20 > 10 > decibels(shots, alone.shots)
    assert_true_depths(result)


def towed(shots):
    line = Line(20 * np.arange(shots * 1.0), 20 * np.arange(-6.0, 7), moving=True)
    velocity = Velocity(np.full(2, 2000.0), Grid(2, 0, 50))
    return choose_migration(velocity, line, TIME, ricker_wavelet(15, TIME.d), zmax=250)


def test_a_towed_line_needs_memory_in_proportion_to_its_length():
    assert working_size(towed(2000)) < 10 * working_size(towed(200))


def test_a_long_towed_line_is_imaged_in_its_place():
    long = towed(150)
    arrivals = np.hypot(360, long.line.receivers)[:, None, None] / 2000
    lit = (long.line.shots > 2000)[:, None]
    result = deblend_lsm(lit * ricker(TIME.positions - arrivals, 15), long, niter=6)
    assert result.stored.shape[1] < long.x.n / 1.5
    for images in result.image, result.partials[125]:
        section = regridded(images, long, Grid(251, 0, 10), Grid(120, 0, 2))
        assert abs(2 * section[250].argmax() - 180) <= 2
        assert abs(section[:150]).max() < 0.02 * section[250].max()


def test_missing_and_bad_shots_are_reconstructed():
    mask = np.ones(32, int)
    mask[[9, 20]] = 0, -1
    fired = SHOTS * (mask != 0)[:, None]
    fired[:, 20] += noise(24, TIME.n)
    result = deblend_lsm(ACQUISITION.blending.forward(fired), migration(), ACQUISITION, mask=mask)
    assert decibels(SHOTS[:, 9], result.shots[:, 9]) > 15
    assert decibels(SHOTS[:, 20], result.shots[:, 20]) > 15


def test_unblended_data_are_imaged_and_their_gaps_filled():
    live = np.random.default_rng(0).random((24, 32)) > 0.3
    result = deblend_lsm(SHOTS * live[..., None], migration(), mask=live, niter=15)
    assert decibels(SHOTS[live], result.shots[live]) > 100
    assert decibels(SHOTS[~live], result.shots[~live]) > 18
    assert_true_depths(result)


def test_a_step_that_is_too_long_is_taken_back(monkeypatch):
    monkeypatch.setattr(lsm_misfit, "_STEP", 3.0)
    assert deblend_lsm(RECORD, migration(), ACQUISITION, addback=False).misfit[-1] < 0.1


def test_silence_gives_silence():
    result = deblend_lsm(0 * RECORD, migration(), ACQUISITION)
    assert result.shots.shape == SHOTS.shape
    assert not any(array.any() for array in (result.shots, result.image, result.misfit))


def test_data_of_another_line_are_refused():
    with pytest.raises(InputError, match="do not fit 24 receivers"):
        deblend_lsm(SHOTS[1:], migration())


def test_levels_are_further_apart_in_faster_rock_and_regridding_keeps_a_reflectors_sum():
    layers = Velocity(np.array([1500.0, 3000]), Grid(2, 0, 150))
    chosen = choose_migration(layers, LINE, TIME, ricker_wavelet(15, TIME.d))
    steps = np.diff(chosen.depths)
    assert steps[-1] == pytest.approx(2 * steps[0])
    image = np.zeros((chosen.x.n, len(chosen.depths)), np.float32)
    image[:, 24] = 1
    for depth in Grid(200, 0, 3), Grid(20, 0, 30):
        column = regridded(image, chosen, Grid(1, 200, 10), depth)[0]
        assert column.sum() == pytest.approx(1, abs=0.02)
        assert abs(depth.positions[column.argmax()] - chosen.depths[24]) <= depth.d / 2


def test_a_floor_of_noise_does_not_widen_the_band():
    clean = ricker_wavelet(15, DT)
    samples = clean.samples.copy()
    samples[len(samples) // 2] += 0.15
    assert 40 < band_top(clean, DT) <= band_top(Wavelet(samples, clean.first), DT) < 55
