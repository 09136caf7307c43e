"""Noise that is not our shots: misfit=l1 leaves it out, and by default it spoils nothing else."""

from functools import cache

import numpy as np
import pytest
from scipy import ndimage, signal

import rsfdeblend
from field import delivery
from numerics import DT, decibels, noise, ricker
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.checks import noise as noise_check
from rsfdeblend.methods.noise.spikes import find_spikes
from troubled import SPACING, Shots, reflections

SHOTS = Shots.fired(reflections(SPACING * (np.arange(96) - 30), 512))
RECORD = SHOTS.record()
CLOCK = DT * np.arange(len(RECORD))


def swelling(band, middles, width, clock=CLOCK):
    passed = signal.butter(4, band, "band", fs=1 / DT, output="sos")
    steady = signal.sosfiltfilt(passed, noise(len(clock), seed=3).astype(float))
    return steady * sum(np.exp(-(((clock - middle) / width) ** 2)) for middle in middles)


def other_crew():
    times = 3 + np.cumsum(np.random.default_rng(2).uniform(6.8, 7.2, 12))
    arrivals = times[:, None] + [0, 0.25, 0.7] + np.outer(np.arange(12), [0, -0.001, -0.002])
    return ricker(CLOCK - arrivals.reshape(-1, 1)).sum(axis=0)


NOISES = {  # and each one's rms over that of the record
    "swell": (swelling((1.5, 5), (14, 41, 52, 80), 2), 2),
    "steady swell": (swelling((1.5, 4), (50,), 1000), 2),
    "traffic": (swelling((6, 30), (22, 67), 1.5), 0.7),
    "spikes": (np.where(np.arange(len(RECORD)) % 1013 == 500, noise(len(RECORD)), 0), 0.7),
    "hum": (np.sin(2 * np.pi * 50.03 * CLOCK), 1),
    "bias": (np.ones(len(RECORD)), 2),
    "crew": (other_crew(), 0.5),
}


def noise_of(kind):
    samples, level = NOISES[kind]
    return np.float32(level * RECORD.std() * samples / np.sqrt(np.mean(samples**2)))


@cache
def untroubled():
    return SHOTS.separated(RECORD)


@pytest.mark.parametrize("is_combed", [False, True])
@pytest.mark.parametrize("kind", NOISES)
def test_l1_leaves_it_out(kind, is_combed):
    record = RECORD + noise_of(kind)
    found = SHOTS.separated(SHOTS.comb(record) if is_combed else record, misfit="l1")
    # Where the swell never ends, the shots' own lowest frequencies are lost with it.
    assert found.decibels() > (17 if kind == "steady swell" else 22)


@pytest.mark.parametrize("kind", NOISES)
def test_by_default_it_spoils_no_other_time_or_band(kind):
    def power(traces):
        return abs(signal.stft(traces, nperseg=64)[2]) ** 2

    added, truth = noise_of(kind), power(SHOTS.truth)
    is_free = ndimage.maximum_filter(power(SHOTS.comb(added)), (1, 3, 3)) < 1e-4 * truth.mean()
    errors = power(SHOTS.separated(RECORD + added).shots - SHOTS.truth)
    assert is_free.mean() > 0.4
    assert errors[is_free].sum() < 10**-2.6 * truth[is_free].sum()


@pytest.mark.parametrize("method", ["fourier", "ssa", "stolt"])
def test_by_default_it_stays_where_it_was_recorded(method):
    record = RECORD + noise_of("traffic")
    found = SHOTS.separated(record, method)
    assert found.says("not our shots")
    assert decibels(record, Shots(found.shots, SHOTS.times).record()) > 25


def test_clean_data_lose_nothing_and_raise_no_alarm():
    assert not untroubled().notes
    robust = SHOTS.separated(RECORD, misfit="l1")
    assert not robust.notes
    assert robust.decibels() > untroubled().decibels() - 0.5


def test_low_frequencies_survive_between_the_swells():
    arrivals = 0.9 + 0.004 * np.arange(96)[:, None]
    phase = (np.pi * 3.5 * (DT * np.arange(512) - arrivals)) ** 2
    low = 0.5 * (1 - 2 * phase) * np.exp(-phase)
    shots = Shots(np.float32(SHOTS.truth + low), SHOTS.times)
    found = shots.separated(shots.record() + noise_of("swell"), misfit="l1")
    assert decibels(low, found.shots - SHOTS.truth) > 15


def test_what_was_left_out_can_be_written():
    added = noise_of("swell")
    found = rsfdeblend.fourier(
        RECORD + added, SHOTS.times, DT, nt=512, tref=0, misfit="l1", leftout=True, noise=True
    )
    assert decibels(SHOTS.comb(added), found.outputs["leftout"]) > 25
    assert decibels(SHOTS.comb(RECORD + added), np.add(found, found.outputs["noise"])) > 40


