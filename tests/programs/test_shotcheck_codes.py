"""sfshotcheck on shots with amplitudes and signatures."""

import numpy as np
import pytest

import rsfdeblend
from coded import repetitions, signed_amplitudes, sweep
from numerics import DT, decibels
from rsfdeblend import InputError
from rsfdeblend.acquisition.blending import Blending
from rsfdeblend.acquisition.codes import Codes
from rsfdeblend.rsf import Axis
from rsfdeblend.tape.fields import KEYS

pytestmark = pytest.mark.filterwarnings("error")

NT, SHOTS = 256, 60
TRUTH = rsfdeblend.make_survey("hyperbolic", nx=SHOTS, nt=NT, nr=4).traces()
DITHERED = np.arange(SHOTS) + np.random.default_rng(3).uniform(-0.4, 0.4, SHOTS)
TIMES = 3 + 0.5 * DITHERED
ERRORS = np.zeros(SHOTS)
ERRORS[[10, 40]] = 0.07, -0.3
SWEEP = np.float32(sweep(400, 4, 80))
CODES = {
    "polarities": {"amp": signed_amplitudes(SHOTS)},
    "one sweep": {"code": SWEEP},
    "two fleets": {"code": np.resize([SWEEP, SWEEP[::-1]], (SHOTS, len(SWEEP)))},
    "repetitions": {"code": np.float32(repetitions(SHOTS, length=100))},
}


def recorded(keys, times=TIMES, truth=TRUTH):
    codes, length = Codes(keys.get("amp"), keys.get("code")), round(times.max() / DT) + 1000
    return Blending(times, NT, DT, np.array(0.0), length, codes).forward(truth)


def checked(record, log, **keys):
    return rsfdeblend.shotcheck(record, log, DT, nt=NT, tref=0, threads=1, **keys)


@pytest.mark.parametrize("name", CODES)
def test_wrong_times_are_mended_and_no_others_move(name):
    found = checked(recorded(CODES[name]), TIMES + 18 + ERRORS, **CODES[name])
    assert (abs(found - TIMES) < np.where(ERRORS, DT / 2, 1e-9)).all()


def test_the_side_lobes_of_a_sweep_are_no_early_arrivals():
    times = 3 + 2.5 * DITHERED
    found = checked(recorded({"code": SWEEP}, times, TRUTH[0]), times + 18, code=SWEEP)
    np.testing.assert_allclose(found, times, rtol=0, atol=1e-9)


def test_shifted_rows_of_a_vibrator_go_back():
    log = np.r_[TIMES[1:], TIMES[-1] + 0.5]
    found = checked(recorded({"code": SWEEP}, truth=TRUTH[0]), log, code=SWEEP)
    np.testing.assert_allclose(found, TIMES, rtol=0, atol=DT / 2)


def test_the_codes_of_sfblend_are_asked_for():
    record = rsfdeblend.blend(TRUTH[0], TIMES, DT, code=SWEEP)
    with pytest.raises(InputError, match="blended with code=; give the same"):
        rsfdeblend.shotcheck(record, TIMES)
    found = rsfdeblend.shotcheck(record, TIMES + 0.06, code=SWEEP)
    np.testing.assert_allclose(found, TIMES, rtol=0, atol=1e-6)


def test_combed_traces_need_one_signature():
    keys = CODES["polarities"] | CODES["one sweep"]
    combed = rsfdeblend.pseudodeblend(recorded(keys), TIMES + ERRORS, DT, nt=NT, tref=0, **keys)
    with pytest.warns(UserWarning, match="than these; comb the recording anew"):
        found = rsfdeblend.shotcheck(combed, TIMES + ERRORS, **keys)
    assert (abs(found - TIMES) <= np.where(ERRORS, DT / 2, 0)).all()
    with pytest.raises(InputError, match="several signatures"):
        rsfdeblend.shotcheck(combed, TIMES, **CODES["two fleets"])


def test_a_shot_with_no_amplitude_is_no_finding():
    keys = {"amp": np.float32(np.arange(SHOTS) != 20)}
    assert not checked(recorded(keys), TIMES, changes=True, **keys).outputs["changes"][..., 0].any()


def test_a_delivery_of_vibrators_separates_with_the_written_files(shell):
    fired = TRUTH[0] * np.float32(np.arange(SHOTS) != 20)[:, None]
    record = recorded({"code": SWEEP}, truth=fired)
    table = np.zeros((1, len(KEYS)), np.int32)
    for key, value in {"year": 2025, "day": 121, "timbas": 4, "gx": 200, "dt": 4000}.items():
        table[:, KEYS.index(key)] = value
    shell.write("node.rsf", record, Axis(record.size, 0, DT))
    shell.write("h.rsf", table)
    shell.write("sweep.rsf", SWEEP, Axis(SWEEP.size, 0, DT))
    rows = (f"2025-05-01T00:00:{t:09.6f},{12.5 * k},0\n" for k, t in enumerate(TIMES + 18))
    (shell.folder / "log.csv").write_text("Time,X,Y\n" + "".join(rows))
    given = f"tfile=h.rsf nt={NT} code=sweep.rsf threads=1 < node.rsf"
    done = shell.run(f"sfshotcheck {given} times=log.csv olog=o.csv omask=m.rsf > t.rsf")
    assert "row 21" in done.stderr
    shell.run(f"sfdeblend {given} times=o.csv mask=m.rsf > clean.rsf")
    assert decibels(TRUTH[0], shell.read("clean.rsf")[0]) > 18
