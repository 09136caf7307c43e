import numpy as np
import pytest

from blended import CARPET, LINE, NT, Survey, carpet, dithered, line, spread
from numerics import DT, GUARD_FILLS, Guards, decibels, events, noise
from rsfdeblend.acquisition.blending import Blending
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.errors import InputError
from rsfdeblend.methods.fourier import deblend_fourier

EFFORTS = "fast", "normal", "best"


def test_more_effort_gives_more_decibels():
    fast, normal, best = (LINE.quality(deblend_fourier, effort=effort) for effort in EFFORTS)
    assert 25 < fast < normal < best
    assert normal > 35


@pytest.mark.parametrize(
    ("survey", "along", "least"),
    [
        (CARPET, None, 30),
        (CARPET, (1,), 15),
        (spread((25, 25)), (0, 1), 18),
        (carpet(5, 6, 7), None, 18),
    ],
)
def test_one_to_three_axes(survey, along, least):
    assert survey.quality(deblend_fourier, along=along) > least


def test_a_weak_late_event_survives_and_noise_ends_the_iterations_sooner():
    shot = np.arange(96)
    strong, weak = (events([t0 + slope * shot], 500) for t0, slope in ((0.2, 2e-3), (1.7, -1e-3)))
    times = shot + np.random.default_rng(0).uniform(0, 1, 96)
    operator = Blending(times, 500, DT)
    acquisition = Acquisition(times, 500, DT, times.min(), operator.length)
    record = operator.forward(strong + 3e-3 * weak)
    clean = deblend_fourier(record, acquisition, window=(32,))
    assert decibels(3e-3 * weak[:, 350:], clean.shots[:, 350:]) > 40
    noisy = deblend_fourier(record + 0.1 * noise(len(record)), acquisition, window=(32,))
    assert len(noisy.misfit) < 0.6 * len(clean.misfit)


@pytest.mark.parametrize("effort", ["normal", "best"])
@pytest.mark.parametrize(("width", "amplitude"), [(1, 30), (60, 10), (60, 1000)])
def test_l1_withstands_spikes_and_bursts(width, amplitude, effort):
    survey = line(80)
    record, acquisition = survey.continuous()
    record[2000 : 2000 + width] += amplitude * np.cos(0.7 * np.arange(width))
    l2, l1 = (
        decibels(
            survey.shots, deblend_fourier(record, acquisition, misfit=misfit, effort=effort).shots
        )
        for misfit in ("l2", "l1")
    )
    assert l2 < 8
    assert l1 > 28


def test_l1_costs_little_on_clean_data():
    assert LINE.quality(deblend_fourier, misfit="l1") > LINE.quality(deblend_fourier) - 2


def test_missing_shots_are_reconstructed():
    mask = np.int8(~np.isin(np.arange(41), [7, 20, 21, 30]))
    data, acquisition = Survey(np.where(mask, LINE.arrivals, 1e3), LINE.times).combed()
    made = deblend_fourier(data * mask[:, None], acquisition, mask=mask).shots
    assert decibels(LINE.shots[mask == 0], made[mask == 0]) > 30


@pytest.mark.parametrize("scale", [0, 1e-12, 1e12])
@pytest.mark.parametrize("keys", [{}, {"misfit": "l1"}, {"effort": "best"}], ids=str)
def test_the_result_scales_with_the_data(scale, keys):
    data, acquisition = LINE.continuous()
    expected = scale * np.float64(deblend_fourier(data, acquisition, **keys).shots)
    assert decibels(expected, deblend_fourier(scale * data, acquisition, **keys).shots) > 35


