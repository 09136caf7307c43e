"""Repeated node surveys as they are delivered: SEG-Y, and no shot or node quite where it was."""

import json

import numpy as np
import pytest

import rsfdeblend
from numerics import decibels
from rsfdeblend.madagascar.pipeline import Pipeline
from segy import read_segy, stamps, write_segy

NT, DT, STEP = 200, 0.004, 25.0
NODES = np.array([-150 + 40j, 200 - 30j])
BOTH = "lapse=y tape=in0.sgy data2=in1.sgy otape=out0.sgy out2=out1.sgy threads=1"
LOGS = "times=t0.csv times2=t1.csv"


def earth(shots, node):
    """Diffractors, too steep for the shots of one survey."""
    random, traces = np.random.default_rng(0), 0
    for x, y, z, strength in random.uniform([-500, -200, 120, -1], [500, 200, 400, 1], (40, 4)):
        down, up = (np.hypot(abs(place - x - 1j * y), z) for place in (shots, node))
        phase = (np.pi * 25 * (DT * np.arange(NT) - (down + up / 2)[:, None] / 2600)) ** 2
        traces += strength * (z / down[:, None]) ** 2 * (1 - 2 * phase) * np.exp(-phase)
    return np.float32(traces)


def preplot(points, lines=1, jitter=8):
    random = np.random.default_rng(1)
    places = (np.arange(points) - points / 2 + 1j * np.arange(lines)[:, None]).ravel()
    return STEP * places + random.uniform(-jitter, jitter, (len(places), 2)) @ [1, 1j * (lines > 1)]


def deliver(shell, k, places, nodes=NODES, lacking=(), off=0.5, recorded=False):
    """in{k}.sgy in random order, or as recordings, with its log and true{k}.sgy."""
    random = np.random.default_rng(k + 2)
    places = np.delete(places, lacking)
    places = np.round(places + k * random.uniform(-off, off, (len(places), 2)) @ [1, 1j], 2)
    times = 1 + NT * DT / 2 * (np.arange(len(places)) + random.random(len(places)))
    shots = np.stack([earth(places, node) for node in nodes])
    rows = zip(times, places.real, places.imag, strict=True)
    log = "".join(f"{n},{t:.9f},{x:.2f},{y:.2f}\n" for n, (t, x, y) in enumerate(rows, 1))
    (shell.folder / f"t{k}.csv").write_text("fldr,time_s,x,y\n" + log)
    node, shot = np.divmod(np.arange(shots[..., 0].size), len(places))
    stated = nodes + k * (3 - 2j)
    at = {"gx": 100 * stated.real[node], "gy": 100 * stated.imag[node], "scalco": -100}
    at |= {"sx": np.rint(100 * places.real[shot]), "sy": np.rint(100 * places.imag[shot])}
    at["fldr"] = shot + 1
    order = np.arange(len(shot)) if recorded else random.permutation(len(shot))
    keys = {key: np.broadcast_to(one, len(shot))[order] for key, one in at.items()}
    truth = shots.reshape(-1, NT)[order]
    write_segy(shell.folder / f"true{k}.sgy", truth, **keys)
    if recorded:
        record = rsfdeblend.Acquisition(times, NT, DT, np.zeros(1), 12000).data_of(shots)
        chunks, node = record.reshape(-1, 1000), np.arange(12 * len(nodes)) // 12
        keys = {"gx": 100 * stated.real[node], "gy": 100 * stated.imag[node], "scalco": -100}
        keys |= stamps(5 + 86400 * 30 * k + np.tile(4.0 * np.arange(12), len(nodes)))
        write_segy(shell.folder / f"in{k}.sgy", chunks, **keys)
        dated = (
            f"{n},2026-01-{1 + 30 * k:02}T00:00:{t:012.9f}Z,{x:.2f},{y:.2f}\n"
            for n, (t, x, y) in enumerate(zip(times, places.real, places.imag, strict=True), 1)
        )
        (shell.folder / f"t{k}.csv").write_text("fldr,time,x,y\n" + "".join(dated))
    else:
        combed = rsfdeblend.Acquisition(times, NT, DT).data_of(shots)
        write_segy(shell.folder / f"in{k}.sgy", combed.reshape(-1, NT)[order], **keys)
    return truth


