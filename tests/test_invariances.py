"""The same survey, described in another way, separates as well: with every method.

Each method is run on a plain description, and on several that a seed draws. A description changes
all that it can at once, so that few runs cover much; its text is in the report of a failure.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest

import rsfdeblend
from numerics import decibels, ricker
from rsfdeblend import Dataset

NT, DT, SPEED = 64, 0.008, 1700.0
METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048}
SLACK = 4  # dB; on so few traces, the seed alone moves a result by half of that
CLEAN = 34  # dB, beyond which the differences are those of the operators' own errors

RADON_TYPES = "linear", "parabolic", "asprt", "hyperbolic", "ashrt", "aashrt"
ON_GATHERS = "fourier", "fxdecon", "nmomedian", "ssa", *RADON_TYPES, "stolt", "focal", "hybrid"
ON_LINES = "fourier", "nmomedian", "ssa", "eigen", "hss", "rpca", "focal", "lsm"
ON_CARPETS = "nmomedian", "eigen", "stolt", "focal"
BY_FILES = {"stolt": ("offset", "yoffset"), "focal": ("sx", "sy"), "hybrid": ("sx", "sy")}


@dataclass(frozen=True)
class Description:
    units: tuple[str, str] = ("m", "m")  # of the shot axis, and of the other
    origin: float = 0.0  # m; where the survey's zero lies on the map
    flipped: tuple[bool, bool] = (False, False)
    heading: float | None = None  # radians; the positions are then given as files
    scale: float = 1.0
    seed: int = 0
    label: str = ""  # of the receiver axis
    early: int = 0  # samples before time zero
    hides_early: bool = False  # whether the header says that the traces begin at zero all the same

    @classmethod
    def drawn(cls, seed):
        random = np.random.default_rng(seed)
        units = [("km", "ft"), ("ft", "m"), ("m", "km")][seed % 3]
        return cls(
            units,
            origin=float(random.choice([-1, 1]) * 10 ** random.uniform(3, 6.5)),
            flipped=(seed % 2 == 0, bool(random.integers(2))),
            scale=float(10 ** random.uniform(-12, 12)),
            seed=int(random.integers(1, 1000)),
        )


def arrivals(kind, shots, others):
    """Times of (event, other axis, shot)."""
    if kind == "line":
        offset = others[:, None] - shots
    elif kind == "streamer":
        offset = others[:, None] + 0 * shots
    else:
        offset = np.hypot(others[:, None], shots)
    return np.array([np.hypot(t0, offset / SPEED) for t0 in (0.17, 0.33)])


def places(kind):
    """Of the shots, and of the receivers or the rows of a carpet; in metres."""
    shots = {"gather": 32, "carpet": 12}.get(kind, 20)
    others = {"gather": 1, "carpet": 8}.get(kind, 16)
    first = 40 if kind == "streamer" else -15.0 * (others // 2)
    return 15.0 * (np.arange(shots) - shots // 2), first + 15.0 * np.arange(others)


def quality(method, kind, how, direct=0.0, **more):
    shots, others = places(kind)
    time = DT * (np.arange(NT) - how.early)
    truth = (ricker(time - arrivals(kind, shots, others)[..., None], 14).T * [1, -0.7]).T.sum(0)
    truth += direct * ricker(time - np.abs(shots)[:, None] / SPEED, 14)
    fired = truth.shape[:2] if kind == "carpet" else shots.shape
    slots = np.arange(np.prod(fired)) + np.random.default_rng(1).uniform(0, 2, np.prod(fired))
    times = NT * DT / 2 * slots.reshape(fired)

    if how.flipped[0]:
        truth, shots, times = truth[:, ::-1], shots[::-1], times[..., ::-1]
    if how.flipped[1]:
        truth, others, times = truth[::-1], others[::-1], times[::-1] if times.ndim > 1 else times
    metres, other_metres = (METRES[unit] for unit in how.units)
    x = (shots + how.origin) / metres
    y = (others + how.origin * (kind != "streamer")) / other_metres
    data = Dataset(
        how.scale * truth,
        spacing=(y[1] - y[0] if len(y) > 1 else 1, x[1] - x[0], DT),
        origin=(y[0], x[0], 0 if how.hides_early else time[0]),
        units=(*how.units[::-1], "s"),
        labels=(how.label, "Shot", "Time"),
    )

    parameters = {"seed": how.seed, "verb": False, **more}
    if kind in ("line", "streamer"):
        parameters["along"] = 2, 3
    if how.heading is not None:
        on_map = (shots + 1j * others[:, None]) * np.exp(1j * how.heading) + how.origin * (1 + 2j)
        on_map = on_map.reshape(times.shape) / metres
        parameters |= dict(zip(BY_FILES[method], (on_map.real, on_map.imag), strict=True))
    if method == "nmomedian":
        parameters["vel"] = SPEED / metres
    if method == "lsm":
        parameters["velocity"] = Dataset(np.full(4, SPEED), spacing=[100], units=["m"])
    if method in ("ashrt", "aashrt", "asprt") or (method, kind) == ("stolt", "carpet"):
        parameters["vel"] = np.array([0.9, 1]) * SPEED / metres  # a scan's five take longer
    if method == "hybrid":
        parameters["balance"] = 1
    if method in RADON_TYPES:
        method, parameters["type"] = "radon", method
    found = getattr(rsfdeblend, method)(rsfdeblend.blend(data, times), times, **parameters)
    return decibels(truth, np.float64(found).reshape(truth.shape) / how.scale)


@cache
def plain(method, kind):
    return quality(method, kind, Description(label="Offset" * (kind == "streamer")))


def assert_as_good(method, kind, how):
    assert plain(method, kind) > 10  # combed traces have 0 dB
    assert quality(method, kind, how) > min(plain(method, kind), CLEAN) - SLACK, how


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("method", ON_GATHERS)
def test_a_gather_in_any_unit_origin_direction_scale_and_seed(method, seed):
    assert_as_good(method, "gather", Description.drawn(seed))


@pytest.mark.parametrize("seed", [3])
@pytest.mark.parametrize("method", ON_LINES)
def test_a_line_whose_two_axes_are_described_differently(method, seed):
    assert_as_good(method, "line", Description.drawn(seed))


@pytest.mark.parametrize("method", ON_CARPETS)
def test_a_carpet_whose_two_axes_are_described_differently(method):
    assert_as_good(method, "carpet", Description.drawn(5))


@pytest.mark.parametrize(
    ("method", "kind", "degrees"),
    [
        *((method, "gather", degrees) for method in BY_FILES for degrees in (45, 90, 203)),
        ("stolt", "carpet", 45),
        ("stolt", "carpet", 100),
        ("focal", "carpet", 45),
    ],
)
def test_map_coordinates_at_any_heading(method, kind, degrees):
    how = replace(Description.drawn(degrees), heading=np.radians(degrees))
    assert_as_good(method, kind, how)


@pytest.mark.parametrize("label", ["Channel", ""])
@pytest.mark.parametrize("method", ["nmomedian", "eigen", "hss", "rpca", "focal", "lsm"])
def test_a_streamer_whose_label_does_not_say_offset(method, label):
    assert_as_good(method, "streamer", Description(label=label))


@pytest.mark.parametrize("method", ["nmomedian", "eigen"])
def test_a_fixed_spread_that_is_labelled_channel(method):
    assert quality(method, "line", Description(label="Channel")) == plain(method, "line")


@pytest.mark.parametrize(
    ("method", "kind"),
    [(one, "gather") for one in ON_GATHERS]
    + [(one, "line") for one in ("eigen", "hss", "rpca", "lsm")],
)
def test_traces_that_begin_before_time_zero(method, kind):
    """The same samples are no worse for their true times than for an origin of zero."""
    how = Description(early=6)
    relabelled = quality(method, kind, replace(how, hides_early=True))
    assert quality(method, kind, how) > max(min(relabelled, CLEAN) - SLACK, 10)


@pytest.mark.parametrize(("method", "least"), [("ashrt", 18), ("aashrt", 14)])
def test_a_direct_wave_through_time_zero(method, least):
    assert quality(method, "gather", Description(early=12), direct=2) > least


@pytest.mark.parametrize("solver", ["shrink", "irls"])
@pytest.mark.parametrize("seed", range(3))
def test_denoising_stops_well_with_any_seed(solver, seed):
    x, time = 10.0 * np.arange(40)[:, None], DT * np.arange(128)
    truth = ricker(time - 0.25 - 4e-4 * x, 14) - ricker(time - 0.8 + 3e-4 * x, 14)
    times = 64 * DT * (np.arange(40) + np.random.default_rng(2).uniform(0, 2, 40))
    combed = rsfdeblend.pseudodeblend(rsfdeblend.blend(truth, times, DT), times)
    found = rsfdeblend.radon(combed, type="linear", solver=solver, seed=seed)
    assert decibels(truth, found) > 15
