import io

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rsfdeblend import rsf
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axes import Cube, Layout
from rsfdeblend.runner.io import read_gathers, write_gathers


class InOrderOnly(rsf.Reader):
    """Stands for a pipe."""

    seekable = False


@st.composite
def layouts(draw):
    lengths = draw(st.lists(st.integers(1, 3), min_size=2, max_size=6))
    shotaxis = draw(st.integers(2, len(lengths)))
    count = draw(st.integers(0, len(lengths) + 1 - shotaxis))
    cube = Cube.of([rsf.Axis(n) for n in lengths], shotaxis, count)
    return Layout(cube, [k for k in range(len(cube.receivers)) if draw(st.booleans())])


@given(layouts(), st.booleans(), st.booleans())
def test_gathers_are_slices_of_the_cube_and_return_to_their_place(
    tmp_path_factory, layout, from_pipe, to_pipe
):
    folder = tmp_path_factory.getbasetemp()
    axes = layout.cube.axes
    data = np.arange(layout.count * layout.size, dtype="f4").reshape(rsf.shape_of(axes))
    rsf.write(folder / "cube.rsf", data)
    within = [len(axes) - number for number in layout.numbers]
    expected = np.moveaxis(data, within, range(-len(within), 0)).reshape(-1, *layout.shape)

    with (InOrderOnly if from_pipe else rsf.Reader)(folder / "cube.rsf") as reader:
        gathers = list(read_gathers(reader, layout))
    np.testing.assert_array_equal(gathers, expected)
    for number, gather in enumerate(gathers):
        np.testing.assert_array_equal(layout.traces(number) * axes[0].n, gather[..., 0])

    samples = None if to_pipe else str(folder / "back@")
    with rsf.Writer(io.FileIO(folder / "back.rsf", "w"), axes, sample_file=samples) as writer:
        write_gathers(writer, layout, gathers)
    np.testing.assert_array_equal(rsf.read(folder / "back.rsf")[0], data)


def test_a_gather_has_receivers_then_shots_then_time():
    time, receiver, shot, line = (rsf.Axis(n) for n in (5, 4, 3, 2))
    layout = Layout(Cube.of([time, receiver, shot, line], shotaxis=3, count=1), joined=[0])
    assert (layout.axes, layout.count) == ((receiver, shot, time), 2)


def test_a_bad_sample_is_located_in_the_file_through_a_spool_on_disk(tmp_path, monkeypatch):
    monkeypatch.setattr("rsfdeblend.runner.io.MAX_IN_MEMORY", 0)
    monkeypatch.setenv("TMPDATAPATH", f"{tmp_path}/")
    data = np.zeros((3, 4, 5), "f4")
    data[2, 1, 3] = np.inf
    rsf.write(tmp_path / "a.rsf", data)
    with InOrderOnly(tmp_path / "a.rsf") as reader:
        gathers = read_gathers(reader, Layout(Cube.of(reader.axes, shotaxis=3, count=1)))
        with pytest.raises(InputError, match="sample 4 of trace 10;"):
            list(gathers)
    assert [path.name for path in tmp_path.iterdir()] == ["a.rsf"]
