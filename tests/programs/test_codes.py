"""amp=, code= and cycle= on the command line."""

import json

import numpy as np
import pytest

from coded import convolved_record, repetitions, signed_amplitudes, sweep
from numerics import DT, assert_adjoint, decibels, events, noise
from rsfdeblend.rsf import Axis

NT, COUNT = 100, 24
CODED = "times=t.rsf amp=a.rsf code=c.rsf"


def write_code(shell, signatures, start=0.0):
    shell.write("c.rsf", np.float32(signatures), Axis(np.shape(signatures)[-1], start, DT))


@pytest.fixture
def pair(shell):
    """Two sources that fire together every 0.48 s, with no dither. Gives their shots."""
    shot = np.arange(COUNT)
    arrivals = [[0.1 + 0.002 * shot, 0.17 + 0.001 * shot], [0.3 - 0.001 * shot, 0.25 + 0 * shot]]
    shots = np.float32(events(arrivals, NT))
    shell.write("shots.rsf", shots, Axis(NT, 0, DT))
    shell.write("t.rsf", np.tile(50 + 0.48 * shot, (2, 1)))
    return shots


def test_blending_convolves_lengthens_the_record_and_combing_is_its_adjoint(shell, pair):
    sweeps = np.array([sweep(300), sweep(300, 100, 2)])
    write_code(shell, sweeps, start=-0.2)
    shell.write("a.rsf", np.float32([2, -0.5]))
    record, header = shell.result(f"sfblend {CODED} < shots.rsf")
    record = record.ravel()
    firsts = np.tile(120 * np.arange(COUNT), (2, 1))
    wanted = convolved_record(pair, firsts, (sweeps * [[2], [-0.5]])[:, None])
    assert decibels(wanted, record) > 100
    assert header.real("tref") == pytest.approx(49.8)

    other = noise(len(record))
    shell.write("other.rsf", other, Axis(len(other), 0, DT))
    combed, _ = shell.result(f"sfpseudodeblend {CODED} nt={NT} tref=49.8 < other.rsf")
    assert_adjoint(pair, record, other, combed)


def test_a_coded_survey_is_separated_from_its_recording_and_from_combed_traces(shell, small_survey):
    shots, _ = small_survey
    write_code(shell, repetitions(COUNT), start=-0.04)
    shell.write("a.rsf", np.float32(signed_amplitudes(COUNT)))
    shell.run(f"sfblend {CODED} < shots.rsf > record.rsf")
    clean, header = shell.result(f"sfdeblend {CODED} noise=noise.rsf < record.rsf")
    assert decibels(shots, clean) > 25
    assert header.integer("blend_amp") == header.integer("blend_code") == 0
    assert np.isfinite(shell.read("noise.rsf")[0]).all()

    shell.run(f"sfblend adj=y {CODED} < record.rsf > combed.rsf")
    assert decibels(shots, shell.result(f"sfdeblendrank {CODED} < combed.rsf")[0]) > 25
    done = shell.run(f"sfdeblendqc {CODED} blended=combed.rsf format=json < shots.rsf")
    assert done.stderr == ""
    assert json.loads(done.stdout)["overall"]["misfit"] < 1e-3


def test_apparition_needs_no_dither_and_a_forgotten_code_is_refused(shell, pair):
    write_code(shell, np.eye(4)[[[0, 0], [0, 3]]])
    shell.run("sfblend times=t.rsf code=c.rsf cycle=y < shots.rsf > record.rsf")
    clean, _ = shell.result("sfdeblend times=t.rsf code=c.rsf cycle=y along=2 < record.rsf")
    assert decibels(pair, clean) > 20
    assert "blended with code=" in shell.refusal("sfdeblend times=t.rsf along=2 < record.rsf")
    warnings = shell.run("sfdeblend times=t.rsf along=2 check=n < record.rsf").stderr
    assert "was blended with code=" in warnings
    assert "too little dither" in warnings


def test_one_signature_for_all_is_no_substitute_for_dither(shell, pair):
    write_code(shell, sweep(50))
    keys = "times=t.rsf code=c.rsf"
    done = shell.run(f"sfblend {keys} < shots.rsf | sfdeblend {keys} along=2 niter=1")
    assert "too little dither" in done.stderr


@pytest.mark.parametrize(
    ("code", "interval", "words"),
    [
        (np.ones((23, 5)), DT, "holds 23 signatures, but there are 24 x 2 shots"),
        (np.ones(5), 0.002, "d1=0.002"),
        (np.zeros(5), DT, "only zeros"),
        (np.full(5, np.nan), DT, "NaN"),
    ],
)
def test_a_bad_code_gets_one_line(shell, pair, code, interval, words):
    shell.write("c.rsf", np.float32(code), Axis(5, 0, interval))
    assert words in shell.refusal("sfblend times=t.rsf code=c.rsf < shots.rsf")


def test_a_code_too_long_for_memory_is_refused_before_it_is_read(shell, pair):
    (shell.folder / "c.rsf").write_text(f"n1=20000000 d1={DT} data_format=native_float in=c.bin\n")
    with (shell.folder / "c.bin").open("wb") as samples:
        samples.truncate(80_000_000)
    line = shell.refusal("ulimit -v 2000000; sfblend times=t.rsf code=c.rsf < shots.rsf")
    assert "shorten the signatures" in line


def test_codes_without_firing_times_are_refused(shell, pair):
    shell.write("a.rsf", np.float32([1, -1]))
    assert "needs firing times" in shell.refusal("sfdeblendrank method=rpca amp=a.rsf < shots.rsf")
