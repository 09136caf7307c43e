"""sfshotcheck: the faults of a log as a whole, the receivers' clocks, and the files it writes."""

import csv
import io
from contextlib import suppress
from datetime import timedelta
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest

import crews
import rsfdeblend
from field import delivery, said
from numerics import decibels
from rsfdeblend import InputError
from rsfdeblend.acquisition.blending import Blending
from rsfdeblend.methods.audit.auditing import choose_stations
from rsfdeblend.methods.audit.runs import Log
from rsfdeblend.methods.audit.station import Station
from rsfdeblend.rsf import Axis
from rsfdeblend.tape.fields import KEYS

pytestmark = pytest.mark.filterwarnings("error")

NT, DT, SHOTS = 250, 0.004, 48
LENGTH = 7000  # samples of a recording
X = 10.0 * np.arange(SHOTS)
TIMES = 2 + 0.5 * (np.arange(SHOTS) + np.random.default_rng(3).uniform(-0.4, 0.4, SHOTS))
NOON = np.datetime64("2025-05-01T12:00:00", "us")


@cache
def shots(receiver=0.0, events=(0.25, 0.45, 0.7)):
    arrivals = np.hypot(np.array(events)[:, None], (X - 200 - receiver) / 2000)
    square = (np.pi * 25 * (DT * np.arange(NT) - arrivals[..., None])) ** 2
    return np.float32(((1 - 2 * square) * np.exp(-square)).sum(axis=0))


def recorded(traces, times=TIMES):
    return Blending(times, NT, DT, np.array(0.0), LENGTH).forward(traces)


RECORD = recorded(shots())


def checked(times, record=RECORD, **keys):
    return rsfdeblend.shotcheck(record, times, DT, **{"nt": NT, "tref": 0} | keys)


def separated(times, record=RECORD, **keys):
    return rsfdeblend.fourier(record, times, DT, **{"nt": NT, "tref": 0} | keys)


def test_right_times_keep_every_digit():
    found = checked(TIMES + 1.7e9, tref=1.7e9, omask=True, changes=True)
    np.testing.assert_array_equal(found, TIMES + 1.7e9)
    assert found.dtype == np.float64
    assert found.outputs["omask"].all()
    assert not found.outputs["changes"][..., 0].any()
    assert "no time is changed" in found.notes[-1]


@pytest.mark.parametrize("offset", [18, -18, 37, 3600, -5.5 * 3600, 7200 + 18])
def test_leap_seconds_and_zones_are_exact(offset):
    found = checked(TIMES + offset)
    np.testing.assert_allclose(found, TIMES, rtol=0, atol=1e-9)
    assert f"{-offset:+g} s" in found.notes[-1]


def test_a_zone_is_found_in_a_recording_too_long_to_scan():
    starts = np.array([-40000.0, 0.0, 40000.0])
    noise = np.random.default_rng(0).normal(0, 0.05, (3, LENGTH))
    record = np.float32(noise + [[0], [1], [0]] * RECORD)
    found = rsfdeblend.shotcheck(record, TIMES - 3 * 3600, DT, nt=NT, starts=starts)
    np.testing.assert_allclose(found, TIMES, rtol=0, atol=1e-9)


def test_an_offset_that_the_data_only_bound_is_refused_until_it_is_given():
    with pytest.raises(InputError, match=r"fired -7\.[4-9]\d to -[67]\.\d+ s later.* offset="):
        checked(TIMES + 7.3)
    np.testing.assert_allclose(checked(TIMES + 7.3, offset=-7.3), TIMES, rtol=0, atol=1e-9)
    with pytest.raises(InputError, match="offset=-3 does not fit"):
        checked(TIMES + 7.3, offset=-3)


def test_a_gun_delay_is_found_from_arrivals_that_fill_the_shots():
    record = recorded(shots(events=(0.05, 0.3, 0.5, 0.7, 0.9)))
    with pytest.warns(UserWarning, match="known only from where the arrivals begin and end"):
        found = checked(TIMES + 0.45, record)
    np.testing.assert_allclose(found, TIMES, rtol=0, atol=0.08)


