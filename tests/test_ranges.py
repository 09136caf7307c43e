"""Every number that a user gives has a range, and is refused by its name outside it."""

import math
import re
from dataclasses import dataclass

import numpy as np
import pytest

import rsfdeblend
from numerics import DT, noise
from rsfdeblend import Acquisition, Codes, Dataset, Grid, InputError, catalog, ranges
from rsfdeblend.rsf import option
from rsfdeblend.rsf.options import parameters_of, parse_options

PROGRAMS = catalog.program_names()


def numeric(program):
    return [one for one in catalog.load(program).parameters if one.kind in (int, float)]


def ends(parameter):
    """The least and the greatest value allowed, each with its neighbour outside."""

    def step(number, way):
        return number + way if parameter.kind is int else math.nextafter(number, way * math.inf)

    declared = parameter.declared
    least = step(declared.above, 1) if declared.least is None else declared.least
    most = step(declared.below, -1) if declared.most is None else declared.most
    return (least, step(least, -1)), (most, step(most, 1))


def parsed(parameter, text):
    value = parameter.parse(str(text), {})
    return value[-1] if parameter.is_list else value


@pytest.mark.parametrize("program", PROGRAMS)
def test_every_number_has_two_finite_bounds_which_the_manual_shows(program):
    manual = " ".join(catalog.load(program).manual().split())
    assert numeric(program)
    for parameter in numeric(program):
        bounds = parameter.declared.bounds
        assert (bounds.least is None) != (bounds.above is None), parameter.key
        assert (bounds.most is None) != (bounds.below is None), parameter.key
        assert all(map(math.isfinite, bounds.limits.values())), parameter.key
        assert re.search(rf" {parameter.key}=\S* \[[^]]*{bounds}[];]", manual), parameter.key
        if parameter.default is not None and not parameter.is_required:
            assert all(one in bounds for one in np.ravel(parameter.default)), parameter.key


@pytest.mark.parametrize("program", PROGRAMS)
def test_the_bounds_are_exact_and_checked_when_the_value_is_read(program):
    for parameter in numeric(program):
        for inside, outside in ends(parameter):
            assert parsed(parameter, inside) == inside
            listed = [f"{inside},{outside}"] * parameter.is_list
            for text in outside, *listed, "1e300", "-1e300", "9" * 50:
                with pytest.raises(InputError) as error:
                    parsed(parameter, text)
                assert f"{parameter.key}={text} is out of range" in str(error.value)
                assert str(error.value).endswith(str(parameter.declared.bounds))


@pytest.mark.parametrize(
    ("command", "ending"),
    [
        ("sfdeblend niter=1e12", "at least 1 and at most 10000000"),
        ("sfdeblend niter=1e2", "write 100"),
        ("sfdeblendrank rank=1e9", "at least 1 and at most 100000"),
        ("sfdeblend memory=1e12GB", "above 0 and below 1e7"),
    ],
)
def test_a_program_refuses_before_it_looks_for_input(shell, command, ending):
    line = shell.refusal(command)
    assert command.split()[1] in line
    assert line.endswith(ending)


@pytest.mark.parametrize(
    ("program", "settings"),
    [
        ("sfblend", "tref=2024-12-31T23:59:58.25 nrec=5000000000"),
        ("sfblend", "tref=1700000000000000000ns"),
        ("sfblendsynth", "dt=1e-10 freq=5e8 dx=1e-5 vel=3e10 t0=2e-9 amp=1e-20"),
        ("sfdeblendqc", "tmin=1.7e9 clip=1e-20 bands=0,0.001,5e6"),
        ("sfrobustradon", f"vel=1.5 a0=-3e9 da=-1e-6 dp=1e-19 seed={2**128 - 1}"),
    ],
)
def test_other_scales_and_units_are_allowed(program, settings):
    given = dict(word.split("=") for word in settings.split())
    parse_options(catalog.load(program).options, given)


def test_a_program_of_the_users_may_leave_a_bound_out():
    @dataclass(frozen=True, kw_only=True)
    class Options:
        gain: float = option(1.0, "factor", above=0)
        width: float = option(1.0, "width", within=ranges.SPACING, least=0.5)

    gain, width = parameters_of(Options)
    assert parsed(gain, "1e300") == 1e300
    assert str(width.declared.bounds) == "at least 0.5 and at most 1e12"