@pytest.mark.parametrize(
    ("levels", "least"),
    [
        *[({"traffic": 1, "seed": seed}, 17) for seed in (1, 4, 5)],
        ({"hum": 0.5, "spikes": 0.5}, 24),
    ],
)
def test_a_long_passage_is_no_arrival_and_a_spike_is_no_hum(levels, least):
    truth = rsfdeblend.make_survey("hyperbolic", nx=96, nt=512).traces()
    times = rsfdeblend.firing_times(96, 256 * DT)
    noisy = rsfdeblend.add_noise(rsfdeblend.blend(truth, times, DT), **levels)
    assert decibels(truth, rsfdeblend.fourier(noisy, times, misfit="l1")) > least


def test_it_is_left_out_at_true_positions():
    made = delivery("node", nr=1, nt=300)
    truth, places = made.survey.traces(), {"sx": made.points.real, "sy": made.points.imag}
    record = rsfdeblend.blend(truth, made.times, made.dt)
    noisy = rsfdeblend.add_noise(record, swell=2.0, spikes=0.3)  # a swell that never ends
    plain, robust = (
        decibels(
            truth.ravel(), np.ravel(rsfdeblend.fourier(noisy, made.times, misfit=one, **places))
        )
        for one in ("l2", "l1")
    )
    assert plain < 0
    assert robust > 12


