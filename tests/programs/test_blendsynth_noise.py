import numpy as np
import pytest

import rsfdeblend
from rsfdeblend import add_noise
from rsfdeblend.rsf import Axis

DT, LENGTH = 0.004, 60000
KINDS = "swell", "traffic", "spikes", "hum", "bias", "interference"
RECORD = np.float32([[2], [-30]]) * np.ones(LENGTH, np.float32)  # so the RMS is known


def alone(**keys):
    return np.asarray(add_noise(RECORD, DT, rep=True, **keys))


def share_between(noise, low, high):
    power, frequency = np.abs(np.fft.rfft(noise)) ** 2, np.fft.rfftfreq(LENGTH, DT)
    return power[..., (frequency >= low) & (frequency <= high)].sum() / power.sum()


@pytest.mark.parametrize("kind", KINDS)
def test_a_level_is_the_rms_over_that_of_the_trace(kind):
    noise = alone(**{kind: 1.5})
    assert np.sqrt(np.mean(noise.astype(float) ** 2, axis=1)) == pytest.approx([3, 45], rel=1e-5)
    assert np.array_equal(add_noise(RECORD, DT, **{kind: 1.5}), RECORD + noise)
    assert np.array_equal(noise, alone(**{kind: 1.5}, seed=2)) == (kind == "bias")


def test_no_noise_depends_on_another():
    parts = sum(alone(**{kind: 1}) for kind in KINDS)
    assert rsfdeblend.quality_db(parts, alone(**dict.fromkeys(KINDS, 1))) > 120


@pytest.mark.parametrize(
    ("keys", "low", "high", "share"),
    [
        ({"swell": 1}, 0.5, 6, 0.99),
        ({"traffic": 1}, 7, 40, 0.99),
        ({"hum": 1}, 49.8, 50.2, 0.99),
        ({"hum": 1, "mains": 16.7}, 49.8, 50.4, 0.08),  # its third harmonic
        ({"bias": 1}, 0, 0, 0.9999),
    ],
)
def test_each_noise_has_its_band(keys, low, high, share):
    assert share_between(alone(**keys), low, high) > share


def test_traffic_and_spikes_leave_most_of_the_time_quiet():
    assert list(np.count_nonzero(alone(spikes=1), axis=1)) == [12, 12]
    by_second = np.sort(np.sum(alone(traffic=1)[0].reshape(240, -1) ** 2, axis=1))
    assert by_second[-30:].sum() > 0.98 * by_second.sum()


def test_the_other_crew_is_coherent_at_its_own_times():
    noise = add_noise(RECORD, DT, interference=1, rep=True, otimes=True)
    times = np.asarray(noise.outputs["otimes"])
    assert len(times) == 40
    assert np.diff(times).std() > 0.5

    def likeness(at):
        shots = np.asarray(rsfdeblend.pseudodeblend(noise, at, nt=750, tref=0))[1]
        return np.sum(shots[1:] * shots[:-1]) / np.sum(shots**2)

    assert likeness(times[:12]) > 0.6
    assert abs(likeness(6.0 * np.arange(12))) < 0.2


def test_the_recording_keeps_the_header_that_separates_it(shell):
    shell.run("sfblendsynth kind=grid nx=12 ny=4 nr=2 nt=200 otimes=t.rsf > shots.rsf")
    shell.run("sfblend times=t.rsf < shots.rsf > record.rsf")
    noisy = "sfblendsynth kind=noise interference=0.01 otimes=other.rsf < record.rsf"
    combed, _ = shell.result(f"{noisy} | sfpseudodeblend times=t.rsf")
    plain, _ = shell.result("sfpseudodeblend times=t.rsf < record.rsf")
    assert rsfdeblend.quality_db(plain, combed) == pytest.approx(40, abs=3)
    assert 0 < shell.read("other.rsf")[0].min() - shell.read("t.rsf")[0].min() < 3


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("kind=noise < r.rsf", "needs a level"),
        ("kind=noise swell=-1 < r.rsf", "swell=-1"),
        ("kind=noise swell=1 nx=3 < r.rsf", "nx= does not apply to kind=noise"),
        ("kind=noise swell=1 freq=3 < r.rsf", "freq= does not apply"),
        ("kind=noise swell=1 noise=3 < r.rsf", "sfnoise"),
        ("kind=noise swell=1 mains=60 < r.rsf", "frequency of hum="),
        ("kind=noise swell=1 otimes=t.rsf < r.rsf", "there are none"),
        ("kind=noise interference=1 < r.rsf", "too short for interference="),
        ("kind=noise bias=1 < ms.rsf", "give it in seconds"),
        ("kind=noise bias=1 < nan.rsf", "trace 1 is not finite"),
        ("kind=noise bias=1e9 < huge.rsf", "beyond float32"),
        ("kind=noise bias=1 < /dev/null", "empty"),
        ("kind=node swell=1 < r.rsf", "kind=noise swell="),
    ],
)
def test_bad_input_gets_one_line(shell, keys, cause):
    for name, value, dt in ("r", 1, DT), ("ms", 1, 4), ("nan", np.nan, DT), ("huge", 1e30, DT):
        rsfdeblend.rsf.write(shell.folder / f"{name}.rsf", np.full(9, value, "f"), [Axis(9, 0, dt)])
    assert cause in shell.refusal(f"sfblendsynth {keys} > out.rsf")


def test_the_first_axis_must_be_time(shell):
    shell.write("image.rsf", np.ones((2, 500), np.float32), Axis(500, 0, 0.005, "Depth", "km"))
    assert "axis 1" in shell.refusal("sfblendsynth kind=noise hum=1 < image.rsf")
