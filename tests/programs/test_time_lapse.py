"""reference=, lapse=y and the NRMS, on surveys whose differences are known."""

import csv
import json

import numpy as np
import pytest

import rsfdeblend
from numerics import decibels
from rsfdeblend import Dataset, InputError
from rsfdeblend.apps import deblend
from rsfdeblend.errors import DivergenceError
from rsfdeblend.rsf import Axis

NT, DT, SHOTS = 256, 0.004, 64
AXES = Axis(NT, 0, DT), Axis(SHOTS, 0, 12.5)
NOT_USED = "reference= does not predict"


def wavelets(arrivals, nt=NT):
    phase = (np.pi * 25 * (np.arange(nt) * DT - arrivals[..., None])) ** 2
    return ((1 - 2 * phase) * np.exp(-phase)).astype(np.float32)


def earth(seed=0, shots=SHOTS):
    """Reflections that are rough from shot to shot, as real ones are. That limits a separation."""
    random, x = np.random.default_rng(seed), np.linspace(-1, 1, shots)
    arrivals = random.uniform(0.15, 0.8, (12, 1)) + random.uniform(0, 0.06, (12, 1)) * x**2
    arrivals += 0.0008 * random.normal(size=arrivals.shape)
    strengths = random.normal(size=(12, 1, 1)) * (1 + 0.1 * random.normal(size=(12, shots, 1)))
    return np.float32((strengths * wavelets(arrivals)).sum(axis=0))


def fired(seed, shots=SHOTS):
    return 0.5 * (np.arange(shots) + np.random.default_rng(seed).random(shots))


def delayed(shots, samples):
    turns = np.fft.rfftfreq(2 * NT) * np.reshape(samples, (-1, 1))
    spectra = np.fft.rfft(shots, 2 * NT) * np.exp(-2j * np.pi * turns)
    return np.float32(np.fft.irfft(spectra)[..., :NT])


def shot_again(shots, seed=3):
    """With a gain and a static for each trace."""
    gains, statics = np.random.default_rng(seed).normal(size=(2, len(shots), 1))
    return delayed(shots * (1 + 0.1 * gains), 0.3 * statics)


def noise(level, seed):
    white = np.random.default_rng(seed).normal(size=BASE.shape)
    coloured = np.fft.irfft(np.fft.rfft(white) * abs(np.fft.rfft(wavelets(np.array(0.5)))))
    return np.float32(level * BASE.std() / coloured.std() * coloured)


def combed(shots, times):
    return rsfdeblend.Acquisition(times, NT, DT).data_of(shots)


def separated(shots, method=rsfdeblend.fourier, **keys):
    return method(Dataset(combed(shots, TIMES), spacing=(12.5, DT)), TIMES, **keys)


def share_of(part, within):
    return float(np.vdot(part, within) / np.vdot(part, part))


BASE, TIMES, BASE_TIMES = earth(), fired(1), fired(2)
TAPER = np.float32(np.exp(-(np.linspace(-2.5, 2.5, SHOTS) ** 4)))[:, None]
BRIGHTER = np.float32(0.1 * BASE * TAPER * np.exp(-(((np.arange(NT) - 150) / 40) ** 4)))
NEW_EVENT = np.float32(0.1 * abs(BASE).max() * TAPER * wavelets(np.linspace(0.5, 0.62, SHOTS)))
MONITOR = shot_again(BASE + BRIGHTER)


@pytest.fixture(scope="module")
def unaided():
    return decibels(MONITOR, separated(MONITOR))


@pytest.mark.parametrize(
    "reference",
    [BASE, -1e6 * BASE, 1e-12 * delayed(BASE, -11.4), BASE + 0.4 * delayed(BASE, 2)],
    ids=["same", "reversed", "early", "other wavelet"],
)
def test_a_reference_is_matched_and_the_change_is_kept(reference, unaided):
    result = separated(MONITOR, reference=reference)
    assert decibels(MONITOR, result) > unaided + 18
    change = shot_again(BRIGHTER)
    assert share_of(change, result - shot_again(BASE)) == pytest.approx(1, abs=0.03)
    assert "reference= is used with a weight of" in " ".join(result.notes)


@pytest.mark.parametrize(
    "reference",
    [
        *(earth(5), np.random.default_rng(0).permutation(BASE), noise(1, 0), 0 * BASE),
        *(0 * BASE + 1, combed(MONITOR, TIMES)),
    ],
    ids=["another line", "shuffled", "noise", "zeros", "constant", "the input"],
)
def test_a_reference_that_does_not_fit_changes_nothing(reference):
    with pytest.warns(UserWarning, match=NOT_USED):
        result = separated(MONITOR, reference=reference)
    np.testing.assert_array_equal(result, separated(MONITOR))


