"""pilot=: from uncorrelated vibroseis to correlated gathers, in RSF and in SEG-Y."""

import json

import numpy as np
import pytest

import crews
import rsfdeblend
from numerics import DT, decibels
from rsfdeblend.rsf import Axis
from rsfdeblend.tape.fields import KEYS
from segy import moment, read_segy, segyio, stamps, write_segy
from swept import FLEET, NT, PILOT, PILOTS, RECEIVERS, SHOTS, TIMES, X, recorded, sweep

TIME = Axis(1, 0, DT)
PLAIN = recorded()
FORCES = np.array([sweep(harmonic=0.3 + 0.3 * np.sin(k)) for k in range(SHOTS)])
IN_RSF = f"times=t.rsf nt={NT} pilot=p.rsf threads=1 verb=n"
RECORDS = "tape=records.sgy fraction=unass2 funit=us threads=1 verb=n otape=out.sgy"
FROM_TAPE = f"tape=records.sgy times=day.vaps nt={NT} threads=1 verb=n"


def write(shell, name, traces, dt=DT):
    shell.write(name, np.float32(traces), Axis(np.shape(traces)[-1], 0, dt))


def in_rsf(shell, record=PLAIN.record[0], pilot=PILOT):
    write(shell, "r.rsf", record)
    write(shell, "p.rsf", pilot)
    shell.write("t.rsf", TIMES)


def write_vaps(shell, times=TIMES):
    """Two vibrators a fleet, in order of time."""
    shots = [
        crews.Shot(
            moment(times[k]).replace(tzinfo=None), 101 + k, 500_000 + X[k], source=1 + FLEET[k]
        )
        for k in np.argsort(times).tolist()
    ]
    (shell.folder / "day.vaps").write_text("\n".join(crews.vaps(shots, fleet=(-5, 5))) + "\n")


def write_chunks(shell, record):
    """A continuous recording, in traces of 20 s."""
    chunks = np.pad(record, ((0, 0), (0, -record.shape[1] % 5000))).reshape(-1, 5000)
    count = len(chunks) // len(record)
    gx = np.repeat(500_000 + np.array(RECEIVERS[: len(record)]), count)
    starts = stamps(np.tile(20.0 * np.arange(count), len(record)))
    write_segy(
        shell.folder / "records.sgy", chunks, gx=gx, gy=4_000_030, trid=1, timbas=4, **starts
    )
    write_vaps(shell)


def result(shell, name="out.sgy"):
    """As (receiver, shot, time), and the headers by their keys."""
    traces, table = read_segy(shell.folder / name)
    keys = dict(zip(KEYS, table.T, strict=True))
    order = np.lexsort((keys["sx"], keys["gx"]))
    return traces[order].reshape(-1, SHOTS, traces.shape[1]), keys


def test_the_result_is_correlated_and_unscaled_and_the_noise_is_the_rest(shell):
    in_rsf(shell)
    write(shell, "true.rsf", PLAIN.truth[0])
    shots = shell.result(f"sfdeblend {IN_RSF} noise=n.rsf true=true.rsf snr=s.rsf < r.rsf")[0]
    assert (found := decibels(PLAIN.truth[0], shots)) > 27
    assert shell.read("s.rsf")[0].ravel()[-1] == pytest.approx(found, abs=0.01)
    plain = shell.result(f"sfpseudodeblend {IN_RSF} < r.rsf")[0]
    assert decibels(plain, shots + shell.read("n.rsf")[0]) > 80
    assert np.array_equal(
        shots,
        rsfdeblend.fourier(PLAIN.record[0], TIMES, DT, nt=NT, tref=0, pilot=np.float32(PILOT)),
    )


def test_combing_is_plain_correlation(shell):
    in_rsf(shell)
    shell.write("t.rsf", DT * np.array([100, 1700]))
    whole = np.correlate(PLAIN.record[0], PILOT, "valid")
    plain = shell.result(f"sfpseudodeblend {IN_RSF} < r.rsf")[0]
    assert decibels(np.array([whole[100:][:NT], whole[1700:][:NT]]), plain) > 80


@pytest.mark.parametrize("program", ["sfdeblend", "sfdeblendrank", "sfstoltashrt"])
def test_arrivals_after_nt_are_modelled(shell, program):
    """nt= ends on the third of five reflections."""
    in_rsf(shell)
    shots = (
        shell.run(f"{program} {IN_RSF} nt=130 verb=n < r.rsf > s.rsf") and shell.read("s.rsf")[0]
    )
    assert decibels(PLAIN.truth[0, :, :130], shots) > 20
    assert decibels(PLAIN.truth[0, :, 120:130], shots[:, 120:]) > 17