def test_a_gun_delay_is_exact_where_the_recording_begins_with_the_first_shot():
    found = rsfdeblend.shotcheck(rsfdeblend.blend(shots(), TIMES, DT), TIMES - 0.06)
    np.testing.assert_allclose(found, TIMES, rtol=0, atol=1e-6)


@pytest.mark.parametrize("log", [np.r_[TIMES[1:], TIMES[-1] + 0.5], np.r_[1.4, TIMES[:-1]]])
def test_rows_that_are_shifted_go_back(log):
    found = checked(log)
    assert np.count_nonzero(found != TIMES) <= 1
    np.testing.assert_allclose(found, TIMES, rtol=0, atol=DT / 8)


@pytest.mark.parametrize("end", [0, SHOTS - 1])
def test_a_misfire_at_an_end_shifts_no_rows(end):
    record = recorded(shots() * np.float32(np.arange(SHOTS) != end)[:, None])
    found = checked(TIMES, record, omask=True)
    np.testing.assert_array_equal(found, TIMES)
    assert np.flatnonzero(found.outputs["omask"] == 0).tolist() == [end]


@pytest.mark.parametrize("seed", [1, 3])
def test_shots_that_outlast_nt_shift_no_rows(seed):
    land = rsfdeblend.make_survey("land", nx=60, nt=256, nr=3).traces()
    times = 3.072 + 0.512 * (np.arange(60) + np.random.default_rng(seed).uniform(-0.4, 0.4, 60))
    record = Blending(times, 256, DT, np.array(0.0), 9400).forward(land)
    found = checked(times, record, nt=84, changes=True)
    assert 2 not in found.outputs["changes"][..., 0]  # the code of shifted rows


def test_shifted_rows_that_count_from_the_wrong_first_shot_separate():
    record = rsfdeblend.blend(shots(), TIMES, DT)
    log = np.r_[TIMES[1:], TIMES[-1] + 0.5] - TIMES[1] + TIMES[0]
    assert decibels(shots(), rsfdeblend.fourier(record, rsfdeblend.shotcheck(record, log))) > 20


@pytest.mark.parametrize(
    ("log", "cause"),
    [
        (np.sort(np.random.default_rng(1).uniform(2, 26, SHOTS)), "no better"),
        (1000 * TIMES, "no better"),
        (TIMES + 9 * (np.arange(SHOTS) >= 24), "clock was reset"),
        (TIMES[:8], "fewer than 13"),
    ],
)
def test_a_log_that_cannot_be_mended_is_refused(log, cause):
    with pytest.raises(InputError, match=cause):
        checked(log)


def test_clocks_are_found_and_the_separation_takes_them():
    truth = np.stack([shots(10.0 * k) for k in range(10)])
    skew, drift = np.zeros((2, 10))
    skew[[2, 5, 8]], drift[5] = (0.06, -0.03, 18), 900
    record = np.stack(
        [
            Blending(
                TIMES + s + 1e-6 * d * (TIMES - TIMES[0]), NT, DT, np.array(0.0), 12000
            ).forward(one)
            for one, s, d in zip(truth, skew, drift, strict=True)
        ]
    )
    found = checked(TIMES, record, oskew=True, odrift=True, nreceivers=2)
    np.testing.assert_array_equal(found, TIMES)
    clocks = {key: found.outputs[f"o{key}"] for key in ("skew", "drift")}
    np.testing.assert_allclose(clocks["skew"], skew, rtol=0.01, atol=DT / 8)
    np.testing.assert_allclose(clocks["drift"], drift, rtol=0.05)
    assert decibels(truth, separated(found, record, **clocks)) > 20
    with pytest.warns(UserWarning, match="receiver 9; give oskew="):
        checked(TIMES, record, nreceivers=10)


def test_a_rolling_spread_is_sampled_so_that_every_shot_is_heard():
    times = np.arange(1000.0)
    stations = [Station(np.array([5.0 * k - 90]), 100, 1.0, None) for k in range(218)]
    log = Log(times, 1.0, np.arange(1000)[None], np.ones(1000, bool))
    chosen, covered = choose_stations(stations, log, 3, lambda k: stations[k].holds(times, 1.0))
    assert covered.all()
    assert len(chosen) < len(stations) / 3


