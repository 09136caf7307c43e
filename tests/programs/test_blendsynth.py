from dataclasses import astuple

import numpy as np
import pytest

from rsfdeblend.rsf import Axis
from rsfdeblend.synthetic.events import Diffractor, Hyperbola, Linear, Reflector
from rsfdeblend.synthetic.presets import KINDS, make_survey


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_is_the_survey_of_the_python_api(shell, kind):
    traces, header = shell.result(f"sfblendsynth kind={kind} nx=20 freq=12 noise=0.1 seed=4")
    survey = make_survey(kind, nx=20, frequency=12, noise=0.1, seed=4)
    assert np.array_equal(traces, survey.traces())
    assert list(map(astuple, header.axes)) == list(map(astuple, survey.geometry.axes))


def test_all_five_axes(shell):
    _, header = shell.result(
        "sfblendsynth kind=vsp nt=9 dt=0.002 nx=2 dx=5 ox=1 ny=3 dy=6 oy=2 nz=2 dz=3 oz=7"
        " nr=4 dr=8 r0=900"
    )
    assert header.axes == (
        Axis(9, 0, 0.002, "Time", "s"),
        Axis(2, 1, 5, "Shot x", "m"),
        Axis(3, 2, 6, "Shot y", "m"),
        Axis(2, 7, 3, "Source depth", "m"),
        Axis(4, 900, 8, "Receiver depth", "m"),
    )


@pytest.mark.parametrize(
    ("kind", "lists", "events"),
    [
        (
            "linear",
            "t0=0.3,0.6 px=1e-3 py=2e-3,0 amp=2,3",
            [Linear(0.3, 1e-3, 2e-3, 2), Linear(0.6, 1e-3, 0, 3)],
        ),
        (
            "hyperbolic",
            "t0=0.5 x0=100 y0=-200 difft0=0.8 diffv=1500 diffx0=300 diffy0=70 diffamp=-1",
            [Hyperbola(0.5, 2000, 100, -200), Diffractor(0.8, 1500, 300, 70, -1)],
        ),
        ("line", "t0=0.5 v=1700 dip=10", [Reflector(0.5, 1700, 10)]),
        ("line", "difft0=0.5", [Diffractor(0.5, 2000)]),
        (
            "vsp",
            "t0=0.5 vel=1700 difft0=0.5 diffvel=1900",
            [Reflector(0.5, 1700), Diffractor(0.5, 1900)],
        ),
    ],
)
def test_lists_replace_the_events(shell, kind, lists, events):
    traces, _ = shell.result(f"sfblendsynth kind={kind} ns=4 ny=2 nr=2 {lists}")
    assert np.array_equal(traces, make_survey(kind, events=events, nx=4, ny=2, nr=2).traces())


def test_a_huge_survey_streams_and_stops_quietly_with_its_reader(shell):
    done = shell.attempt("sfblendsynth kind=vsp nx=20000 ny=20000 | head -c 3000000")
    assert (len(done.stdout), done.stderr) == (3_000_000, "")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("nx=1000000 ny=1000000", "1 TiB"),
        ("t0=1 px=1e-4", "px= does not apply to kind=hyperbolic"),
        ("t0=1 amp=1,2", "amp= has more values than t0="),
        ("vel=1500", "vel= has more values than t0="),
        ("t0=0", "positive"),
        ("t0=4*1 amp=1e38 vel=1e9", "not finite"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(shell, keys, cause):
    assert cause in shell.refusal(f"sfblendsynth {keys} > out.rsf")
    assert [path.stat().st_size for path in shell.folder.glob("out.rsf*")] == [0]
