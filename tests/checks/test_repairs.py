"""What is not the shots spoils no other trace, time or band."""

from functools import cache

import numpy as np
import pytest

import rsfdeblend
from numerics import DT, decibels, noise, ricker
from rsfdeblend.checks.examined import Examined
from rsfdeblend.checks.extent import Extents
from troubled import GATHER, LINE, SPACING, Shots, reflections

RECORD = GATHER.record()
OFFSETS = SPACING * (np.arange(64) - 20)
METHODS = {
    "fourier": {},
    "fxdecon": {},
    "ssa": {},
    "rpca": {},
    "nmomedian": {"vel": 2200, "offset": OFFSETS},
    "radon": {"vel": (2000, 2300, 2600), "offset": OFFSETS, "niter": 15},
    "stolt": {"vel": (2000, 2600), "offset": OFFSETS, "niter": 15},
    "focal": {"vel": (2000, 2500), "t0": (0.2, 0.7), "sx": OFFSETS, "gx": 0 * OFFSETS, "niter": 15},
}
FORMS = {"recording": lambda record: record, "combed": GATHER.comb}
in_both_forms = pytest.mark.parametrize("form", FORMS)


def separated(record, form="recording", method="fourier", **keys):
    return GATHER.separated(FORMS[form](record), method, **METHODS[method], **keys)


@cache
def untroubled(form="recording", method="fourier"):
    return separated(RECORD, form, method)


def on_land():
    distances = np.hypot(OFFSETS, 2)[:, None]
    direct = 200 / distances * ricker(DT * np.arange(GATHER.nt) - 0.06 - distances / 1500)
    return Shots.fired(GATHER.truth + direct)


def with_burst(size, first=4000):
    """The record, and the traces that the burst misses."""
    burst = np.zeros_like(RECORD)
    burst[first : first + 30] = size * abs(RECORD).max() * noise(30)
    lag = first - GATHER.times / DT
    return RECORD + burst, (lag < -95) | (lag > GATHER.nt + 65)


@in_both_forms
def test_sound_data_need_no_repair(form):
    assert untroubled(form).notes == []
    assert untroubled(form).decibels() > 28


@in_both_forms
@pytest.mark.parametrize("size", [3, 50, 1000, 1e6])
def test_a_burst_spoils_only_the_traces_that_it_hits(form, size):
    record, missed = with_burst(size)
    found = separated(record, form)
    assert found.decibels(missed) > untroubled(form).decibels(missed) - 1
    assert found.says("far louder")


@pytest.mark.parametrize("method", METHODS)
def test_every_method_is_kept_from_a_burst_a_bias_and_a_gap(method):
    record, missed = with_burst(1000)
    record += np.float32(0.5)
    record[6000:6080] = 0
    found = separated(record, method=method)
    assert found.decibels(missed) > untroubled(method=method).decibels(missed) - 1.5


def test_a_burst_stays_where_it_was_recorded():
    record, _ = with_burst(100)
    blended = Shots(separated(record).shots, GATHER.times).record()
    assert decibels(record, blended) > 15


def test_a_burst_spoils_no_other_trace_without_times():
    combed, others = GATHER.comb(), np.arange(64) != 30
    calm = rsfdeblend.rpca(combed, dt=DT)
    combed[30, 100:120] += 1000 * noise(20)
    found = rsfdeblend.rpca(combed, dt=DT)
    assert decibels(np.asarray(calm)[others], np.asarray(found)[others]) > 20


@in_both_forms
def test_a_loud_shot_keeps_its_amplitude(form):
    loud = Shots(GATHER.truth * np.where(np.arange(64) == 30, 10, 1)[:, None], GATHER.times)
    found = loud.separated(FORMS[form](loud.record()))
    assert found.decibels(np.arange(64) != 30) > 22
    assert found.decibels(30) > 22


@pytest.mark.parametrize("shot", [0, 20, 63])
@pytest.mark.parametrize("size", [1, 50])
def test_a_spoilt_trace_is_reconstructed(shot, size):
    combed = GATHER.comb()
    combed[shot] = size * combed.std() * np.convolve(noise(GATHER.nt), [0.5, 0.7, 0.5], "same")
    found = GATHER.separated(combed)
    assert found.says(f"shot {shot + 1} is spoilt")
    assert found.decibels(np.arange(64) != shot) > 33


