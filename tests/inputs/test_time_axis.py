"""Axis 1 is time."""

import numpy as np
import pytest

import rsfdeblend
from rsfdeblend import InputError
from rsfdeblend.inputs.survey import sample_interval
from rsfdeblend.rsf import Axis, Header


@pytest.mark.parametrize(
    ("keys", "remedy"),
    [
        ("d1=1 unit1=m d2=0.004 unit2=s", "plane=12"),
        ("d1=0.001 label1=Offset d2=0.004 label2=Time", "plane=12"),
        ("d1=1 n3=500 d3=0.004 label3=TWT", "plane=13"),
        ("d1=25 d2=0.004", "plane=12"),
        ("d1=0.025 d2=0.004 blend_version=1 blend_d1=0.004", "plane=12"),
        ("d1=0.0125 unit1=km", "unit1=km"),
        ("d1=0.5 unit1=Hz", "unit1=Hz"),
    ],
)
def test_time_on_another_axis_is_refused(keys, remedy):
    with pytest.raises(InputError, match=remedy):
        sample_interval(Header(f"n1=16 n2=500 {keys}"))


@pytest.mark.parametrize(
    "keys",
    [
        "",
        "n2=5000 d2=0.001",
        "n2=5000 blend_version=1 blend_d1=0.004 d2=0.004",
        "d2=60 label2=time unit2=s",
        "label1=Sample d2=2 label2=shot_time unit2=s",
        "label1=Time unit1=s d2=0.001 label2=Slope unit2=s/m",
        'label1="Time after shot" d2=0.001 label2=Delay unit2=s',
    ],
)
def test_other_axes_may_count_seconds_too(keys):
    assert sample_interval(Header(f"n1=500 d1=0.004 n2=50 {keys}")) == 0.004


def test_schedules_and_assessments_need_it_too(shell):
    shell.write("x.rsf", np.ones((50, 8), "f4"), Axis(8, 0, 25, "x", "m"), Axis(50, 0, 0.004))
    assert "axis 1 must be time" in shell.refusal("sfshottimes ratio=2 < x.rsf")
    with pytest.raises(InputError, match="axis 1 must be time"):
        rsfdeblend.assess(shell.folder / "x.rsf", truth=shell.folder / "x.rsf")


def test_work_without_firing_times_may_be_in_depth():
    samples = np.random.default_rng(0).normal(size=(12, 40))
    image = rsfdeblend.Dataset(samples, (0.02, 0.01), labels=("x", "Depth"), units=("km", "km"))
    assert rsfdeblend.assess(0.9 * image, truth=image).tally.figures()["db"] == pytest.approx(20)
    assert rsfdeblend.rpca(image, niter=1).axes == image.axes
    with pytest.raises(InputError, match="unit1=km"):
        rsfdeblend.blend(image, 0.2 * np.arange(12))