@pytest.mark.parametrize("pilots", [PILOT, PILOTS[FLEET]], ids=["one", "by fleet"])
def test_correlated_traces_separate_too(shell, pilots):
    given = recorded(pilots)
    in_rsf(shell, given.record[0], pilots)
    shots = shell.result(
        f"sfpseudodeblend {IN_RSF} < r.rsf | sfdeblend times=t.rsf pilot=p.rsf threads=1 verb=n"
    )[0]
    assert decibels(given.truth[0], shots) > 20


def test_a_continuous_recording_in_segy(shell):
    write_chunks(shell, PLAIN.record)
    write_segy(shell.folder / "sweep.sgy", np.float32([sweep(dt=0.001)]), interval=1000)
    shell.run(f"sfdeblend {FROM_TAPE} pilot=sweep.sgy otape=out.sgy noise=noise.sgy")
    shots, keys = result(shell)
    assert decibels(PLAIN.truth, shots) > 27
    wanted = {"corr": 2, "sfs": 6, "sfe": 70, "slen": 3000, "styp": 1, "ns": NT, "smeasu": 0}
    assert {key: set(keys[key]) for key in wanted} == {key: {one} for key, one in wanted.items()}
    with segyio.open(shell.folder / "out.sgy", ignore_geometry=True) as file:
        assert [file.bin[byte] for byte in (3233, 3235, 3237, 3249)] == [6, 70, 3000, 2]
    shell.run(f"sfpseudodeblend {FROM_TAPE} pilot=sweep.sgy otape=plain.sgy")
    plain, keys = result(shell, "plain.sgy")
    assert decibels(plain, shots + result(shell, "noise.sgy")[0]) > 50
    assert set(keys["corr"]) == {2}


@pytest.mark.parametrize("kind", ["fleets", "devices", "points", "vibrators"])
def test_sweeps_find_their_shots(shell, kind):
    forces = 1e5 * FORCES if kind == "vibrators" else None
    given = recorded(PILOT if kind == "vibrators" else PILOTS[FLEET], forces)
    write_chunks(shell, given.record[:1])
    path, keys = shell.folder / "sweep.sgy", "pilot=sweep.sgy"
    if kind == "fleets":
        write_segy(path, np.float32(PILOTS))
    elif kind == "devices":
        write_segy(path, np.float32(PILOTS[::-1]), device=[3, 2, 1])
    elif kind == "points":
        write_segy(path, np.float32(PILOTS[FLEET][::-1]), ep=101 + np.arange(SHOTS)[::-1])
    else:  # a row of the log each, and those of a fleet add
        write_segy(path, np.float32([PILOT]))
        apart = 3e4 * sweep(harmonic=2)
        halves = forces[np.argsort(TIMES), None] / 2 + np.array([apart, -apart])
        write(shell, "f.rsf", halves.reshape(2 * SHOTS, -1))
        keys += " code=f.rsf"
    shell.run(f"sfdeblend {FROM_TAPE} {keys} otape=out.sgy")
    assert decibels(given.truth[:1], result(shell)[0]) > 27


def write_shot_records(shell, traces, pilots):
    """Each record has its pilot on an auxiliary trace, with the noise of that channel."""
    times, length = (TIMES / DT).round() * DT, traces.shape[-1]
    aux = np.pad(pilots, ((0, 0), (0, max(length - pilots.shape[1], 0))))[:, :length]
    aux += np.random.default_rng(0).normal(0, 1e-4, aux.shape)
    columns = {
        "fldr": 7 + np.arange(SHOTS),
        "ep": 101 + np.arange(SHOTS),
        "sx": 5e7 + 100 * X,
        **stamps(times),
    }
    write_segy(
        shell.folder / "records.sgy", np.float32(np.stack([aux, traces], 1).reshape(-1, length)),
        trid=np.tile([6, 1], SHOTS), gx=49_985_000, gy=400_003_000, sy=400_000_000, scalco=-100,
        timbas=4, corr=1, **{key: np.repeat(one, 2) for key, one in columns.items()},
    )  # fmt: skip
    write_vaps(shell, times)


def shot_records(pilots):
    firsts = (TIMES / DT).round().astype(int)
    given = recorded(pilots, times=firsts * DT)
    return given, given.record[0][firsts[:, None] + np.arange(len(PILOT) + NT)]