@pytest.mark.parametrize("fill", GUARD_FILLS)
@pytest.mark.parametrize("shape", [(1, 1), (1, 50), (7, 1), (13, 47), (1, 5, 17), (3, 2, 33)])
@pytest.mark.parametrize("effort", ["fast", "normal"])
def test_tiny_gathers_stay_in_bounds_and_honour_the_record(shape, effort, fill, monkeypatch):
    guards = Guards(fill)
    guards.replace_allocator(monkeypatch)
    *axes, nt = shape
    times = DT * (np.arange(np.prod(axes)).reshape(axes) * nt // 2)
    operator = Blending(times, nt, DT)
    data = guards.around(operator.adjoint(operator.forward(noise(*shape))))
    shots = deblend_fourier(data, Acquisition(times, nt, DT), effort=effort).shots
    assert decibels(data, operator.adjoint(operator.forward(shots))) > 100
    guards.assert_intact()


def test_the_best_effort_on_one_short_trace_gives_it_back():
    made = deblend_fourier(noise(1, 9), Acquisition([3.0], 9, DT), effort="best").shots
    assert decibels(noise(1, 9), made) > 100


@pytest.mark.parametrize(
    ("survey", "keys"),
    [(LINE, {}), (LINE, {"misfit": "l1"}), (LINE, {"effort": "best"}), (CARPET, {})],
)
def test_the_bytes_depend_on_the_seed_but_not_on_the_threads(survey, keys):
    def result(**more):
        return deblend_fourier(*survey.combed(), **keys, **more).shots.tobytes()

    assert result() == result(threads=2) == result(threads=5) != result(seed=1)


@pytest.mark.parametrize("keys", [{}, {"effort": "best", "misfit": "l1"}], ids=str)
def test_progress_never_goes_back(keys):
    shares = []
    deblend_fourier(*LINE.combed(), progress=lambda done, most: shares.append(done / most), **keys)
    assert shares == sorted(shares)
    assert shares[-1] == 1


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"effort": "most"}, "effort"),
        ({"misfit": "l0"}, "misfit"),
        ({"window": (32, 99)}, "window"),
    ],
    ids=str,
)
def test_bad_settings_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        deblend_fourier(*LINE.combed(), **keys)


def test_four_coherent_axes_are_refused():
    with pytest.raises(InputError, match="along="):
        deblend_fourier(noise(2, 2, 2, 2, NT), Acquisition(dithered(2, 2, 2, 2), NT, DT))


def test_a_moveout_that_interference_hides_is_not_followed():
    shot = np.arange(60)
    arrivals = np.array([0.1 + 0.004 * shot, 0.38 - 0.003 * shot, 0.24 + 0.0005 * shot])
    for seed in range(3):
        times = NT * DT / 6 * (shot + np.random.default_rng(seed).uniform(0, 1, 60))
        survey = Survey(arrivals, times)
        plain = survey.quality(deblend_fourier, flatten=False)
        assert survey.quality(deblend_fourier) > plain - 3  # a false moveout costs over 10 dB


def test_combed_traces_keep_a_strong_band_beside_nyquist():
    shots = np.tile(np.hanning(NT) * np.cos(0.93 * np.pi * np.arange(NT)), (41, 1)) / 10
    shots = np.float32(shots + LINE.shots)
    acquisition = LINE.combed()[1]
    found = deblend_fourier(acquisition.blending.forward(shots), acquisition).shots
    assert decibels(shots - LINE.shots, found - LINE.shots) > 6


def test_the_tails_of_a_bad_shot_do_not_leak_from_a_recording():
    shots, mask = LINE.shots, np.where(np.arange(41) == 17, -1, 1)
    shots[17] = 1000 * noise(NT)
    acquisition = LINE.continuous()[1]
    found = deblend_fourier(acquisition.blending.forward(shots), acquisition, mask=mask).shots
    assert decibels(LINE.shots, found) > 25


def test_a_robust_misfit_withstands_a_corrupt_sample():
    record, acquisition = LINE.continuous()
    record = record + noise(len(record)) / 1000
    record[1001] = 1e30
    assert decibels(LINE.shots, deblend_fourier(record, acquisition, misfit="l1").shots) > 20
