"""Recordings as instruments make them, and traces that cannot be trusted."""

import json

import numpy as np
import pytest

from blended import LINE, NT, Survey, line
from numerics import DT, decibels, noise
from rsfdeblend.methods.fourier import deblend_fourier
from rsfdeblend.rsf import Axis

DEBLEND = "sfdeblend times=t.rsf"
FIRST = 99.7


def save(shell, traces, times=LINE.times, o1=0.0):
    shell.write("in.rsf", np.float32(traces), Axis(np.shape(traces)[-1], o1, DT))
    shell.write("t.rsf", times)


def separated(shell, keys=""):
    done = shell.run(f"{DEBLEND} {keys} < in.rsf > out.rsf")
    return shell.read("out.rsf")[0].squeeze(), done.stderr


@pytest.fixture(scope="module")
def usual():
    return deblend_fourier(*LINE.continuous()).shots


@pytest.mark.parametrize(("length", "step"), [(100, 100), (700, 650)])
def test_chunks_in_any_order_give_the_answer_of_one_trace(shell, usual, length, step):
    starts = np.random.default_rng(0).permutation(FIRST + DT * np.arange(0, 2900, step))
    save(shell, LINE.record(starts, length))
    shell.write("s.rsf", starts)
    found, said = separated(shell, f"starts=s.rsf nt={NT}")
    assert said == ""
    assert decibels(LINE.shots, found) > max(decibels(LINE.shots, usual) - 1, 35)
    assert decibels(usual, found) > 35


def test_two_lines_a_week_apart_fit_a_small_memory(shell):
    week = np.array([[0], [604800.0]])
    survey = Survey(np.stack([LINE.arrivals, LINE.arrivals[::-1]], axis=1), LINE.times + week)
    starts = FIRST + week.ravel()
    save(shell, survey.record(starts, 2900), survey.times)
    shell.write("s.rsf", starts)
    # As one trace, each of the solver's copies of this record would take 600 MB.
    keys = f"starts=s.rsf nt={NT} along=2 threads=1"
    found, _ = shell.result(f"ulimit -v 2000000; {DEBLEND} {keys} < in.rsf")
    assert decibels(survey.shots, found) > 35


def test_the_record_need_not_begin_at_zero(shell):
    save(shell, LINE.record(FIRST, 2900), o1=FIRST - 60)
    assert decibels(LINE.shots, separated(shell, f"nt={NT} tref=60")[0]) > 35


def test_each_receiver_has_its_own_clock(shell):
    skew, drift = np.array([0.0313, -0.05]), np.array([-900.0, 800])
    shown = LINE.times + skew[:, None] + 1e-6 * drift[:, None] * (LINE.times - LINE.times.min())
    records = np.array([Survey(LINE.arrivals, own).record(FIRST, 2900) for own in shown])
    save(shell, records)
    shell.write("skew.rsf", skew)
    shell.write("drift.rsf", drift)
    truth, record = np.array([LINE.shots] * 2), f"tref={FIRST} nt={NT} skew=skew.rsf"
    clocks = f"{record} drift=drift.rsf"
    assert decibels(truth, separated(shell, clocks)[0]) > 35
    assert decibels(truth, separated(shell, record)[0]) < 10
    combed, _ = shell.result(f"sfpseudodeblend times=t.rsf {clocks} < in.rsf")
    assert decibels(np.array([LINE.combed()[0]] * 2), combed) > 20
    shell.write("shots.rsf", np.float32(truth), Axis(NT, 0, DT))
    blended, _ = shell.result(f"sfblend times=t.rsf {clocks} nrec=2900 < shots.rsf")
    assert decibels(records, blended.squeeze()) > 60
    assert "give them to sfpseudodeblend" in shell.refusal(f"{DEBLEND} {clocks} along=2,3 < in.rsf")
    assert "one per receiver (2)" in shell.refusal(f"{DEBLEND} {record} drift=t.rsf < in.rsf")


def test_sfblend_makes_room_for_every_clock(shell):
    save(shell, [LINE.shots] * 2)
    shell.write("skew.rsf", np.array([-0.4, 0.4]))
    keys = "times=t.rsf skew=skew.rsf"
    found, _ = shell.result(f"sfblend {keys} < in.rsf | sfdeblend {keys}")
    assert decibels(np.array([LINE.shots] * 2), found) > 35