def test_combed_traces_give_the_times_that_they_were_cut_at():
    combed = rsfdeblend.pseudodeblend(RECORD, TIMES, DT, nt=NT, tref=0)
    log = TIMES + 0.1 * (np.arange(SHOTS) == 21)
    found = rsfdeblend.shotcheck(combed, log)
    assert np.count_nonzero(found != TIMES) <= 1
    np.testing.assert_allclose(found, TIMES, rtol=0, atol=DT / 20)


def test_traces_that_were_cut_at_a_wrong_time_separate_as_a_recording():
    log = TIMES + 0.1 * (np.arange(SHOTS) == 20)
    combed = rsfdeblend.pseudodeblend(RECORD, log, DT, nt=NT, tref=0)
    with pytest.warns(UserWarning, match=f"as a recording, with starts=.* nt={NT}"):
        found = rsfdeblend.shotcheck(combed, log)
    assert decibels(shots(), rsfdeblend.fourier(combed, found, starts=log, nt=NT)) > 20


def test_a_grid_of_shots_keeps_its_shape():
    truth = np.stack([shots(0.0)[:24], shots(10.0)[:24]])
    times = TIMES.reshape(2, 24)
    found = checked(times + 18, recorded(truth, times), omask=True)
    np.testing.assert_allclose(found, times, rtol=0, atol=1e-9)
    assert found.outputs["omask"].shape == times.shape


def stamps(times):
    return [str(NOON + np.timedelta64(round(1e6 * one), "us")) for one in times]


def write_nodes(shell, record):
    """In chunks of 4 s, whose headers say that they are in UTC."""
    chunks = record.reshape(-1, 1000)
    table = np.zeros((len(chunks), len(KEYS)), np.int32)
    columns = {"year": 2025, "day": 121, "hour": 12, "sec": 4 * np.arange(7), "timbas": 4}
    for key, values in (columns | {"gx": 200, "gy": 50, "ns": 1000, "dt": 4000}).items():
        table[:, KEYS.index(key)] = values
    shell.write("nodes.rsf", chunks, Axis(1000, 0, DT))
    shell.write("h.rsf", table)


def test_a_receiver_that_its_headers_call_dead_is_passed_over(tmp_path):
    table = np.zeros((2, len(KEYS)), np.int32)
    columns = {"year": 2025, "day": 121, "hour": 12, "timbas": 4, "gx": [200, 220], "trid": [1, 2]}
    for key, values in columns.items():
        table[:, KEYS.index(key)] = values
    log, record = tmp_path / "log.csv", np.stack([RECORD, RECORD])
    log.write_text("Time\n" + "".join(f"{one}Z\n" for one in stamps(TIMES + 18)))
    notes = rsfdeblend.shotcheck(record, log, DT, tfile=table, nt=NT, threads=1).notes
    assert "at 1 of 2 receivers" in notes[-2]
    assert "-18 s" in notes[-1]
    table[:, KEYS.index("trid")] = 2
    with pytest.raises(InputError, match="marked dead"):
        rsfdeblend.shotcheck(record, log, DT, tfile=table, nt=NT)


def checked_delivery(made, late=0.0, traces=None, changed=None, **keys):
    """The offset that is found, and the result, for shots fired so much later than logged."""
    count, length = len(made.times), 1000 * (int((made.times.max() + 5) / made.dt / 1000) + 1)
    traces = (made.true if traces is None else traces).reshape(-1, count, made.nt)
    record = Blending(made.times + 2, made.nt, made.dt, np.array(0.0), length).forward(traces)
    table = np.zeros((len(traces), len(KEYS)), np.int32)
    columns = {key: made.column(key)[::count] for key in ("gx", "gy", "gelev", "scalco", "scalel")}
    columns |= {"year": 2025, "day": 121, "hour": 12, "timbas": 4, "dt": round(1e6 * made.dt)}
    for key, values in (columns | (changed or {})).items():
        table[:, KEYS.index(key)] = values
    rows = zip(stamps(made.times + 2 - late), made.points.tolist(), strict=True)
    with TemporaryDirectory() as folder:
        log = Path(folder, "log.csv")
        log.write_text("Time,X,Y\n" + "".join(f"{t}Z,{p.real},{p.imag}\n" for t, p in rows))
        found = rsfdeblend.shotcheck(
            record, log, made.dt, tfile=table, nt=made.nt, changes=True, threads=1, **keys
        )
    changes = np.reshape(found.outputs["changes"], (-1, 4))
    return changes[changes[:, 0] == 1, 2].sum(), found


