"""Receivers' clocks against their neighbours', and the gun delay at a real receiver."""

import numpy as np
import pytest

import rsfdeblend
from numerics import DT
from rsfdeblend.acquisition.blending import Blending
from rsfdeblend.methods.audit.clocks import find_clocks
from rsfdeblend.methods.audit.direct_wave import find_delay
from rsfdeblend.methods.audit.runs import Log
from rsfdeblend.methods.audit.station import Station


def station(shots, times, dt=DT, place=None, depth=0.0):
    nt = shots.shape[-1]
    trace = Blending(times, nt, dt, np.array(0.0), int(times.max() / dt) + 3 * nt).forward(shots)

    def read(traces, first, count):
        return np.tile(trace[first : first + count], (len(traces), 1))

    return Station(np.zeros(1), len(trace), dt, read, place, depth)


def log_of(times, duration, points=None):
    return Log(times, duration, np.arange(len(times))[None], np.ones(len(times), bool), points)


def fired(count, duration):
    return duration * (
        3 + (np.arange(count) + np.random.default_rng(2).uniform(-0.4, 0.4, count)) / 2
    )


def clocks_of(kind, skew, gained, depths, **sizes):
    survey = rsfdeblend.make_survey(kind, nt=300, nr=len(skew), **sizes)
    times = survey.times - survey.times.min() + 4
    _, places = survey.locate(np.arange(len(skew)) * len(times))
    shown = times + skew[:, None] + gained[:, None] * (times - 4) / np.ptp(times)
    stations = [
        station(shots, own, DT, place, depth)
        for shots, own, place, depth in zip(
            survey.traces(), shown, places.x + 1j * places.y, depths, strict=True
        )
    ]
    points = survey.sources.x + 1j * survey.sources.y
    found = find_clocks(stations, log_of(times, 300 * DT, points), 18)
    return found.skew, found.drift * np.ptp(times)


@pytest.mark.parametrize(("kind", "sizes"), [("node", {"nx": 20, "ny": 8}), ("land", {"nx": 100})])
def test_clocks_at_known_places_are_found_and_no_others_move(kind, sizes):
    skew, gained, depths = np.zeros((3, 16))
    skew[[2, 5, 11]], gained[8] = (0.06, -0.2, 1.0), 0.03
    found = clocks_of(kind, skew, gained, depths, **sizes)
    at_both_ends = np.cumsum(np.subtract(found, (skew, gained)), axis=0)
    assert (abs(at_both_ends) <= 0.005 * (skew + gained != 0)).all()


def test_a_node_in_a_hollow_has_a_right_clock():
    is_deep = np.arange(10) == 4
    skew, _ = clocks_of("node", 0.02 * is_deep, np.zeros(10), 180 + 30 * is_deep, nx=20, ny=8)
    assert not skew.any()


@pytest.mark.parametrize(("name", "dt"), [("marine_line", 0.004), ("soda_line", 0.001)])
def test_a_wrong_clock_at_the_end_of_a_spread_moves_no_other(shared, name, dt):
    line = np.load(shared / "data" / f"{name}.npy")[:12]
    times = fired(line.shape[1], dt * line.shape[2])
    stations = [station(shots, times + 0.04 * (k == 0), dt) for k, shots in enumerate(line)]
    assert not find_clocks(stations, log_of(times, dt * line.shape[2]), 18).skew[1:].any()


@pytest.mark.parametrize("depth", [0, 1220])
def test_the_ringing_wave_of_a_real_receiver_is_no_gun_delay(shared, depth):
    """Its envelope peaks over a period after the first break. The traces begin at 0.75 s."""
    components = np.pad(np.load(shared / "data" / "obs_3c.npy"), ((0, 0), (0, 0), (150, 0)))
    times = fired(176, 6)
    for shots in components[..., :1200]:
        node = station(shots, times, 0.005, 4665 + 0j, depth)
        delay = find_delay([node], 1, log_of(times, 6, 50.0 * np.arange(176) + 0j))
        assert delay is None or not delay.is_plain