def db_of(shell, name, truth):
    return decibels(truth, read_segy(shell.folder / name)[0])


def alone(shell, k, truth, keys=""):
    shell.run(f"sfdeblend tape=in{k}.sgy times=t{k}.csv otape=alone.sgy threads=1 {keys}")
    return db_of(shell, "alone.sgy", truth)


@pytest.mark.parametrize(
    ("places", "nodes", "keys"),
    [
        pytest.param(preplot(64), NODES[:1], "", id="uneven line"),
        pytest.param(preplot(64, jitter=0), NODES[:1], "nt=200", id="recordings of an even line"),
        pytest.param(preplot(20, 10), NODES[:1], "", id="area", marks=pytest.mark.slow),
    ],
)
def test_two_deliveries_separate_jointly(shell, places, nodes, keys):
    truths = [
        deliver(shell, k, places, nodes, lacking, recorded=bool(keys))
        for k, lacking in enumerate([[30], [0, 41]])
    ]
    done = shell.run(f"sfdeblend {BOTH} {LOGS} {keys}")
    assert f"{len(places) - 3} are in both surveys" in done.stderr
    for k, truth in enumerate(truths):
        assert db_of(shell, f"out{k}.sgy", truth) > alone(shell, k, truth, keys) + 4
        given, made = (read_segy(shell.folder / f"{name}.sgy")[1] for name in ("alone", f"out{k}"))
        np.testing.assert_array_equal(given, made)


def test_a_node_of_one_survey_is_separated_alone_and_a_checkpoint_knows_both_logs(shell):
    places = preplot(48, jitter=0)
    base = deliver(shell, 0, places, NODES[:1], off=0)
    monitor = deliver(shell, 1, places, off=0)
    assert "separated apart" in shell.run(f"sfdeblend {BOTH} {LOGS} checkpoint=k verb=y").stderr
    assert db_of(shell, "out0.sgy", base) > alone(shell, 0, base) + 4
    assert db_of(shell, "out1.sgy", monitor) > alone(shell, 1, monitor)
    log = shell.folder / "t0.csv"
    log.write_text(log.read_text().replace("\n1,1.", "\n1,0."))
    assert "times" in shell.refusal(f"sfdeblend {BOTH} {LOGS} checkpoint=k verb=n")


def test_a_reference_and_the_nrms_find_the_repeats_of_their_traces(shell):
    places = preplot(64, jitter=0)
    deliver(shell, 0, places, lacking=[5, 6, 50])
    monitor = deliver(shell, 1, places, lacking=[20], off=0.1)
    assert alone(shell, 1, monitor, "reference=true0.sgy") > alone(shell, 1, monitor) + 4
    done = shell.run("sfdeblendqc tape=true1.sgy base=true0.sgy format=json")
    assert "lacks 6 of the 126 traces" in done.stderr
    assert 0 < json.loads(done.stdout)["overall"]["nrms"] < 0.5


def test_a_flow_watches_the_other_survey():
    flow = "deblend tape=a.sgy data2='b/*.sgy' reference=c.sgy | deblendqc base=d.sgy"
    assert [*Pipeline(flow).tapes()] == ["a.sgy", "b/*.sgy", "c.sgy", "d.sgy"]


def test_what_is_no_repeat_is_refused(shell):
    deliver(shell, 0, preplot(32))
    deliver(shell, 1, preplot(32) + 5000)
    for command, cause in {
        f"sfdeblend {BOTH} {LOGS} verb=n": "shots of data2= repeat",
        f"sfdeblend {BOTH} times=t0.csv verb=n": "hold no firing times",
        f"sfdeblend {BOTH.replace('out2=out1.sgy', '')} {LOGS}": "give otape= and out2=",
        "sfdeblend tape=in1.sgy times=t1.csv reference=true0.sgy otape=out1.sgy": "repeat one of",
        "sfdeblendqc tape=true1.sgy base=true0.sgy": "repeat one of",
    }.items():
        assert cause in shell.refusal(command)
    assert not list(shell.folder.glob("out*"))
