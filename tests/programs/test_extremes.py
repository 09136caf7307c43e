"""A value within its range gives a finite result, or is refused for a cause that names its key."""

import math
import re
import warnings

import numpy as np
import pytest

import rsfdeblend
from rsfdeblend import Dataset, InputError, catalog

DT = 0.008
TIMES = rsfdeblend.firing_times(16, 0.25)
LINE = rsfdeblend.make_survey("line", nx=16, nr=4, nt=64, dt=DT).traces()
RECORDS = Dataset(LINE, spacing=(12.5, 12.5, DT), origin=(-20, -90, 0))
GATHER = Dataset(LINE[0], spacing=(12.5, DT), origin=(-90, 0))
LEVEL = {"vel": 1500, "t0": 0.2}
VELOCITY = Dataset(np.full((12, 20), 1800.0), spacing=(20, 20), origin=(-120, 0))

# Those that say how the input is laid out or where the work is done, and niter=, which is only slow
SHARED = {"nt", "tref", "tshape", "tyear", "shotaxis", "along", "threads", "workers", "piece"}
SHARED |= {"niter"}

CASES = {
    "fourier": ("sfdeblend", GATHER, {}),
    "fxdecon": ("sfdeblend", GATHER, {}),
    "nmomedian": ("sfdeblend", GATHER, {"vel": 1500}),
    "ssa": ("sfdeblendrank", GATHER, {}),
    "hss": ("sfdeblendrank", RECORDS, {"along": (2, 3)}),
    "stolt": ("sfstoltashrt", GATHER, {"vel": 1500}),
    "radon": ("sfrobustradon", GATHER, {"type": "parabolic"}),
    "focal": ("sffocaldeblend", GATHER, LEVEL),
    "lsm": ("sfdeblendlsm", RECORDS, {"velocity": VELOCITY}),
}


def ends(parameter):
    declared = parameter.declared
    if declared.most is not None:
        return declared.least, declared.most
    below = declared.below
    return declared.least, below - 1 if parameter.kind is int else math.nextafter(below, 0)


@pytest.mark.parametrize("function", CASES)
def test_both_ends_of_every_range(function):
    program, shots, fixed = CASES[function]
    record, separate = rsfdeblend.blend(shots, TIMES), getattr(rsfdeblend, function)
    fixed = fixed | {"niter": 2}
    assert separate(record, TIMES, **fixed).any()
    wrong = {}
    for parameter in catalog.load(program).parameters:
        if parameter.kind not in (int, float) or parameter.key in SHARED:
            continue
        for value in ends(parameter):
            setting = f"{parameter.key}={value}"
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)
                warnings.simplefilter("error", RuntimeWarning)
                try:
                    result = separate(record, TIMES, **fixed | {parameter.key: str(value)})
                except InputError as error:
                    if not re.search(rf"\b{parameter.key}\b", str(error)):
                        wrong[setting] = str(error)
                else:
                    if not np.isfinite(result).all():
                        wrong[setting] = "not finite"
    assert wrong == {}


@pytest.mark.parametrize(
    ("command", "key"),
    [
        ("sfblend times=t.rsf nrec=100000000000", "nrec="),
        ("sfblend times=t.rsf tref=-1e12", "tref="),
        ("sfshottimes anneal=y dither=4e9", "dither="),
    ],
)
@pytest.mark.usefixtures("small_survey")
def test_a_size_beyond_memory_names_its_key(shell, command, key):
    line = shell.refusal(f"ulimit -v 8000000; {command} < shots.rsf > o.rsf")
    assert "of memory, but" in line
    assert key in line
