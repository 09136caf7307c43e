import numpy as np
import pytest

from blended import LINE, NT, Survey, carpet, dithered, line
from numerics import DT, decibels, events, noise
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.errors import InputError
from rsfdeblend.methods.fourier import deblend_fourier
from rsfdeblend.methods.rank import deblend_rank
from rsfdeblend.methods.rpca import denoise_rpca

PLANES = carpet(24, 24).shots.astype(np.float32)
GRID = {"shot_axes": 2}


def layered(moving):
    receiver, shot = np.indices((28, 28))
    offset = 15 * (receiver if moving else receiver - shot)
    return Survey(np.array([np.hypot(t0, offset / 1500) for t0 in (0.1, 0.3)]), dithered(28))


def with_bursts(traces, height):
    noisy = traces.reshape(-1, NT).copy()
    noisy[7::23] += height * noise(*noisy[7::23].shape)
    return noisy.reshape(traces.shape)


@pytest.mark.parametrize(
    ("survey", "keys", "least"),
    [
        (LINE, {}, 14),
        (carpet(24, 24), GRID, 16),
        (layered(False), {"along": (0, 1)}, 11),
        (layered(True), {"along": (0, 1), "moving": True}, 14),
    ],
)
def test_blending_noise_goes_without_firing_times(survey, keys, least):
    combed, _ = survey.combed()
    assert decibels(survey.shots, combed) < 2
    assert decibels(survey.shots, denoise_rpca(combed, DT, **keys).shots) > least


@pytest.mark.parametrize("height", [0, 1, 1e3, 1e20])
def test_bursts_of_any_height_leave_the_signal(height):
    assert decibels(PLANES, denoise_rpca(with_bursts(PLANES, height), DT, **GRID).shots) > 30


def test_hum_on_a_third_of_the_traces_and_random_noise_go_too():
    random = np.random.default_rng(1)
    hum = np.sin(2 * np.pi * (50 * DT * np.arange(NT) + random.random((24, 24, 1))))
    noisy = PLANES + hum * (random.random((24, 24, 1)) < 1 / 3) + 0.1 * noise(*PLANES.shape)
    assert decibels(PLANES, noisy) < -3
    assert decibels(PLANES, denoise_rpca(noisy, DT, **GRID).shots) > 14


def test_masked_traces_are_ignored_and_filled():
    live = np.random.default_rng(1).random((24, 24)) > 0.3
    found = denoise_rpca(np.where(live[..., None], PLANES, 5), DT, mask=live, **GRID).shots
    assert decibels(PLANES[~live], found[~live]) > 20


def test_threads_and_units_change_no_bit():
    noisy = with_bursts(PLANES, 1)
    one = denoise_rpca(noisy, DT, niter=7, **GRID)
    three = denoise_rpca(noisy * 2.0**40, DT, niter=7, threads=3, **GRID)
    np.testing.assert_array_equal(one.shots * 2.0**40, three.shots)
    assert len(one.misfit) == 7


def test_with_firing_times_bursts_are_set_aside():
    survey = carpet(24, 24)
    record, acquisition = survey.continuous()
    record[1000:1020] += 100 * noise(20)
    plain, robust = (
        decibels(survey.shots, deblend_rank(record, acquisition, method="eigen", misfit=how).shots)
        for how in ("l2", "l1")
    )
    assert robust > 25 > 10 > plain


def test_silence_stays_silent_and_four_axes_are_refused():
    assert not denoise_rpca(0 * PLANES, DT).shots.any()
    with pytest.raises(InputError, match="one to three"):
        denoise_rpca(noise(3, 3, 3, 3, 40), DT, shot_axes=4)


@pytest.mark.parametrize("method", [deblend_rank, deblend_fourier])
def test_a_sharp_direct_wave_is_not_taken_for_a_burst(method):
    shot, nt = np.arange(100), 800
    direct = events(np.array([0.06 + 0.012 * shot]), nt) * (30 / (1 + shot / 12) ** 2)[:, None]
    shots = direct + events(np.arange(0.5, 3, 0.15)[:, None] + 0.001 * shot, nt)
    acquisition = Acquisition(dithered(100) * nt / NT, nt, DT)
    combed = acquisition.blending.forward(shots)
    plain, robust = (
        decibels(shots, method(combed, acquisition, misfit=how, window=(32,)).shots)
        for how in ("l2", "l1")
    )
    assert robust > plain - 2 > 45


def test_with_firing_times_bursts_as_weak_as_the_signal_go_too():
    survey = line(80)
    record, acquisition = survey.continuous()
    for at in range(500, 4500, 800):
        record[at : at + 40] += 0.7 * noise(40, seed=at)
    plain, robust = (
        decibels(survey.shots, deblend_rank(record, acquisition, misfit=how).shots)
        for how in ("l2", "l1")
    )
    assert robust > plain + 10


def test_with_firing_times_a_line_of_three_receivers_is_not_taken_for_bursts():
    survey = Survey(layered(True).arrivals[:, :3], dithered(28))
    keys = {"method": "eigen", "along": (0, 1), "moving": True}
    assert survey.quality(misfit="l1", **keys) > survey.quality(**keys) - 3 > 5