FIRST_HALF = (np.arange(SHOTS) < SHOTS // 2)[:, None]
FLAWED = {
    **{f"noise of {level}": BASE + noise(level, 1) for level in (0.03, 0.1, 0.2, 0.4, 1)},
    "half of another line": np.where(FIRST_HALF, BASE, earth(5)),
    "half noisy": BASE + FIRST_HALF * noise(0.5, 1),
    "late part wrong": np.where(np.arange(NT) < 128, BASE, earth(5)),
    "a shot off": np.roll(BASE, 1, axis=0),
    "dead traces": BASE * (np.arange(SHOTS) % 5 > 0)[:, None],
    "far off in time": delayed(BASE, 120),
    "burst": BASE + 1000 * (np.arange(BASE.size) == 5000).reshape(BASE.shape),
}


@pytest.mark.filterwarnings(f"ignore:.*{NOT_USED}")
@pytest.mark.parametrize("flaw", FLAWED)
def test_a_flawed_reference_does_no_harm(flaw, unaided):
    assert decibels(MONITOR, separated(MONITOR, reference=FLAWED[flaw])) >= unaided - 0.05


def test_a_difference_that_diverges_leaves_the_result_without_the_reference(monkeypatch):
    plain, method = separated(MONITOR), deblend.by_fourier

    def diverging(options, gather):
        if abs(gather.data).max() < 0.5 * abs(MONITOR).max():
            raise DivergenceError("it diverges")
        return method(options, gather)

    monkeypatch.setattr(deblend, "by_fourier", diverging)
    with pytest.warns(UserWarning, match="the difference from reference= diverges"):
        result = separated(MONITOR, reference=BASE)
    np.testing.assert_array_equal(result, plain)
    assert "is used" not in " ".join(result.notes)


@pytest.mark.parametrize(("seed", "apex", "power"), [(0, 20.2, 1), (3, 30.5, 2)])
def test_a_neighbours_copy_does_not_spoil_a_gather_that_a_few_traces_swamp(seed, apex, power):
    shots = np.float32(earth(seed) / (abs(np.arange(SHOTS) - apex) + 0.3)[:, None] ** power)
    with pytest.warns(UserWarning, match=NOT_USED):
        result = separated(shots, reference=np.roll(shots, 1, axis=0))
    np.testing.assert_array_equal(result, separated(shots))


def test_an_event_of_the_reference_alone_is_not_printed_on_the_result(unaided):
    event = 5 * NEW_EVENT
    result = separated(BASE, reference=BASE + event)
    assert abs(share_of(event, result - BASE)) < 0.01
    assert decibels(BASE, result) > unaided + 5


@pytest.mark.parametrize(
    ("method", "keys"),
    [
        ("fourier", {"misfit": "l1"}),
        ("fxdecon", {}),
        ("nmomedian", {"vel": 3000}),
        ("ssa", {}),
        ("stolt", {}),
        ("radon", {"type": "parabolic"}),
        ("hybrid", {"parts": "curvelet"}),
    ],
)
def test_every_method_takes_a_reference(method, keys, unaided):
    result = separated(MONITOR, getattr(rsfdeblend, method), reference=BASE, **keys)
    assert decibels(MONITOR, result) > unaided + (8 if keys.get("misfit") else 15)


def test_the_iterations_and_the_remainders_are_those_of_whole_shots():
    seen = []
    result = separated(
        MONITOR, reference=BASE, noise=True, leftout=True, callback=lambda _, x: seen.append(x)
    )
    assert min(decibels(MONITOR, one) for one in seen) > 30
    np.testing.assert_allclose(result + result.outputs["noise"], combed(MONITOR, TIMES), atol=1e-4)
    assert abs(result.outputs["leftout"]).max() < 0.01 * abs(MONITOR).max()


def test_missing_and_lost_shots_are_filled_better():
    mask = np.ones(SHOTS, int)
    mask[[10, 30]], mask[45] = 0, 2
    data = combed(BASE * (mask != 0)[:, None], TIMES) * (mask == 1)[:, None]
    plain, helped = (
        decibels(BASE, rsfdeblend.fourier(data, TIMES, DT, mask=mask, reference=one))
        for one in (None, BASE)
    )
    assert helped > plain + 8


@pytest.mark.parametrize("is_combed", [False, True])
@pytest.mark.parametrize("key", ["amp", "code"])
def test_a_reference_goes_with_codes(key, is_combed):
    random = np.random.default_rng(0)
    codes = {"amp": random.choice([-1, 0.7, 1], SHOTS), "code": random.normal(size=(SHOTS, 12))}
    keys = {key: np.float32(codes[key])}
    data = rsfdeblend.blend(MONITOR, TIMES, DT, **keys)
    if is_combed:
        data = rsfdeblend.pseudodeblend(data, TIMES, **keys)
    plain, helped = (
        decibels(MONITOR, rsfdeblend.fourier(data, TIMES, reference=one, **keys))
        for one in (None, BASE)
    )
    assert helped > plain + 10


def test_with_a_pilot_the_reference_is_correlated():
    t = DT * np.arange(250)
    taper = np.minimum(1, np.minimum(t, t[::-1]) / 0.1)
    sweep = np.float32(taper * np.sin(2 * np.pi * (5 * t + 35 * t**2)))
    klauder = np.correlate(sweep, sweep, "full")
    base, monitor = (
        np.float32([np.convolve(trace, klauder)[249 : 249 + NT] for trace in one])
        for one in (BASE, MONITOR)
    )
    record = rsfdeblend.blend(MONITOR, TIMES, DT, code=sweep)
    plain, helped = (
        decibels(monitor, rsfdeblend.fourier(record, TIMES, pilot=sweep, code=sweep, reference=one))
        for one in (None, base)
    )
    assert helped > plain + 10


@pytest.mark.slow
def test_a_vibroseis_crew_with_positions_gains_from_its_reference(shell):
    shell.run(
        "sfblendsynth kind=vibroseis nx=64 nr=1 nt=300 sweep=4 fleets=3 vibrators=2 orecord=in.sgy "
        "olog=day.vaps opilot=sweep.sgy oforce=forces.sgy ocorrelated=true.sgy > earth.rsf"
    )
    keys = "tape=in.sgy times=day.vaps pilot=sweep.sgy code=forces.sgy nt=300 otape=out.sgy"
    judge = "sfdeblendqc tape=out.sgy true=true.sgy format=json"
    plain, helped = (
        json.loads(shell.run(f"sfdeblend {keys} {more} && {judge}").stdout)["overall"]["db"]
        for more in ("", "reference=true.sgy")
    )
    assert helped > plain + 1


def test_a_reference_goes_with_true_positions():
    order = np.random.default_rng(0).permutation(SHOTS)
    keys = {"sx": 12.5 * order + np.random.default_rng(1).uniform(-3, 3, SHOTS)}
    data, times = combed(MONITOR, TIMES)[order], TIMES[order]
    plain, helped = (
        decibels(MONITOR[order], rsfdeblend.fourier(data, times, DT, reference=one, **keys))
        for one in (None, BASE[order])
    )
    assert helped > plain + 15


@pytest.mark.parametrize(
    ("method", "keys", "cause"),
    [
        ("fourier", {"reference": BASE[1:]}, "the result will have"),
        ("fourier", {"reference": BASE * np.nan}, "NaN"),
        ("stolt", {"reference": BASE, "model": True}, "only the difference"),
        ("stolt", {"reference": BASE, "adj": True}, "adj="),
        ("fourier", {"lapse": True}, "needs two surveys"),
        ("fxdecon", {"lapse": True}, "is for method=fourier"),
    ],
)
def test_what_cannot_be_right_is_refused(method, keys, cause):
    with pytest.raises(InputError, match=cause):
        separated(MONITOR, getattr(rsfdeblend, method), **keys)


def test_a_reference_needs_times():
    with pytest.raises(InputError, match="needs firing times"):
        separated(MONITOR, lambda data, _, **keys: rsfdeblend.radon(data, **keys), reference=BASE)


@pytest.fixture
def nodes(shell):
    """Two receivers' monitor, and their base."""
    base = np.stack([BASE, earth(7)])
    monitor = np.stack([shot_again(one) for one in base])
    for name, shots in ("base", base), ("monitor", monitor), ("in", combed(monitor, TIMES)):
        shell.write(f"{name}.rsf", shots, *AXES)
    shell.write("t.rsf", TIMES)
    return monitor


def test_threads_and_checkpoints_change_nothing_but_another_reference_does(shell, nodes):
    command = "sfdeblend times=t.rsf reference=base.rsf verb=n < in.rsf"
    result, _ = shell.result(f"{command} threads=1")
    assert decibels(nodes, result) > 45
    np.testing.assert_array_equal(shell.result(f"{command} threads=2 checkpoint=k")[0], result)
    shell.write("base.rsf", nodes, *AXES)
    assert "reference" in shell.refusal(f"{command} checkpoint=k")


@pytest.mark.slow
def test_a_cluster_reads_the_reference(shell, nodes):
    pytest.importorskip("distributed")
    command = "sfdeblend times=t.rsf reference=base.rsf verb=n workers=1 < in.rsf"
    assert decibels(nodes, shell.result(command)[0]) > 45


def test_segy_is_put_in_the_order_of_the_result(shell, unaided):
    pytest.importorskip("segyio")
    from segy import read_segy, write_segy

    shot = np.arange(SHOTS)
    for name, traces, order in ("in", combed(MONITOR, TIMES), shot), ("base", BASE, shot[::-1]):
        keys = {"fldr": order + 1, "sx": 25 * order, "gx": 0 * order + 400, "tracf": 0 * order + 1}
        write_segy(shell.folder / f"{name}.sgy", traces[order], **keys)
    shell.write("t.rsf", TIMES)
    shell.run("sfdeblend tape=in.sgy times=t.rsf reference=base.sgy otape=clean.sgy")
    result = read_segy(shell.folder / "clean.sgy")[0]
    assert decibels(MONITOR, result) > unaided + 18
    report = json.loads(shell.run("sfdeblendqc tape=clean.sgy base=base.sgy format=json").stdout)
    assert report["overall"]["nrms"] == pytest.approx(rsfdeblend.nrms(BASE, result))


@pytest.mark.slow
@pytest.mark.parametrize("keys", ["reference=base.rsf", "lapse=y"])
def test_patches_keep_the_gain(shell, keys):
    count = 1600
    base, times = earth(shots=count), np.stack([fired(1, count), 2000 + fired(2, count)])
    shots = np.stack([base, shot_again(base)])
    if keys != "lapse=y":
        shots, times = shots[1], times[1]
    for name, array in ("base", base), ("in", combed(shots, times)):
        shell.write(f"{name}.rsf", array, AXES[0])
    shell.write("t.rsf", times)
    plain, _ = shell.result("sfdeblend times=t.rsf along=2 verb=n < in.rsf")
    done = shell.run(f"sfdeblend times=t.rsf {keys} memory=275MB < in.rsf > out.rsf")
    assert "patches" in done.stderr
    assert decibels(shots, shell.read("out.rsf")[0]) > decibels(shots, plain) + 8


def jointly(base, monitor, **keys):
    """Both clocks begin at zero."""
    result = rsfdeblend.fourier(
        combed(base, BASE_TIMES), BASE_TIMES, DT,
        data2=combed(monitor, TIMES), times2=TIMES, out2=True, lapse=True, **keys,
    )  # fmt: skip
    return result, result.outputs["out2"]


def apart(base, monitor):
    return rsfdeblend.fourier(combed(base, BASE_TIMES), BASE_TIMES, DT), separated(monitor)


def test_equal_surveys_come_out_equal():
    base, monitor = jointly(BASE, BASE)
    assert rsfdeblend.nrms(base, monitor) < 2 < 6 < rsfdeblend.nrms(*apart(BASE, BASE))
    assert "separated jointly" in " ".join(base.notes)


@pytest.mark.parametrize("change", [BRIGHTER, NEW_EVENT, delayed(BASE, 0.2 * TAPER) - BASE])
def test_a_change_survives(change):
    base, monitor = jointly(BASE, BASE + change)
    assert share_of(change, monitor - base) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("monitor", [MONITOR, -3 * delayed(BASE, 5.4)])
def test_each_survey_keeps_its_gains_and_statics(monitor):
    for truth, joint, alone in zip(
        (BASE, monitor), jointly(BASE, monitor), apart(BASE, monitor), strict=True
    ):
        assert decibels(truth, joint) > decibels(truth, alone) + 6


def test_noise_that_does_not_repeat_sets_the_floor():
    surveys = BASE + noise(0.03, 1), BASE + noise(0.03, 2)
    floor = rsfdeblend.nrms(*surveys)
    assert 0.6 * floor < rsfdeblend.nrms(*jointly(*surveys)) < floor  # some passes for common
    assert rsfdeblend.nrms(*apart(*surveys)) > 1.5 * floor


@pytest.mark.parametrize("monitor", [earth(5), np.roll(BASE, 1, axis=0), 0 * BASE])
def test_unlike_surveys_are_not_made_alike(monitor):
    base, other = jointly(BASE, monitor)
    assert "separated apart" in " ".join(base.notes)
    assert decibels(BASE, base) > decibels(BASE, apart(BASE, BASE)[0]) - 1
    assert rsfdeblend.nrms(base, other) > 0.9 * rsfdeblend.nrms(BASE, monitor)


def test_a_noisy_monitor_does_not_spoil_a_clean_base():
    for level in 0.2, 0.4:
        monitor = BASE + noise(level, 1)
        joint, alone = (decibels(BASE, how(BASE, monitor)[0]) for how in (jointly, apart))
        assert joint > alone - 0.5


def test_three_surveys_on_an_axis_of_a_recording_with_a_missing_shot():
    times = np.stack([fired(k) + 40 * k for k in range(3)])
    shots, mask = np.stack([BASE, BASE + BRIGHTER, BASE + 2 * BRIGHTER]), np.ones(times.shape, int)
    mask[1, 20] = 0
    record = rsfdeblend.blend(np.float32(shots * mask[..., None]), times, DT)
    result = rsfdeblend.fourier(record, times, lapse=True, mask=mask)
    assert decibels(shots, result) > 35
    assert share_of(2 * BRIGHTER, result[2] - result[0]) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("key", ["amp", "code", "misfit"])
def test_surveys_go_with_codes_and_with_bursts(key):
    random, times = np.random.default_rng(0), np.stack([BASE_TIMES, 40 + TIMES])
    shots = np.stack([BASE, BASE + BRIGHTER])
    values = {"amp": random.choice([-1, 0.7, 1], times.shape), "code": random.normal(size=12)}
    keys = {key: np.float32(values[key])} if key in values else {}
    record = rsfdeblend.blend(shots, times, DT, **keys)
    if not keys:
        keys, bursts = {"misfit": "l1"}, random.integers(record.size - 8, size=(12, 1))
        record[..., bursts + np.arange(8)] += 20 * random.normal(size=(12, 8))
    joint = rsfdeblend.fourier(record, times, lapse=True, **keys)
    alone = rsfdeblend.fourier(record, times, along=2, **keys)
    assert rsfdeblend.nrms(joint[0], joint[1] - BRIGHTER) < 0.5 * rsfdeblend.nrms(
        alone[0], alone[1] - BRIGHTER
    )
    assert share_of(BRIGHTER, joint[1] - joint[0]) == pytest.approx(1, abs=0.1)


def test_surveys_that_share_a_recording_are_refused():
    times = np.stack([TIMES, BASE_TIMES])
    with pytest.raises(InputError, match="recorded apart"):
        rsfdeblend.fourier(rsfdeblend.blend(np.stack([BASE, BASE]), times, DT), times, lapse=True)


def test_the_nrms_of_known_pairs():
    assert rsfdeblend.nrms(BASE, BASE) == rsfdeblend.nrms(0 * BASE, 0 * BASE) == 0
    assert rsfdeblend.nrms(BASE, -BASE) == rsfdeblend.nrms(BASE, 0 * BASE) == 200
    assert rsfdeblend.nrms(noise(1, 1), noise(1, 2)) == pytest.approx(141, abs=4)
    figures = rsfdeblend.assess(3 * BASE, DT, base=BASE).tally.figures()
    assert figures == {"nrms": pytest.approx(100)}


def test_the_report_has_the_nrms_by_gather_shot_and_time(shell):
    base = np.ones((2, 4, 8), np.float32)
    monitor = base.copy()
    monitor[1, :, 4:] = 3
    for name, shots in ("base", base), ("monitor", monitor):
        shell.write(f"{name}.rsf", shots, Axis(8, 0, DT))
    command = "sfdeblendqc base=base.rsf windows=2 tmin=0.016 < monitor.rsf"
    report = json.loads(shell.run(f"{command} format=json csv=qc.csv json=qc.json").stdout)
    second, late = 200 * 2**0.5 / (1 + 5**0.5), pytest.approx(200 * 2**0.5 / (1 + 5**0.5))
    overall = 200 / (1 + 3**0.5)
    assert [one["nrms"] for one in report["gathers"]] == pytest.approx([0, second])
    assert [one["nrms"] for one in report["windows"]] == [0, late]
    assert report["window"]["nrms"] == late
    assert report["overall"]["nrms"] == pytest.approx(overall)
    assert f"{overall:.2f}" in shell.run(command).stdout.decode()
    with (shell.folder / "qc.csv").open() as stream:
        shots = [float(row["nrms"]) for row in csv.DictReader(stream) if row["kind"] == "shot"]
    assert shots == pytest.approx([overall] * 4)
    assert json.loads((shell.folder / "qc.json").read_text())["worst_gathers"][0] == 2
    shell.run(f"{command} true=base.rsf html=qc.html")
    assert "NRMS (%)" in (shell.folder / "qc.html").read_text()
    shell.write("base.rsf", base[:, 1:], Axis(8, 0, DT))
    assert "compare data of one shape" in shell.refusal(command)