@pytest.mark.parametrize("log", ["times=day.vaps", ""])
def test_shot_records_with_their_pilots_on_auxiliary_traces(shell, log):
    given, traces = shot_records(PILOTS[FLEET])
    write_shot_records(shell, traces, PILOTS[FLEET])
    shell.run(f"sfdeblend {RECORDS} {log} pilot=records.sgy nt={NT}")
    shots, keys = result(shell)
    assert decibels(given.truth[:1], shots) > 25
    assert (set(keys["corr"]), set(keys["trid"])) == ({2}, {1})


def test_uncorrelated_records_are_refused_without_their_sweep(shell):
    write_shot_records(shell, shot_records(PILOT)[1], np.tile(PILOT, (SHOTS, 1)))
    given = f"sfdeblend {RECORDS} times=day.vaps"
    for keys in "", f"nt={NT}", f"nt={NT + len(PILOT)}":
        assert "look like uncorrelated vibroseis" in shell.refusal(f"{given} {keys}")
    assert "give nt=" in shell.refusal(f"{given} pilot=records.sgy")
    in_rsf(shell)
    assert "give it as pilot=" in shell.refusal(f"sfdeblend times=t.rsf nt={NT} < r.rsf > s.rsf")


@pytest.mark.parametrize(
    "pilot", [sweep(seconds=3.5), sweep(70, 6), sweep(last=85), sweep(dt=DT / 2)], ids=range(4)
)
def test_a_wrong_pilot_is_refused(shell, pilot):
    in_rsf(shell, pilot=pilot)
    assert "check that pilot= is that" in shell.refusal(f"sfdeblend {IN_RSF} < r.rsf > s.rsf")


def test_pilots_that_cannot_fit_are_refused(shell):
    command = f"sfdeblend {IN_RSF} < r.rsf > s.rsf"
    in_rsf(shell, np.correlate(PLAIN.record[0], PILOT, "valid"))
    assert "correlated already" in shell.refusal(command)
    in_rsf(shell, PLAIN.record[0, :600])
    assert "the sweep lasts 2.996 s" in shell.refusal(command)
    in_rsf(shell)
    write(shell, "p.rsf", sweep(last=200, dt=0.001), 0.001)
    assert "beyond the 125 Hz" in shell.refusal(command)
    write(shell, "p.rsf", PILOT, 1)
    assert "has d1=1" in shell.refusal(command)
    write(shell, "p.rsf", PILOT)
    write(shell, "c.rsf", PLAIN.truth[0])
    combed = "sfdeblend times=t.rsf pilot=p.rsf code=p.rsf < c.rsf > s.rsf"
    assert "needs the uncorrelated records" in shell.refusal(combed)
    write_chunks(shell, PLAIN.record[:1])
    numbers = 101 + np.arange(1, SHOTS)
    write_segy(shell.folder / "sweep.sgy", np.float32(PILOTS[FLEET][1:]), ep=numbers)
    command = f"sfdeblend {FROM_TAPE} otape=out.sgy"
    assert "no trace for the shot with ep=101" in shell.refusal(f"{command} pilot=sweep.sgy")
    assert "no auxiliary trace" in shell.refusal(f"{command} pilot=records.sgy")


def test_the_qc_judges_correlated_shots(shell):
    given = recorded(PILOT, FORCES)
    write_chunks(shell, given.record[:1])
    write(shell, "p.rsf", PILOT)
    write(shell, "f.rsf", FORCES[np.argsort(TIMES)])
    keys = f"times=day.vaps nt={NT} pilot=p.rsf code=f.rsf threads=1"
    for more in "", "niter=4":
        shell.run(f"sfdeblend tape=records.sgy {keys} {more} otape=out.sgy")
        report = shell.run(f"sfdeblendqc tape=out.sgy blended=records.sgy {keys} format=json")
        overall = json.loads(report.stdout)["overall"]
        found = decibels(given.truth[:1], result(shell)[0])
        # Undoing the correlation leaves an error of its own, some 43 dB down.
        assert overall["estimated_db"] == pytest.approx(min(found, 43), abs=5)


def test_a_program_with_an_operator_takes_the_records(shell):
    write_chunks(shell, PLAIN.record[:1])
    write(shell, "p.rsf", PILOT)
    shell.run(f"sfstoltashrt {FROM_TAPE} pilot=p.rsf otape=out.sgy")
    assert decibels(PLAIN.truth[:1], result(shell)[0]) > 20