def test_shots_outside_the_record_and_times_in_milliseconds_are_reported(shell):
    save(shell, LINE.record(FIRST, 2000))
    assert "of 41 shots fall outside the recording" in separated(shell, f"nt={NT} tref={FIRST}")[1]
    shell.write("t.rsf", 1000 * LINE.times)
    assert "in seconds" in shell.refusal(f"{DEBLEND} nt={NT} tref={FIRST} < in.rsf")


def test_a_wrong_firing_time_is_named_and_corrected(shell):
    save(shell, LINE.combed()[0], LINE.times + 0.02 * (np.arange(41) == 16))
    found, said = separated(shell)
    assert "the time of shot 17 is corrected" in said
    assert decibels(LINE.shots, found) > 35


@pytest.mark.parametrize("fired", [True, False])
def test_dead_traces_are_found_and_filled(shell, fired):
    dead = np.isin(np.arange(41), (8, 19, 30))
    combed = LINE.combed()[1].blending.forward(LINE.shots * (fired | ~dead)[:, None])
    combed[dead] = [[0], [0], [0.5]]
    save(shell, combed)
    found, said = separated(shell)
    assert "3 dead traces" in said
    assert decibels(LINE.shots, found) > 30
    report = shell.run("sfdeblendqc times=t.rsf blended=in.rsf format=json < out.rsf").stdout
    assert json.loads(report)["gathers"][0]["misfit"] < 0.01
    assert decibels(LINE.shots, separated(shell, "dead=live")[0]) < 15


def test_zeros_that_the_neighbours_confirm_are_data(shell):
    silent = (np.arange(41) >= 15) & (np.arange(41) < 25)
    combed = LINE.combed()[1].blending.forward(LINE.shots * ~silent[:, None])
    assert not combed.any(axis=1).all()
    save(shell, combed)
    np.testing.assert_array_equal(separated(shell)[0], separated(shell, "dead=live")[0])


def test_nan_names_its_trace_unless_it_is_masked(shell):
    combed = np.array([LINE.combed()[0]] * 2)
    combed[1, 12, 30], combed[1, 25] = np.nan, np.inf
    save(shell, combed)
    assert "sample 31 of trace 54" in shell.refusal(f"{DEBLEND} < in.rsf > out.rsf")
    shell.write("m.rsf", np.where(np.isfinite(combed).all(axis=-1), 1, 2))
    asked, masked = (separated(shell, keys)[0] for keys in ("masknan=y noise=n.rsf", "mask=m.rsf"))
    assert decibels(LINE.shots, asked[1]) > 30
    np.testing.assert_array_equal(asked, masked)


def test_nan_and_a_dead_chunk_cost_a_recording_only_their_own_samples(shell):
    starts = FIRST + DT * np.arange(0, 2900, 50)
    record = LINE.record(starts, 50)
    record[12, 20:30], record[31] = np.nan, 0
    save(shell, record)
    shell.write("s.rsf", starts)
    assert decibels(LINE.shots, separated(shell, f"starts=s.rsf nt={NT} masknan=y")[0]) > 25


def test_denoising_fills_dead_traces_and_nan(shell):
    shots = LINE.shots.copy()
    shots[10], shots[20, 5] = 0, np.nan
    save(shell, shots)
    shell.run("sfdeblendrank method=rpca masknan=y < in.rsf > out.rsf")
    assert decibels(LINE.shots, shell.read("out.rsf")[0]) > 25


@pytest.mark.parametrize(
    ("keys", "status"), [("mask=m.rsf", 2), ("mask=m.rsf", -1), ("misfit=l1", 1)]
)
def test_a_burst_of_a_thousand_times_the_signal_costs_the_others_under_one_db(shell, keys, status):
    survey = line(100)
    shots = survey.shots + 0.02 * noise(100, NT)  # as field traces, which no filter fits exactly
    acquisition = survey.combed()[1]
    combed = acquisition.blending.forward(shots)
    calm, others = deblend_fourier(combed, acquisition).shots, np.arange(100) != 50
    combed[50, 50:70] += 1000 * noise(20)
    save(shell, combed, survey.times)
    shell.write("m.rsf", np.where(others, 1, status))
    found, _ = separated(shell, keys)
    assert decibels(shots[others], found[others]) > decibels(shots[others], calm[others]) - 1
