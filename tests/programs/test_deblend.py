import numpy as np
import pytest

from numerics import decibels
from rsfdeblend.acquisition.blending import Blending
from rsfdeblend.rsf import Axis

BLEND = "sfblend times=t.rsf < shots.rsf"


def test_a_recording_and_its_combed_traces_separate_alike(shell, small_survey):
    shots, _ = small_survey
    direct, header = shell.result(f"{BLEND} | sfdeblend times=t.rsf")
    combed, _ = shell.result(f"{BLEND} | sfpseudodeblend times=t.rsf | sfdeblend times=t.rsf")
    assert decibels(shots, direct) > 20
    assert decibels(direct, combed) > 35
    assert header.axis(2) == Axis(24, 100, 25, "Shot x", "m")


@pytest.mark.parametrize(
    ("keys", "least"),
    [("effort=fast", 15), ("misfit=l1 window=32,24 niter=40", 18), ("method=fxdecon length=3", 8)],
)
def test_the_options_reach_the_method(shell, small_survey, keys, least):
    shell.run(f"{BLEND} > record.rsf")
    made, _ = shell.result(f"sfdeblend times=t.rsf {keys} < record.rsf")
    assert decibels(small_survey[0], made) > least
    assert decibels(shell.result("sfdeblend times=t.rsf < record.rsf")[0], made) < 60


@pytest.mark.parametrize(
    ("shape", "axes", "keys", "offsets"),
    [
        ((40,), [(-100, 20)], "", lambda x: x),
        ((20, 20), [(500, 20), (400, 20)], "along=2,3", np.subtract),
        ((20, 20), [(500, 20), (100, 20)], "along=2,3 spread=moving", lambda _, offset: offset),
        ((40,), [(0, 1)], "offset=h.rsf", lambda shot: 20 * shot - 100),
    ],
)
def test_nmomedian_takes_offsets_and_times_from_the_header(shell, shape, axes, keys, offsets):
    coordinates = np.meshgrid(
        *(o + d * np.arange(n) for n, (o, d) in zip(shape, axes, strict=True))
    )
    lag = 0.3 + 0.004 * np.arange(100) - np.hypot(0.4, offsets(*coordinates) / 1500)[..., None]
    shots = np.float32(np.exp(-((40 * lag) ** 2)) * np.cos(100 * lag))
    spatial = (Axis(n, o, d) for n, (o, d) in zip(shape, axes, strict=True))
    shell.write("shots.rsf", shots, Axis(100, 0.3, 0.004), *spatial)
    shell.write("h.rsf", offsets(*coordinates))
    shell.write("t.rsf", 0.2 * (np.arange(shape[0]) + np.random.default_rng(0).random(shape[0])))
    made, _ = shell.result(f"{BLEND} | sfdeblend times=t.rsf method=nmomedian vel=1500 {keys}")
    assert decibels(shots, made) > 17


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("method=nmomedian", "give vel="),
        ("vel=1500", "vel= is for method=nmomedian"),
        ("method=fxdecon misfit=l1", "misfit= is for method=fourier"),
        ("window=32,200", "at most 64"),
        ("effort=high", "fast"),
    ],
)
def test_what_cannot_be_honoured_is_refused(shell, small_survey, keys, cause):
    shell.run("sfblend times=t.rsf < shots.rsf > record.rsf")
    assert cause in shell.refusal(f"sfdeblend times=t.rsf {keys} < record.rsf")


@pytest.mark.parametrize("program", ["sfdeblend", "sfdeblendrank"])
def test_the_mobil_gather(shell, shared, program):
    shots = np.load(shared / "data" / "mobil_crg.npy")
    times = 2 * (np.arange(60) + np.random.default_rng(7).uniform(0, 1, 60))
    operator = Blending(times, 1000, 0.004)
    shell.write("combed.rsf", operator.adjoint(operator.forward(shots)), Axis(1000, 0, 0.004))
    shell.write("t.rsf", times)
    assert decibels(shots, shell.result(f"{program} times=t.rsf < combed.rsf")[0]) > 22