@pytest.mark.parametrize(
    ("kind", "misfit", "least"),
    [("obstacle", "l1", 41), ("coil", "l1", 29.5), ("coil", "l2", 29.5), ("grid", "l2", 41)],
)
def test_the_nearest_shots_of_a_node_at_the_edge_are_no_noise(kind, misfit, least):
    survey = rsfdeblend.make_survey(kind, nx=20, ny=10, nr=6, nt=250)
    truth, (sx, sy, _) = survey.traces()[-1], survey.sources
    record = rsfdeblend.blend(truth, survey.times, DT)
    found = rsfdeblend.fourier(record, survey.times, sx=sx, sy=sy, misfit=misfit)
    assert decibels(truth, np.asarray(found)) > least


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "dt"),
    [
        *[(name, 0.004) for name in ("mobil_crg", "gom_shot", "gom_cmp_nmo", "marine_line")],
        *[("stratton_shot", 0.003), ("obs_3c", 0.005), ("soda_line", 0.001)],
    ],
)
def test_l1_costs_a_clean_field_gather_under_a_decibel(shared, name, dt):
    truth = np.load(shared / "data" / f"{name}.npy")
    shots = Shots.fired(truth[:: len(truth) // 8 + 1] if truth.ndim > 2 else truth, 2, dt, seed=7)
    plain, robust = (shots.separated(shots.comb(), misfit=one).decibels() for one in ("l2", "l1"))
    assert robust > plain - 1


@pytest.mark.parametrize("misfit", ["l2", "l1"])
def test_the_direct_wave_of_the_nearest_shots_of_a_line_is_no_noise(misfit):
    offsets = SPACING * (np.subtract.outer(np.arange(24), np.arange(24)) + 0.5)
    distances = abs(offsets)[..., None]
    direct = (
        8 * (SPACING / 2 / distances) ** 1.5 * ricker(DT * np.arange(96) - 0.04 - distances / 1500)
    )
    line = Shots.fired(reflections(offsets, 96) / 2 + direct, 3)
    found = line.separated(line.comb(), along=(2, 3), misfit=misfit)
    assert not found.says("not our shots")
    assert found.decibels() > 15


def test_noise_that_lasts_for_forty_shots_is_left_out():
    added = swelling((8, 45), (50,), 1000) * (abs(CLOCK - 50) < 20)
    record = RECORD + np.float32(RECORD.std() * added / added[added != 0].std())
    assert SHOTS.separated(record, misfit="l1").decibels() > 12


def land(offset, count=48):
    distances = abs(np.arange(count) - offset)[:, None]
    direct = ricker(np.arange(256) * DT - 0.06 - 0.012 * distances) / (distances + 0.45) ** 1.5
    return 0.2 * reflections(SPACING * (np.arange(count) - offset)) + 30 * direct


@pytest.mark.parametrize("is_combed", [False, True])
def test_spikes_are_left_out_beside_the_source_too(is_combed):
    shots = Shots.fired(land(20), 1.5)
    record, form = shots.record(), shots.comb if is_combed else np.asarray
    spiky = record.copy()
    spiky[50::211] += 10 * record.std() * noise(len(record[50::211]))
    # Combed traces lose the band beside Nyquist, in which a shifted spike rings.
    assert shots.separated(form(spiky), misfit="l1").decibels() > (35 if is_combed else 50)


def test_arrivals_without_a_wavelet_are_no_spikes():
    acquisition = Acquisition(DT * np.rint(SHOTS.times / DT), 512, DT, 0.0, len(CLOCK))
    record = np.float32(swelling((5, 30), (50,), 1000))
    firsts, known = np.rint(SHOTS.times / DT).astype(int), np.ones(len(record), bool)
    ours, others = record.copy(), record.copy()
    ours[firsts + 100 + np.arange(96)] += 5
    others[300::257] += 5
    assert not find_spikes(ours, known, acquisition).any()
    assert decibels(others - record, find_spikes(others, known, acquisition)) > 30


@pytest.mark.parametrize("misfit", ["l2", "l1"])
def test_the_direct_wave_at_the_near_end_of_a_coarse_line_is_no_noise(misfit):
    distances = np.arange(60)[:, None]
    direct = ricker(np.arange(512) * DT - 0.07 - 0.046 * distances) * 2.2 / (distances + 0.7) ** 1.3
    shots = Shots.fired(reflections(SPACING * np.arange(60), 512) / 2 + direct)
    found = shots.separated(shots.comb(), misfit=misfit)
    assert not found.says("not our shots")
    assert found.decibels() > 20


def test_l1_keeps_shots_that_their_neighbours_predict_poorly():
    offsets, sizes = 6 * SPACING * (np.arange(22) - 8), np.random.default_rng(1).normal(size=30)
    arrivals = np.hypot(np.linspace(0.1, 0.7, 30)[:, None], offsets / 1600)
    shots = Shots.fired(np.tensordot(sizes, ricker(DT * np.arange(200) - arrivals[..., None]), 1))
    plain, robust = (
        shots.separated(shots.comb(), misfit=one, check=False).decibels() for one in ("l2", "l1")
    )
    assert robust > plain - 1


def test_noise_is_still_sought_once_the_times_are_corrected():
    cut = SHOTS.at(DT * np.floor(SHOTS.times / DT))
    found = SHOTS.separated(cut.record()[: len(RECORD) - 1] + noise_of("crew")[:-1])
    assert found.says("cut to whole samples")
    assert found.says("not our shots")


def test_loud_noise_is_refused_where_memory_cannot_keep_it_from_spreading(monkeypatch):
    monkeypatch.setattr(noise_check, "_COPIES", 10**9)
    with pytest.raises(rsfdeblend.InputError, match="memory= is too small"):
        SHOTS.separated(RECORD + 3 * noise_of("traffic"))


def test_a_loud_vehicle_is_no_shot_beside_the_receiver():
    assert SHOTS.separated(RECORD + 3 * noise_of("traffic"), misfit="l1").decibels() > 20


@pytest.mark.parametrize("beside", [14, 17])
def test_a_nearest_shot_that_is_loud_to_its_end_is_no_vehicle(beside):
    truth = rsfdeblend.make_survey("hyperbolic", nt=300, nx=48).traces()
    truth += 0.1 * truth.std() * noise(48, 300)
    shots = Shots.fired(truth / (abs(np.arange(48) - beside)[:, None] + 0.3), seed=beside)
    assert shots.separated(shots.record()).decibels() > 17


def test_noise_that_never_ends_is_said_to_stay():
    added = swelling((8, 45), (50,), 1000)
    found = SHOTS.separated(
        RECORD + np.float32(3 * RECORD.std() * added / added.std()), misfit="l1", check=False
    )
    assert found.says("could not be left out")


@pytest.mark.parametrize("beside", [7, 13, 22, 28])
def test_shots_that_are_loud_for_their_offset_at_all_times_keep_their_traces(beside):
    """The power alone gives such a shot's arrivals to the next, or calls it a loud gun."""
    offsets = np.arange(48) - beside
    truth = reflections(SPACING * offsets) / (abs(offsets)[:, None] + 0.3) ** 1.5
    shots = Shots.fired(truth, 3, seed=beside)
    assert shots.separated(shots.record()).decibels() > 19


@pytest.mark.parametrize(("seed", "factor"), [(2, 3), (3, 4)])
def test_ground_roll_that_no_neighbour_predicts_is_no_noise(seed, factor):
    offsets, clock, rng = np.arange(48) - 20, DT * np.arange(384), np.random.default_rng(seed)
    x = abs(offsets)[:, None]
    modes = (ricker(clock - 0.05 - 0.06 * k - 0.004 * (2 + k) * x, 6) for k in range(1, 5))
    roll = sum(rng.normal(size=(48, 1)) * mode for mode in modes) * 0.1 / (x + 1)
    direct = 1.5 * ricker(clock - 0.04 - 0.01 * x, 25) / (x + 0.3) ** 2
    truth = direct + roll + 0.002 * reflections(SPACING * offsets, 384)
    shots = Shots.fired(truth, factor, seed=seed)
    found = shots.separated(shots.record())
    assert not found.says("not our shots")
    assert found.decibels() > 33


def test_frequent_bursts_do_not_vouch_for_each_other():
    """Some lie early in neighbouring ones, as the waves beside a source do."""
    shots, found = Shots.fired(reflections(SPACING * (np.arange(48) - 20), 400)), []
    for seed in range(6):
        record, rng = shots.record(), np.random.default_rng(seed)
        struck = np.convolve(rng.random(len(record)) < 1 / 400, np.ones(10), "same") > 0
        record += np.float32(10 * record.std() * struck * rng.normal(size=len(record)))
        found.append(shots.separated(record, misfit="l1").decibels())
    assert min(found) > 20
