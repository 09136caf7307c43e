"""Gathers that are too large for memory= come out as well as whole ones, or are refused."""

import re

import numpy as np
import pytest

from blended import NT, dithered
from numerics import DT, decibels, events, noise
from rsfdeblend.acquisition.blending import Blending
from rsfdeblend.acquisition.codes import Codes
from rsfdeblend.rsf import Axis
from segy import deliver, on_the_map, stamps

MOST_LOSS = 0.3  # dB


def shots_on(*shape, noisiness=0.01):
    """Two undulating events, and by default noise 30 dB under them."""
    phase = sum(np.sin(place / (9 + 4 * k)) for k, place in enumerate(np.indices(shape)))
    return events([0.13 + 0.015 * phase, 0.33 - 0.02 * phase], NT) + noisiness * noise(*shape, NT)


def from_opposite_ends(*shape):
    """Two vessels, with half of the slowest axis each."""
    half = (shape[0] // 2, *shape[1:])
    slots = np.arange(np.prod(half)).reshape(half)
    slots = np.concatenate([slots, 1.01 * slots[::-1]])
    return NT * DT * (slots + np.random.default_rng(1).uniform(0, 1, shape))


def write_input(shell, data):
    shell.write("in.rsf", data, Axis(data.shape[-1], 0, DT))


def write_combed(shell, shots, times):
    blending = Blending(times, NT, DT)
    shell.write("t.rsf", times)
    write_input(shell, blending.adjoint(blending.forward(shots)))


def least_memory(shell, command):
    line = shell.refusal(f"{command} memory=1MB verb=n")
    assert "even in patches" in line
    return re.search(r"needs (\S+) MB", line)[1]


def in_patches(shell, command):
    """The result with the memory that the refusal names."""
    done = shell.run(f"{command} memory={least_memory(shell, command)} > patches.rsf")
    assert int(re.search(r"in (\d+) overlapping parts", done.stderr)[1]) > 2
    assert "check" not in done.stderr
    return shell.read("patches.rsf")[0]


def assert_as_good(shell, command, truth):
    shell.run(f"{command} > whole.rsf")
    whole, patches = shell.read("whole.rsf")[0], in_patches(shell, command)
    assert decibels(truth, whole) > 20
    assert decibels(truth, patches) > decibels(truth, whole) - MOST_LOSS
    # No seam shows: the worst trace is about as good as it was.
    worst = [np.linalg.norm(truth - one, axis=-1).max() for one in (whole, patches)]
    assert worst[1] < 1.25 * worst[0]
    return patches


def test_a_carpet_of_two_vessels(shell):
    """Without noise, what leaks from the shots outside a patch would show."""
    shots = shots_on(128, 12, noisiness=0)
    write_combed(shell, shots, from_opposite_ends(128, 12))
    patches = assert_as_good(shell, "sfdeblend times=t.rsf noise=n.rsf < in.rsf", shots)
    np.testing.assert_allclose(shell.read("n.rsf")[0] + patches, shell.read("in.rsf")[0], atol=1e-5)


def test_a_line_is_cut_along_its_shots_and_its_receivers(shell):
    shots, times = shots_on(50, 60), dithered(60)
    shell.write("t.rsf", times)
    write_input(shell, Blending(times, NT, DT).forward(shots))
    command = f"sfdeblend times=t.rsf nt={NT} tref={times.min():.17g} along=2,3 < in.rsf"
    assert_as_good(shell, command, shots)


def test_chunks_of_two_drifting_nodes_with_amplitudes_and_masks(shell):
    rng, shots, times = np.random.default_rng(3), shots_on(2, 480), from_opposite_ends(480)
    amplitudes, mask = rng.choice([-1.1, 0.9], 480), np.ones((2, 480), np.float32)
    mask[0, 20::57], mask[1, 33::71] = 0, 0
    starts, skew, drift = 5000 * DT * np.arange(-1, 7), np.array([0.31, -0.5]), np.array([-90, 800])
    chunks = [
        Blending(
            times + ahead + 1e-6 * gain * (times - times.min()), NT, DT, starts, 5000,
            Codes(amplitudes * fired),
        ).forward(own)
        for own, fired, ahead, gain in zip(shots, mask, skew, drift, strict=True)
    ]  # fmt: skip
    files = {"times": times, "starts": starts, "skew": skew, "drift": 1.0 * drift}
    for key, values in (files := files | {"amp": amplitudes, "mask": mask.T}).items():
        shell.write(f"{key}.rsf", values)
    write_input(shell, np.swapaxes(chunks, 0, 1))
    keys = " ".join(f"{key}={key}.rsf" for key in files)
    assert_as_good(shell, f"sfdeblendrank {keys} nt={NT} shotaxis=3 < in.rsf", shots.swapaxes(0, 1))


def test_traces_in_any_order_with_headers(shell):
    shots, times = shots_on(400), (dithered(400) - 100).round(6)
    blending, (sx, sy) = Blending(times, NT, DT), on_the_map(20.0 * np.arange(400), 0)
    order = deliver(
        shell, blending.adjoint(blending.forward(shots)), np.arange(400) % 83 != 40,
        sx=sx, sy=sy, scalco=-100, fldr=np.arange(1, 401), **stamps(times),
    )  # fmt: skip
    command = "sfdeblend tfile=h.rsf fraction=unass2 < field.rsf"
    shell.run(f"{command} > whole.rsf")
    whole = decibels(shots[order], shell.read("whole.rsf")[0])
    assert decibels(shots[order], in_patches(shell, command)) > whole - MOST_LOSS > 10


def test_a_nan_is_named_by_its_place_in_the_file(shell):
    times = dithered(400) - 100
    record = Blending(times, NT, DT, 0.0).forward(shots_on(2, 400))
    record[1, 20_000] = np.nan
    shell.write("t.rsf", times)
    write_input(shell, record)
    command = f"sfdeblend times=t.rsf nt={NT} < in.rsf"
    line = shell.refusal(f"{command} memory={least_memory(shell, command)} verb=n > out.rsf")
    assert "at sample 20001 of trace 2;" in line


@pytest.mark.parametrize(
    "command",
    [
        "sfdeblend times=random.rsf",
        "sfdeblend times=t.rsf window=32,64",
        "sfdeblend times=t.rsf code=code.rsf",
        "sfdeblend times=t.rsf amp=amp.rsf cycle=y",
        "sfdeblendrank times=t.rsf rank=3",
    ],
)
def test_what_patches_would_spoil_is_refused_whole(shell, command):
    write_input(shell, np.zeros((400, NT), np.float32))
    shell.write("t.rsf", dithered(400))
    shell.write("random.rsf", np.random.default_rng(0).permutation(dithered(400)))
    shell.write("amp.rsf", np.array([1.0, -1]))
    shell.write("code.rsf", noise(9), Axis(9, 0, DT))
    assert "MB of memory, but memory=1MB" in shell.refusal(f"{command} memory=1MB < in.rsf")