def test_a_checkpoint_knows_its_pilot(shell):
    write_chunks(shell, PLAIN.record[:1])
    command = f"sfdeblend {FROM_TAPE} pilot=sweep.sgy niter=3 checkpoint=kept otape=out.sgy"
    write_segy(shell.folder / "sweep.sgy", np.float32([PILOT]))
    shell.run(command)
    first = result(shell)[0]
    assert "taken from the checkpoint" in shell.run(f"{command} verb=y").stderr
    assert np.array_equal(first, result(shell)[0])
    write_segy(shell.folder / "sweep.sgy", np.float32([2 * PILOT]))
    assert "pilot" in shell.refusal(command)


def test_the_pilots_of_other_fleets_and_a_wrong_log_are_refused(shell):
    command = f"sfdeblend {IN_RSF} < r.rsf > s.rsf"
    for pilots in PILOT, PILOTS[[1, 0, 2]][FLEET]:
        in_rsf(shell, recorded(PILOTS[FLEET]).record[0], pilots)
        assert "correlation leaves a sweep" in shell.refusal(command)
    in_rsf(shell)
    shell.write("t.rsf", TIMES + 0.7)
    assert "well before their firing times" in shell.refusal(command)
    shell.write("t.rsf", np.random.default_rng(0).uniform(1, TIMES.max(), SHOTS))
    assert "no better than at random times" in shell.refusal(command)


@pytest.mark.parametrize(("fleet", "power"), [(0, 1.6), (1, 0.45), (2, 2)])
def test_a_fleet_with_the_pilots_band_and_length_but_another_curve_is_refused(shell, fleet, power):
    emitted = np.where((fleet == FLEET)[:, None], sweep(power=power), PILOT)
    in_rsf(shell, recorded(emitted).record[0])
    assert "correlation leaves a sweep" in shell.refusal(f"sfdeblend {IN_RSF} < r.rsf > s.rsf")


def test_slip_sweep_needs_no_dither_if_the_slip_is_longer_than_the_shots(shell):
    times = 1 + 1.5 * np.arange(SHOTS)
    given = recorded(times=times)
    in_rsf(shell, given.record[0])
    shell.write("t.rsf", times)
    shell.run(f"sfdeblend {IN_RSF} < r.rsf > s.rsf")
    assert decibels(given.truth[0], shell.read("s.rsf")[0]) > 40


def test_receivers_with_gaps_together_apart_and_on_a_cluster(shell):
    """The second receiver's recording ends early, so it has fewer shots, and some only in part."""
    write_chunks(shell, PLAIN.record)
    traces, table = read_segy(shell.folder / "records.sgy")
    columns = {key: one[:-4] for key, one in zip(KEYS, table.T, strict=True) if one.any()}
    write_segy(shell.folder / "records.sgy", traces[:-4], **columns)
    write(shell, "p.rsf", PILOT)
    results = []
    for more in "", "workers=1", "along=2,3":
        shell.run(f"sfdeblend {FROM_TAPE} pilot=p.rsf {more} otape=out.sgy")
        shots, table = read_segy(shell.folder / "out.sgy")
        sx, gx, scalco = (table[:, KEYS.index(key)] for key in ("sx", "gx", "scalco"))
        shot = np.rint((sx / np.maximum(-scalco, 1) - 500_000) / 12.5).astype(int)
        receiver = (gx > gx.min()).astype(int)
        whole = (receiver == 0) | (TIMES[shot] < 20 * (len(traces) // 2 - 4) - 5)
        assert SHOTS < whole.sum() < len(shots) < 2 * SHOTS
        assert decibels(PLAIN.truth[receiver, shot][whole], shots[whole]) > 20
        results.append(shots)
    assert np.array_equal(results[0], results[1])


def test_the_check_of_the_log_takes_the_pilot(shell):
    in_rsf(shell)
    shell.write("t.rsf", TIMES + 18)
    shell.run(f"sfshotcheck {IN_RSF} < r.rsf > new.rsf")
    assert np.ptp(shell.read("new.rsf")[0] - TIMES) < DT
    assert abs(shell.read("new.rsf")[0] - TIMES).max() < 0.2


def test_the_side_lobes_of_shots_that_end_at_nt_are_no_later_arrivals():
    crew = rsfdeblend.make_survey("vibroseis", nx=96, nr=1, nt=300, sweep=4, slip=1.2, seed=4)
    found = rsfdeblend.fourier(
        crew.records(), crew.times, DT, nt=300, tref=crew.record_start, pilot=crew.pilot,
        code=crew.forces(), sx=crew.sources.x, sy=crew.sources.y,
    )  # fmt: skip
    assert not [note for note in found.notes if "last longer" in str(note)]
    assert decibels(crew.correlated(), found) > 45