@in_both_forms
@pytest.mark.parametrize("bias", [-0.05, 20])
def test_a_bias_is_left_out(form, bias):
    data = FORMS[form](RECORD) + np.float32(bias)
    found = GATHER.separated(data)
    assert found.says("bias")
    assert found.decibels() > untroubled(form).decibels() - 1.5


def test_the_mean_of_the_wavelet_is_no_bias():
    shots = Shots(np.float32(GATHER.truth**2), GATHER.times)
    assert not shots.separated(shots.record()).says("bias")


@pytest.mark.parametrize(
    "cut",
    [
        *FORMS.values(),
        lambda record: rsfdeblend.pseudodeblend(record, GATHER.times, DT, nt=256, tref=0),
    ],
)
def test_gaps_of_zeros_are_no_data(cut):
    record = RECORD.copy()
    for first in 1500, 4020, 6100:
        record[first : first + 100] = 0
    found = GATHER.separated(cut(record))
    assert found.says("gaps")
    assert found.decibels() > 22
    assert GATHER.separated(cut(record), dead="live").decibels() < 18
    if cut == GATHER.comb and found.decibels() <= 25:
        pytest.xfail(
            "in traces cut by FFT, the gap that begins where a shot ends passes for a mute"
        )
    assert found.decibels() > 25


@pytest.mark.parametrize("gain", [10, 0.1, -1])
@pytest.mark.parametrize("method", ["fourier", "eigen"])
def test_a_receiver_keeps_its_gain_to_itself(method, gain):
    gains = np.where(np.arange(12) == 5, gain, 1)[:, None, None]
    odd = Shots(np.float32(LINE.truth * gains), LINE.times)
    even, found = (one.separated(one.record(), method, along=(2, 3)) for one in (LINE, odd))
    assert even.notes == []
    assert decibels(LINE.truth, found.shots / gains) > even.decibels() - 3


def test_balanced_traces_keep_their_gains():
    gains = np.random.default_rng(0).uniform(0.5, 2, (64, 1))
    found = GATHER.separated(np.float32(GATHER.comb() * gains))
    assert found.says("gains of their own")
    ratios = np.sum(found.shots * GATHER.truth, axis=1) / np.sum(GATHER.truth**2, axis=1)
    np.testing.assert_allclose(ratios, gains[:, 0], rtol=0.05)


@pytest.mark.parametrize("method", ["fourier", "ssa"])
@pytest.mark.parametrize("nt", [110, 180])
def test_a_short_nt_leaves_no_tails_of_earlier_shots(method, nt):
    found = separated(RECORD, method=method, nt=nt)
    assert found.shots.shape == (64, nt)
    assert found.decibels() > untroubled(method=method).decibels() - 3


@pytest.mark.parametrize("method", ["fourier", "ssa"])
@pytest.mark.parametrize(("keys", "band"), [({"fmax": 18}, (0, 16)), ({"fmin": 25}, (27, 125))])
def test_a_band_limit_keeps_its_band(method, keys, band):
    frequencies = np.fft.rfftfreq(GATHER.nt, DT)
    within = (band[0] <= frequencies) & (frequencies <= band[1])
    truth, found = (
        np.fft.rfft(one)[:, within]
        for one in (GATHER.truth, separated(RECORD, method=method, **keys).shots)
    )
    assert decibels(truth, found) > 24


@pytest.mark.parametrize(
    ("method", "keys"),
    [
        ("ssa", {"solver": "gradient", "rank": 3, "niter": 3}),
        ("stolt", {"solver": "fista"}),
        ("radon", {"solver": "ibrahim"}),
        ("focal", {"solver": "spgl1"}),
    ],
)
def test_no_other_method_separates_beyond_the_band_of_a_printed_solver(method, keys):
    assert separated(RECORD, method=method, fmax=5, **keys).decibels() < 8


ALONE = [{"solver": "spgl1"}, {"sigma": 0.01}, {"penalty": "l2"}, {"addback": False}]


@pytest.fixture
def spoilt_trials(monkeypatch):
    """Calling it alters the default method's full separations, too little to sway a check."""
    trial = Examined.separated

    def spoilt(case, acquisition, effort="fast"):
        return trial(case, acquisition, effort) * np.float32(1.001 if effort == "normal" else 1)

    return lambda: monkeypatch.setattr(Examined, "separated", spoilt)


