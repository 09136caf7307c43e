import numpy as np
import pytest
from scipy.signal import chirp

import rsfdeblend
from rsfdeblend import make_survey, quality_db

DT = 0.004


def crew(**keys):
    return make_survey("vibroseis", **{"nt": 150, "nx": 24, "nr": 2, "sweep": 2} | keys)


def test_the_pilot_is_a_linear_sweep_between_cosine_tapers():
    pilot = crew(sweep=3, flo=9, fhi=70, taper=0.4).pilot
    time = DT * np.arange(750)
    taper = (1 - np.cos(np.pi * np.minimum(np.minimum(time, 3 - time) / 0.4, 1))) / 2
    np.testing.assert_allclose(pilot, taper * chirp(time, 9, 3, 70, phi=-90), atol=1e-6)


def test_the_band_stays_under_the_anti_alias_filter():
    assert (crew(dt=0.008).crew.fhi, crew(dt=0.002).crew.fhi) == (50, 80)


def test_the_forces_hold_the_harmonics_that_are_logged():
    survey = crew(sweep=8, flo=10, fhi=14, distortion=0.3)  # so the orders share no frequency
    frequency = np.fft.rfftfreq(2000, DT)
    power = np.abs(np.fft.rfft(survey.forces())) ** 2
    first, *higher = (
        power[:, (frequency > 10 * k - 1) & (frequency < 14 * k + 1)].sum(axis=1) for k in (1, 2, 3)
    )
    assert first == pytest.approx(1000 * np.sum(survey.pilot**2), rel=0.01)
    assert np.sqrt(higher[0] / first) == pytest.approx(
        np.abs(survey.harmonics.strengths[:, 0, 0]), rel=0.02
    )
    total = np.sqrt(power.sum(axis=1) / first - 1)
    assert total == pytest.approx(survey.harmonics.distortion[:, 0], rel=0.1)
    assert np.median(total) == pytest.approx(0.3, rel=0.4)


def test_no_harmonic_is_aliased():
    survey = crew(sweep=8, distortion=1)
    # In its last two seconds the sweep is above 61 Hz, and its harmonics above 122.
    assert np.array_equal(survey.forces()[:, 1500:], np.tile(survey.pilot[1500:], (24, 1)))
    assert np.array_equal(crew(distortion=0).forces()[5], crew().pilot)


def test_harmonics_differ_by_vibrator_and_by_place():
    survey = crew(nx=400, fleets=8)
    logarithms = np.log(np.abs(survey.harmonics.of_fleets))
    by_fleet = np.array([logarithms[survey.shots.gun == fleet] for fleet in range(1, 9)])
    assert by_fleet.mean(axis=1).std(axis=0).mean() == pytest.approx(0.35, abs=0.12)
    assert 0.12 < by_fleet.std(axis=1).mean() < 0.3


def test_slip_sweeps_take_turns():
    survey = crew(fleets=3, slip=1.2, dither=0)
    assert np.diff(survey.times) == pytest.approx(1.2, abs=2e-6)
    assert list(survey.shots.gun) == [1, 2, 3] * 8
    waits = np.diff(crew(fleets=3, slip=1.2).times)
    assert 1.2 <= waits.min() < waits.max() <= 1.8


@pytest.mark.parametrize("slip", [None, 0.1])
def test_a_fleet_moves_up_before_it_sweeps_again(slip):
    survey = crew(nx=90, fleets=3, slip=slip)
    for fleet in 1, 2, 3:
        own = survey.shots.gun == fleet
        assert np.diff(survey.times[own]).min() >= 2 + 150 * DT
        assert np.diff(survey.shots.x[own]) == pytest.approx(10, abs=2.2)
    assert np.diff(survey.times).min() < 0.2


def test_the_vibrators_stand_in_a_row_about_the_shot():
    survey = crew(vibrators=3)
    x, y, _ = survey.vibrators
    assert x.mean(axis=1) == pytest.approx(survey.sources.x, abs=1e-6)
    assert y.mean(axis=1) == pytest.approx(survey.sources.y, abs=1e-6)
    assert np.hypot(np.diff(x), np.diff(y)) == pytest.approx(12, abs=0.1)


def test_the_records_are_the_shots_blended_with_their_forces():
    survey = crew(vibrators=2)
    records, keys = survey.records(), {"tref": survey.record_start, "nrec": survey.record_length}
    blended = rsfdeblend.blend(survey.traces(), survey.times, DT, code=survey.forces(), **keys)
    assert quality_db(records, blended) > 70


def test_the_truth_is_each_shot_swept_alone_and_correlated():
    survey = crew(nx=4)
    pilot, shots = survey.pilot.astype(float), survey.traces().reshape(8, 150)
    expected = [np.correlate(np.convolve(shot, pilot), pilot, "valid") for shot in shots]
    assert quality_db(np.reshape(expected, (2, 4, 150)), survey.correlated()) > 100


def test_white_noise_is_in_the_records_only():
    quiet, noisy = crew(), crew(noise=0.5)
    assert np.std(noisy.records() - quiet.records()) == pytest.approx(0.5, rel=0.03)
    assert np.array_equal(noisy.correlated(), quiet.correlated())
