"""Firing times that fit the data in number, but not as the headers describe them."""

import numpy as np
import pytest

import rsfdeblend
from rsfdeblend import Dataset, InputError
from rsfdeblend.rsf import Axis, Header

DT = 0.004
SQUARE = np.random.default_rng(0).normal(size=(6, 6, 20))
TIMES = 0.05 * np.arange(6)


def labelled(second, third, samples=SQUARE):
    return Dataset(samples, (1, 1, DT), labels=(third, second, "Time"))


@pytest.mark.parametrize(
    "labels", [("Receiver", "Shot"), ("Offset", "Source x"), ("", "sx"), ("Channel", "shot_no")]
)
def test_shots_on_a_later_axis_of_the_same_length_need_shotaxis(labels):
    with pytest.raises(InputError, match="give shotaxis=3"):
        rsfdeblend.blend(labelled(*labels), TIMES)
    for axis in 2, 3:
        assert rsfdeblend.blend(labelled(*labels), TIMES, shotaxis=axis).ndim == 2


@pytest.mark.parametrize(
    "labels", [("Shot", "Receiver"), ("Shot", "Source"), ("x", "y"), ("Offset", ""), ("", "")]
)
def test_other_labels_leave_the_shots_on_axis_2(labels):
    found, plain = (rsfdeblend.blend(one, TIMES, DT) for one in (labelled(*labels), SQUARE))
    np.testing.assert_array_equal(found, plain)


def test_the_count_of_the_times_comes_before_the_labels():
    assert len(rsfdeblend.blend(labelled("Offset", "Shot", SQUARE[:4]), TIMES)) == 4


def test_times_that_were_drawn_for_another_axis_are_refused():
    with pytest.raises(InputError, match="give shotaxis=3"):
        rsfdeblend.blend(labelled("x", "y"), Dataset(TIMES, labels=["y"]))


def test_a_square_of_times_that_is_transposed_is_refused():
    times = 0.05 * np.arange(36).reshape(6, 6)
    record = rsfdeblend.blend(labelled("x", "y"), Dataset(times, labels=["y", "x"]))
    transposed = Dataset(times.T, labels=["x", "y"])
    for function, data in (rsfdeblend.blend, labelled("x", "y")), (rsfdeblend.fourier, record):
        with pytest.raises(InputError, match="sftransp"):
            function(data, transposed)


def test_times_are_not_drawn_for_the_receivers_unasked(shell):
    axes = Axis(20, 0, DT), Axis(6, label="Offset"), Axis(4, label="Shot")
    shell.write("d.rsf", SQUARE[:4], *axes)
    assert "give shotaxis=3" in shell.refusal("sfshottimes < d.rsf")
    assert shell.result("sfshottimes shotaxis=2 < d.rsf")[0].size == 6


def test_a_recording_is_not_separated_with_some_of_its_times(shell, small_survey):
    times = small_survey[1]
    record = rsfdeblend.blend(shell.folder / "shots.rsf", times)
    with pytest.raises(InputError, match="holds 24 shots"):
        rsfdeblend.fourier(record, times[::2], nt=100)
    with pytest.warns(UserWarning, match="does not have the shape"):
        assert rsfdeblend.pseudodeblend(record, times[::2], nt=100).shape == (3, 12, 100)
    shorter = record.header.extended("sfwindow", {"n1": 700})
    cut = np.ascontiguousarray(record[:, :700]).view(Dataset)
    cut.header = Header(shorter)
    with pytest.warns(UserWarning, match="does not have the shape"):
        assert rsfdeblend.fourier(cut, times[:14], nt=100, niter=1).shape == (3, 14, 100)