@pytest.mark.parametrize(
    ("kind", "late", "changed"),
    [
        ("node", 0.12, {}),
        ("node", -0.3, {}),
        ("node", 0.06, {"gelev": 0}),
        ("node", 0.1 - 18, {}),
        ("node", 7.3, {}),
    ],
)
def test_a_gun_delay_is_found_from_the_direct_wave(kind, late, changed):
    moved, found = checked_delivery(delivery(kind, nr=4, frequency=25), late, changed=changed)
    assert moved == pytest.approx(late, abs=2 * DT)
    assert "as the direct wave shows" in said(found)


@pytest.mark.parametrize(
    ("kind", "late", "keys"),
    [
        ("node", 0, {}),
        ("node", 0.02, {}),  # a wavelet's own delay
        ("node", 0.12, {"offset": 0}),
        ("node", 0, {"changed": {"gelev": -6000}}),  # a wrong depth
        ("land", 0, {}),
    ],
)
def test_what_is_no_plain_gun_delay_moves_nothing(kind, late, keys):
    moved, _ = checked_delivery(delivery(kind, nr=4, frequency=25), late, **keys)
    assert moved == 0


@pytest.mark.parametrize("kind", ["coil", "obstacle"])
def test_right_times_stay_where_aliased_lines_turn(kind):
    _, found = checked_delivery(delivery(kind, nr=4, frequency=25))
    assert not found.outputs["changes"][..., 0].any()


def test_a_bubble_that_is_louder_than_the_direct_wave_is_no_gun_delay():
    made = delivery("node", nr=4, frequency=25)
    traces = 0.3 * made.true + np.pad(made.true, ((0, 0), (30, 0)))[:, : made.nt]
    assert checked_delivery(made, traces=traces)[0] == 0


def test_less_memory_takes_fewer_receivers_and_too_little_is_refused():
    record = recorded(np.stack([shots(10.0 * k) for k in range(8)]))
    with pytest.raises(InputError, match=r"need about (\d+) MB.* memory=251MB") as refusal:
        checked(TIMES, record, memory="251MB")
    needed = float(str(refusal.value).split("about ")[1].split()[0])
    sizes = (f"{needed - 0.5 + 0.1 * k:.1f}MB" for k in range(12))
    with pytest.warns(UserWarning, match=r"only [1-7] of nreceivers=16 fit, since memory="):
        found = next(one for size in sizes if (one := within(size, record)) is not None)
    np.testing.assert_allclose(found, TIMES, rtol=0, atol=1e-9)
    assert "at 8 of 8" not in said(found)
    assert "at 8 of 8" in said(checked(TIMES, record, memory="300MB"))


def within(memory, record):
    with suppress(InputError):
        return checked(TIMES + 18, record, memory=memory)


def test_leap_seconds_that_the_data_merely_allow_are_not_certain():
    found = checked(TIMES + 18, changes=True)
    assert np.ravel(found.outputs["changes"]).tolist() == [1, 0, -18, 0.8]
    assert "the data alone allow -18." in said(found)