@pytest.mark.parametrize("keys", [*ALONE, {}])
@pytest.mark.parametrize("trouble", ["band", "burst", "swamped"])
def test_a_method_that_stands_alone_holds_nothing_of_the_default(spoilt_trials, trouble, keys):
    record = {"band": RECORD, "burst": with_burst(30)[0], "swamped": on_land().record()}[trouble]
    band = {"fmax": 20} if trouble == "band" else {}
    first = separated(record, method="focal", **band, **keys).shots
    spoilt_trials()
    second = separated(record, method="focal", **band, **keys).shots
    assert np.array_equal(first, second) == bool(keys)


@pytest.mark.parametrize("keys", ALONE)
def test_such_a_method_refuses_tails_that_the_default_would_have_to_separate(keys):
    with pytest.raises(rsfdeblend.InputError, match="give nt="):
        separated(RECORD, method="focal", nt=110, **keys)


@in_both_forms
@pytest.mark.parametrize("method", ["radon", "stolt", "focal"])
def test_the_shot_beside_the_receiver_is_not_shared_among_others(form, method):
    land = on_land()
    data = land.comb() if form == "combed" else land.record()
    found = land.separated(data, method, **METHODS[method] | {"niter": None})
    assert found.decibels() > 25
    assert found.decibels(abs(OFFSETS) > 100) > 15


def coded_snr(truth, code, form, burst=0, rows=...):
    code = rsfdeblend.Dataset(code, spacing=[DT])
    data = rsfdeblend.blend(truth, GATHER.times, DT, code=code)
    data[4000:4030] += burst * abs(data).max() * noise(30)
    if form == "combed":
        data = rsfdeblend.pseudodeblend(data, GATHER.times, code=code)
    return decibels(truth[rows], rsfdeblend.fourier(data, GATHER.times, code=code)[rows])


SIGNATURES = {
    "ghost": np.array([1, -0.5, 0.2]),
    "sweep": np.sin(np.pi * 0.7 / 400 * np.arange(400) ** 2) * np.hanning(400) ** 0.2,
}


@in_both_forms
@pytest.mark.parametrize("code", SIGNATURES)
def test_nor_is_it_shared_under_signatures(form, code):
    distances = np.hypot(OFFSETS, 2)[:, None]
    direct = 200 / distances * ricker(DT * np.arange(GATHER.nt) - 0.06 - distances / 500)
    assert coded_snr(GATHER.truth + direct, SIGNATURES[code], form) > 20


@pytest.mark.parametrize("code", SIGNATURES)
def test_a_burst_under_signatures_is_no_shot_beside_the_receiver(code):
    _, missed = with_burst(100)
    assert coded_snr(GATHER.truth, SIGNATURES[code], "recording", 100, missed) > 15


@pytest.mark.parametrize(("nearest", "speed", "least"), [(40, 1500, 25), (20, 1000, 15)])
def test_a_strong_direct_wave_under_a_signature_is_no_burst(nearest, speed, least):
    distances = (nearest + SPACING * np.arange(64))[:, None]
    arrival = ricker(DT * np.arange(GATHER.nt) - 0.35 - distances / speed)
    truth = GATHER.truth + 40 * (nearest / distances) ** 2 * arrival
    assert coded_snr(truth, SIGNATURES["ghost"], "recording") > least


def test_a_band_without_a_cycle_is_refused():
    with pytest.raises(rsfdeblend.InputError, match="fmax="):
        separated(RECORD, fmax=0.4)


def test_a_direct_wave_that_grows_by_steps_costs_no_trial(monkeypatch):
    distances = np.arange(64)[:, None]
    direct = ricker(np.arange(1024) * DT - 0.1 - 0.008 * distances) * 12 / (distances + 3)
    shots = Shots.fired(reflections(SPACING * np.arange(64), 1024) + direct)
    monkeypatch.setattr(Examined, "separated", lambda *_: pytest.fail("a trial was run"))
    assert shots.separated(shots.comb()).decibels() > 25


@pytest.mark.parametrize(("slope", "length"), [(0.22, 256), (0.45, 1024)])
def test_a_far_longer_shot_must_predict_far_better(monkeypatch, slope, length):
    """On short, steep gathers the error falls a little with any length, by the freedom alone."""

    def trial(self, lead, tried):
        return np.full(40, 0.3 * (tried / 256) ** -slope), np.ones(40)

    monkeypatch.setattr(Extents, "_trial", trial)
    acquisition = rsfdeblend.Acquisition(GATHER.times, 256, DT, 0.0, len(RECORD))
    found = Extents(RECORD, acquisition, None).length(is_swamped=False)
    assert found == pytest.approx(length, rel=0.3)