TIMES, X, SHOTS = 0.1 * np.arange(8), 10.0 * np.arange(8), noise(8, 32)
AXIS = {"nt": 32, "dt": DT}
VELOCITY = Dataset(np.full((8, 8), 2000.0), spacing=(10, 10))


def with_apexes(n, o, d):
    return rsfdeblend.radon_operator("ashrt", X, 32, DT, vel=1500, apexes=[Grid(n, o, d)])


def with_codes(**codes):
    return Acquisition(0.0, 32, DT, codes=Codes(**codes))


def assess(radii, along, bands, dt):
    settings = {"radii": (radii, 2), "along": (along,), "bands": (bands, 100)}
    return rsfdeblend.assess(SHOTS, dt, truth=2 * SHOTS, blended=3 * SHOTS, **settings)


# Each with the arguments that stay, and then sound values of its numbers.
FUNCTIONS = [
    (
        rsfdeblend.firing_times,
        {"distribution": "normal"},
        {"shape": 8, "interval": 1.0, "dither": 0.5, "sigma": 0.1, "gap": 0.1, "start": 5.0}
        | {"vessels": 1, "group": 1, "sources": 1, "seed": 3},
    ),
    (
        rsfdeblend.make_survey,
        {"kind": "line"},
        AXIS
        | {"frequency": 20.0, "noise": 0.1, "seed": 3}
        | dict.fromkeys(("nx", "ny", "nz", "nr"), 2)
        | dict.fromkeys(("dx", "dy", "dz", "dr", "ox", "oy", "oz", "r0"), 5.0),
    ),
    (assess, {}, {"radii": 3, "along": 0, "bands": 10.0, "dt": DT}),
    (Acquisition, {"times": TIMES}, AXIS | {"starts": 0.0, "length": 300}),
    (with_codes, {}, {"amplitudes": 1.0, "signatures": 1.0, "onset": 0.0, "which": 0}),
    (with_apexes, {}, {"n": 3, "o": 0.0, "d": 10.0}),
    (rsfdeblend.blending_operator, {"times": TIMES}, AXIS | {"receivers": 2, "length": 300}),
    (
        rsfdeblend.radon_operator,
        {"type": "aashrt"},
        AXIS | {"offset": X, "vel": 1500.0, "tau0": 0.0, "first_time": 0.0, "fmax": 60.0},
    ),
    (rsfdeblend.radon_operator, AXIS | {"type": "linear", "offset": X}, {"slopes": 1e-4}),
    (
        rsfdeblend.focal_operator,
        {},
        AXIS
        | {"sx": X, "vel": 1500.0, "t0": 0.05, "fmax": 60.0}
        | dict.fromkeys(("gx", "sy", "gy", "first_time"), 0.0),
    ),
    (lambda shape: rsfdeblend.curvelet_operator((shape, 32)), {}, {"shape": 8}),
    (
        rsfdeblend.migration_operator,
        {"velocity": VELOCITY},
        AXIS | {"sx": X, "gx": X, "freq": 20.0, "aperture": 50.0, "fmax": 60.0},
    ),
    (rsfdeblend.wavelet_operator, {}, {"wavelet": noise(5), "shape": 32, "first": 0.0}),
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("function", "fixed", "numbers"), FUNCTIONS)
def test_the_python_functions_refuse_a_number_by_its_name(function, fixed, numbers):
    function(**fixed, **numbers)
    for name, sound in numbers.items():
        whole = [10**12 if name != "seed" else 10**50, -(10**12), 1.5] * isinstance(sound, int)
        for bad in 1e300, -1e300, math.nan, -math.inf, 1j, *whole:
            cause = "one clock|starts" if name == "starts" else rf"\b{name}\b"
            with pytest.raises(InputError, match=cause):
                function(**fixed, **numbers | {name: bad})


def test_numpys_scalars_are_numbers_too():
    times = rsfdeblend.firing_times(np.int16(8), np.float32(0.5), seed=np.uint8(3))
    np.testing.assert_array_equal(times, rsfdeblend.firing_times(8, 0.5, seed=3))
