"""sfdeblendqc audits the log, since no separation of one gather shows what a wrong one costs."""

import json

import numpy as np
import pytest

import rsfdeblend
from numerics import DT, decibels, noise
from rsfdeblend import Acquisition, Codes
from rsfdeblend.acquisition.interrupted import Interrupted
from rsfdeblend.acquisition.uncombing import uncombed
from rsfdeblend.rsf import Axis

NT, COUNT = 200, 40
TIME = Axis(NT, 0, DT)
TRUTH = rsfdeblend.make_survey("hyperbolic", nt=NT, nx=COUNT, nr=5, noise=0.005).traces()
TIMES = rsfdeblend.firing_times(COUNT, interval=0.4) + 0.5
ROWS = np.arange(COUNT)


def judged(shell, log, fired=True, logged=slice(None), keys=""):
    """The true dB of sfdeblend's result from combed traces, and the QC's figures and verdict."""
    truth = TRUTH * np.reshape(fired, (-1, 1))
    record = rsfdeblend.blend(truth, TIMES, DT, tref=0)
    combed = np.asarray(rsfdeblend.pseudodeblend(record, log[logged], DT, nt=NT, tref=0))
    clean = np.asarray(rsfdeblend.fourier(combed, log[logged], DT, threads=1, check=False))
    shell.write("combed.rsf", combed, TIME)
    shell.write("clean.rsf", clean, TIME)
    shell.write("t.rsf", log[logged])
    command = f"sfdeblendqc blended=combed.rsf times=t.rsf format=json sample=1 {keys} < clean.rsf"
    found = json.loads(shell.run(command).stdout)
    return decibels(truth[:, logged], clean), found["overall"], found["verdict"]


@pytest.mark.filterwarnings("ignore")
class TestWrongLogs:
    @pytest.mark.parametrize("error", [0.01, -0.15])
    def test_a_wrong_time_is_named_and_costs_what_it_should(self, shell, error):
        true, figures, verdict = judged(shell, TIMES + error * (ROWS == 17))
        assert true < 17
        assert figures["estimated_db"] == pytest.approx(true, abs=2)
        assert verdict["grade"] == "poor"
        assert verdict["text"].startswith("The log does not fit the records: shot 18 came earlier")

    def test_jitter_leaves_no_firm_figure(self, shell):
        true, figures, verdict = judged(shell, TIMES + 0.003 * noise(COUNT))
        assert figures["cautious_db"] < true + 1 < figures["estimated_db"] - 6
        assert verdict["grade"] == "doubtful"
        assert "all times are unsteady by" in verdict["text"]

    def test_a_shot_that_never_fired_is_named(self, shell):
        verdict = judged(shell, TIMES, fired=ROWS != 9)[2]
        assert verdict["grade"] != "good"
        assert "shot 10 never fired" in verdict["text"]

    def test_a_shot_that_the_log_lacks_is_named(self, shell):
        true, figures, verdict = judged(shell, TIMES, logged=ROWS != 25)
        assert figures["cautious_db"] < true + 1
        assert verdict["grade"] != "good"
        assert "an unlogged shot follows shot 25" in verdict["text"]


def test_blended_data_from_a_pipe_are_audited_too(shell):
    _, figures, verdict = judged(shell, TIMES + 0.01 * (ROWS == 17))
    command = "sfdeblendqc blended=<(cat combed.rsf) times=t.rsf format=json sample=1 < clean.rsf"
    found = json.loads(shell.run(command).stdout)
    assert (found["overall"], found["verdict"]) == (figures, verdict)


@pytest.mark.parametrize("kind", ["plain", "pause", "amplitudes", "interrupted"])
def test_combed_traces_give_back_their_recording(kind):
    times = DT * np.rint(TIMES / DT) + 9 * (ROWS > 20) * (kind == "pause")
    codes = Codes(3 * (-1.0) ** ROWS + 1) if kind == "amplitudes" else None
    combing = Acquisition(times, NT, DT, codes=codes)
    if kind == "interrupted":
        spans = np.stack([0 * times, np.minimum(np.diff(times, append=99) - 0.04, 0.5)], -1)
        combing = Interrupted(times, NT, DT, spans)
    traces, recorded = uncombed(combing.data_of(TRUTH), combing, None)
    assert not recorded.combed
    assert traces[0].size > 0.6 * combing.record_size
    assert decibels(recorded.data_of(TRUTH), traces) > 80