def test_the_files_for_a_delivery_are_taken_as_they_are(shell):
    unfired, unlogged = 10, 30
    write_nodes(shell, recorded(shots() * np.float32(np.arange(SHOTS) != unfired)[:, None]))
    rows = [
        f"{100 + k};{stamp[:10]};{stamp[11:]};{X[k]:.0f},5;0;=SUM(A1), \u00e9"
        for k, stamp in enumerate(stamps(TIMES + 18))
        if k != unlogged
    ]
    (shell.folder / "log.csv").write_text("\n".join(["FFID;Date;Shot Time;X;Y;Remark", *rows]))
    given = f"tfile=h.rsf nt={NT} threads=1 < nodes.rsf"
    done = shell.run(
        f"sfshotcheck {given} times=log.csv olog=o.csv omask=m.rsf changes=c.csv >t.rsf"
    )
    assert "-18 s (leap seconds)" in done.stderr
    assert "warning" not in done.stderr
    assert shell.read("t.rsf")[0].shape == (SHOTS - 1,)

    def table(name):
        return list(csv.DictReader(io.StringIO((shell.folder / name).read_text())))

    log = table("o.csv")
    assert [row["shotcheck"] for row in (log[unfired], log[unlogged])] == ["unfired", "added"]
    assert float(log[unlogged]["X"]) == X[unlogged] + 0.5
    assert log[0]["Remark"] == "'=SUM(A1), \u00e9"
    assert [row["change"] for row in table("c.csv")] == ["offset", "unfired", "added"]
    shell.run(f"sfdeblend {given} times=o.csv mask=m.rsf > clean.rsf")
    assert decibels(shots(), shell.read("clean.rsf")[0]) > 18


def test_what_the_times_cannot_say_is_a_warning():
    record = recorded(shots() * np.float32(np.arange(SHOTS) != 10)[:, None])
    with pytest.warns(UserWarning, match="row 11, .* give omask="):
        np.testing.assert_array_equal(checked(TIMES, record), TIMES)


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ([f"{1000 * one:.3f}" for one in TIMES + 18], {"tunit": "ms"}),
        (["a,b", *(f"{one!r},7" for one in (TIMES + 18).tolist())], {"tcolumn": "a"}),
        (["GPS Time", *stamps(TIMES)], {"tref": f"{NOON}Z"}),
        (["Time (UTC+2)", *stamps(TIMES + 3600)], {"tref": f"{NOON}Z"}),
        (
            ["day,time", *(f"121,{one[11:]}" for one in stamps(TIMES + 18))],
            {"tref": "121:12:00:00"},
        ),
    ],
)
def test_the_corrected_log_reads_back_without_its_keys(tmp_path, text, keys):
    (tmp_path / "log.csv").write_text("\n".join(text))
    found = checked(tmp_path / "log.csv", olog=tmp_path / "o.csv", **keys)
    for times in tmp_path / "o.csv", found:
        combed = rsfdeblend.pseudodeblend(RECORD, times, DT, nt=NT, tref=keys.get("tref", 0))
        assert decibels(rsfdeblend.pseudodeblend(RECORD, TIMES, DT, nt=NT, tref=0), combed) > 60


def test_a_refusal_of_the_times_names_this_program():
    for log in TIMES + 3600, np.sort(np.random.default_rng(1).uniform(2, 26, SHOTS)):
        with pytest.raises(InputError, match="sfshotcheck"):
            separated(log)


def test_an_exchange_format_becomes_a_table_with_its_places(tmp_path):
    moments = (NOON.item() + timedelta(seconds=one) for one in (TIMES + 3600).tolist())
    logged = [crews.Shot(at, 101 + k, 500_000 + X[k]) for k, at in enumerate(moments)]
    (tmp_path / "a.p111").write_text("\n".join(crews.p111(logged)))
    checked(tmp_path / "a.p111", olog=tmp_path / "o.csv", tref=f"{NOON}Z")
    assert "500470.0" in (tmp_path / "o.csv").read_text().splitlines()[-1]
    assert decibels(shots(), separated(tmp_path / "o.csv", tref=f"{NOON}Z")) > 20


def test_arrays_with_an_added_and_an_unfired_shot_are_taken_as_they_are():
    record = recorded(shots() * np.float32(np.arange(SHOTS) != 10)[:, None])
    made = checked(np.delete(TIMES, 30), record, olog=True, omask=True).outputs
    assert decibels(shots(), separated(made["olog"], record, mask=made["omask"])) > 18
