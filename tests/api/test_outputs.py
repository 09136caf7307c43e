"""The Python functions replace only what they were asked to, and only when they succeed."""

import contextlib

import numpy as np
import pytest

import rsfdeblend
from rsfdeblend import Dataset, InputError, rsf


@pytest.fixture
def folder(shell, small_survey):
    """With a recording whose samples lie apart, and outputs of an earlier run."""
    shell.run("sfblend times=t.rsf < shots.rsf > r.rsf; ln -s r.rsf link.rsf")
    for name in "n.rsf", "c.rsf":
        shell.write(name, [1.0])
    shell.write("niter.rsf", [3])
    with contextlib.chdir(shell.folder):
        yield lambda: {path.name: path.read_bytes() for path in shell.folder.iterdir()}


@pytest.mark.parametrize("reading", [str, rsfdeblend.read])
@pytest.mark.parametrize("noise", ["r.rsf", "r.rsf@", "link.rsf", "t.rsf", "niter.rsf", "./c.rsf"])
def test_an_output_may_not_be_a_file_in_use(folder, reading, noise):
    before = folder()
    data, times, niter = map(reading, ("r.rsf", "t.rsf", "niter.rsf"))
    with pytest.raises(InputError, match="write to another file"):
        rsfdeblend.fourier(data, times, niter=niter, noise=noise, convergence="c.rsf")
    assert folder() == before


def test_outputs_are_replaced_together_or_not_at_all(folder):
    before, record = folder(), rsfdeblend.read("r.rsf")
    with pytest.raises(InputError, match="no/c"):
        rsfdeblend.fourier(record, "t.rsf", noise="n.rsf", convergence="no/c.rsf")
    spoilt = record.copy()
    spoilt[:, 50] = np.nan  # a run in which any gather succeeds keeps its outputs
    with pytest.raises(InputError, match="NaN"):
        rsfdeblend.fourier(spoilt, "t.rsf", noise="n.rsf", convergence="c.rsf")
    assert folder() == before

    clean = rsfdeblend.fourier(record, "t.rsf", niter=3, noise="n.rsf", convergence="c.rsf")
    assert folder().keys() == before.keys()
    for key, name in ("noise", "n.rsf"), ("convergence", "c.rsf"):
        np.testing.assert_array_equal(rsf.read(name)[0].ravel(), clean.outputs[key].ravel())


@pytest.mark.parametrize(
    "refused",
    [
        lambda: rsf.write("n.rsf", np.ones(3, bool)),
        lambda: rsf.write("n.rsf", np.ones(3), keys={"two words": 1}),
        lambda: rsf.write("n.rsf", np.ones([2] * 10)),
        lambda: Dataset(np.ones(3))[:0].write("n.rsf"),
    ],
)
def test_a_refused_array_leaves_the_earlier_file(folder, refused):
    before = folder()
    with pytest.raises(InputError):
        refused()
    assert folder() == before


def test_a_dataset_may_be_written_back_through_a_link(folder):
    record = rsfdeblend.read("link.rsf")
    (2 * record).write("link.rsf")
    np.testing.assert_array_equal(rsf.read("r.rsf")[0].ravel(), 2 * record.ravel())
