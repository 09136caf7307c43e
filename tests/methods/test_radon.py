from dataclasses import replace

import numpy as np
import pytest

from blended import NT, Survey, dithered
from numerics import DT, decibels, events, noise, ricker
from rsfdeblend.errors import InputError
from rsfdeblend.methods.analysis.scan import scan
from rsfdeblend.methods.analysis.spectrum import Spectrum
from rsfdeblend.methods.radon import deblend_radon
from rsfdeblend.methods.radon_choice import choose_radon
from rsfdeblend.methods.sparse import Inversion
from troubled import Shots

X = -240 + 10.0 * np.arange(49)
SPEEDS = 1300, 1500, 1700
ARRIVALS = {
    "linear": [0.15 + 3e-4 * X, 0.33 - 2e-4 * X],
    "parabolic": [0.1 + 2e-6 * X**2, 0.3 + 1e-6 * X**2],
    "asprt": [0.1 + 2e-6 * (X - 40) ** 2, 0.3 + 1e-6 * (X + 30) ** 2],
    "hyperbolic": [np.hypot(0.12, X / 1300), np.hypot(0.3, X / 1700)],
    "ashrt": [np.hypot(0.12, (X - 43) / 1300), np.hypot(0.28, (X + 80) / 1650)],
}
ARRIVALS["aashrt"] = ARRIVALS["stolt"] = ARRIVALS["ashrt"]
SURVEY = Survey(np.array(ARRIVALS["stolt"]), dithered(len(X)))


def separated(kind="stolt", survey=SURVEY, *, timed=True, x=X, vel=SPEEDS, mask=None, **keys):
    combed, acquisition = survey.combed()
    radon = choose_radon(kind, combed, x, DT, vel=vel)
    found = deblend_radon(
        combed, radon, x, acquisition if timed else None, mask=mask, inversion=Inversion(**keys)
    )
    return decibels(survey.shots, found.shots)


@pytest.mark.parametrize("kind", ARRIVALS)
def test_each_transform_separates_and_denoises_its_own_curves(kind):
    survey = Survey(np.array(ARRIVALS[kind]), SURVEY.times)
    assert decibels(survey.shots, survey.combed()[0]) < 1
    assert separated(kind, survey, vel=None) > 25
    assert separated(kind, survey, vel=None, timed=False) > 12


def test_robustness_and_sparsity_each_help_irls():
    quality = {
        (misfit, penalty): separated(timed=False, solver="irls", misfit=misfit, penalty=penalty)
        for misfit in ("l1", "l2")
        for penalty in ("l1", "l2")
    }
    assert quality["l1", "l1"] > 14
    assert quality["l1", "l1"] > max(quality["l1", "l2"], quality["l2", "l1"]) + 2
    assert min(quality["l1", "l2"], quality["l2", "l1"]) > quality["l2", "l2"] + 1


def test_irls_inverts_through_the_blending():
    assert separated(solver="irls") > 25


def test_more_iterations_separate_better():
    assert separated(niter=60) > separated(niter=8) + 8


def test_a_robust_misfit_sets_a_burst_aside():
    record, acquisition = SURVEY.continuous()
    record[1000:1012] += 100 * np.hanning(12)
    radon = choose_radon("stolt", SURVEY.combed()[0], X, DT, vel=SPEEDS)
    plain, robust = (
        deblend_radon(record, radon, X, acquisition, inversion=Inversion(misfit=norm)).shots
        for norm in ("l2", "l1")
    )
    assert decibels(SURVEY.shots, robust) > 18 > 0 > decibels(SURVEY.shots, plain)


def test_missing_traces_are_interpolated_whatever_they_hold():
    live = np.random.default_rng(1).random(len(X)) < 0.5
    radon = choose_radon("stolt", np.float32(SURVEY.shots * live[:, None]), X, DT, vel=SPEEDS)
    holed = np.where(live[:, None], SURVEY.shots, 1e6)
    filled = deblend_radon(holed, radon, X, mask=live).shots
    assert decibels(SURVEY.shots[~live], filled[~live]) > 20


def test_no_seed_stops_the_descent_early():
    x, live = 12.5 * (np.arange(48) - 23.5), np.arange(48) % 2 == 0
    truth = np.float32(events([np.hypot(0.7, x / 1800), np.hypot(1.1, x / 2200)], 400))
    radon = choose_radon("stolt", truth * live[:, None], x, DT)
    for seed in range(9):
        inversion = Inversion(misfit="l2", seed=seed)
        filled = deblend_radon(truth, radon, x, mask=live, inversion=inversion).shots
        assert decibels(truth, filled) > 42


def test_lines_separate_wherever_x_has_its_origin():
    survey = Survey(np.array(ARRIVALS["linear"]), SURVEY.times)
    assert separated("linear", survey, x=X + 5e5, vel=None) > 25


@pytest.mark.parametrize("scale", [1e-12, 1e9])
def test_the_scale_of_a_wavelet_changes_only_that_of_the_model(scale):
    combed, acquisition = SURVEY.combed()
    radon = choose_radon("stolt", combed, X, DT, vel=SPEEDS)
    scaled = replace(radon, wavelet=replace(radon.wavelet, samples=scale * radon.wavelet.samples))
    plain, other = (
        deblend_radon(combed, one, X, acquisition, inversion=Inversion(niter=8))
        for one in (radon, scaled)
    )
    assert decibels(plain.shots, other.shots) > 80
    assert decibels(plain.models[0], other.models[0] * scale) > 80


def test_irregular_positions_are_honoured():
    x = X + np.random.default_rng(2).uniform(-25, 25, len(X))
    survey = Survey(np.array([np.hypot(0.12, (x - 43) / 1300)]), SURVEY.times)
    assert separated(survey=survey, x=x) > max(25, separated(survey=survey) + 10)


def test_a_carpet_separates():
    places = np.moveaxis(np.indices((12, 14)), 0, -1) * 20.0
    distance = np.linalg.norm(places - (90, 150), axis=-1)
    survey = Survey(
        np.array([np.hypot(t0, distance / 1500) for t0 in (0.12, 0.3)]), dithered(12, 14)
    )
    assert separated(survey=survey, x=places, vel=[1500]) > 25


@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_the_amplitude_scale_does_not_matter(scale):
    combed, acquisition = SURVEY.combed()
    combed = combed * np.float32(scale)
    found = deblend_radon(combed, choose_radon("stolt", combed, X, DT), X, acquisition)
    assert decibels(SURVEY.shots * scale, found.shots) > 25


def test_silence_gives_silence():
    zeros = np.zeros((len(X), NT), np.float32)
    found = deblend_radon(zeros, choose_radon("stolt", zeros, X, DT), X)
    assert not found.shots.any()
    assert not found.models[0].any()


@pytest.mark.parametrize("unit", [1, 1e-3, 1 / 0.3048], ids=["m", "km", "ft"])
def test_the_scan_finds_times_and_velocities_in_any_unit(unit):
    x = -600 + 15.0 * np.arange(81)
    line = events([np.hypot(0.4, (x - 100) / 1500), np.hypot(0.9, (x + 50) / 2200)], 320)
    picks = scan(np.float32(line), x * unit, DT, 0.0)
    order = np.argsort(picks.times[:2])
    assert picks.times[order] == pytest.approx([0.4, 0.9], abs=0.012)
    assert picks.velocities[order] / unit == pytest.approx([1500, 2200], rel=0.05)


def test_short_lines_that_are_scanned_together_give_the_strongest_event():
    y, x = 20.0 * np.indices((8, 16))
    arrival = np.hypot(0.3, np.hypot(x - 180, y - 70) / 1800)
    picks = scan(Survey(arrival[None], dithered(8, 16)).combed()[0], x, DT, 0.0)
    assert (picks.times[0], picks.velocities[0]) == pytest.approx((0.3, 1800), rel=0.1)


def test_the_wavelet_of_a_spectrum_is_the_datas_own():
    spectrum = Spectrum.of(np.float32(events([[0.3, 0.4, 0.5]], 200)))
    wavelet = spectrum.wavelet(1.0)
    expected = events([-wavelet.first * DT], len(wavelet.samples))
    assert np.corrcoef(expected, wavelet.samples)[0, 1] > 0.99
    assert 50 < spectrum.top / DT < 70


@pytest.mark.parametrize(
    ("kind", "x", "vel", "message"),
    [
        ("elliptic", X, None, "not known"),
        ("stolt", X[1:], None, "do not fit"),
        ("stolt", X * np.nan, None, "NaN"),
        ("stolt", X, [0], "positive"),
        ("ashrt", np.stack([X, X], axis=1), None, "one axis"),
    ],
)
def test_bad_arguments_are_named(kind, x, vel, message):
    with pytest.raises(InputError, match=message):
        choose_radon(kind, SURVEY.combed()[0], x, DT, vel=vel)


@pytest.mark.parametrize("along", [(-1,), (2,), (0, -2)])
def test_along_must_name_trace_axes_as_for_the_other_methods(along):
    with pytest.raises(InputError, match="different trace axes"):
        choose_radon("stolt", SURVEY.combed()[0], X, DT, vel=SPEEDS, along=along)


def test_hyperbolas_bridge_a_gap_of_eight_traces():
    live = np.abs(np.arange(len(X)) - 20.5) > 4
    radon = choose_radon("stolt", np.float32(SURVEY.shots * live[:, None]), X, DT, vel=SPEEDS)
    filled = deblend_radon(SURVEY.shots, radon, X, mask=live, inversion=Inversion(misfit="l2"))
    assert decibels(SURVEY.shots[~live], filled.shots[~live]) > 15


def test_flat_events_of_shots_of_uneven_strength_get_statics():
    flat = sum(ricker(DT * np.arange(256) - time) for time in (0.2, 0.5, 0.8))
    survey = Shots.fired((1 + 0.3 * noise(48, 1)) * flat)
    found = survey.separated(survey.record(), "stolt", offset=15.0 * np.arange(48))
    assert found.says("events are flat")
    assert found.decibels() > 23
