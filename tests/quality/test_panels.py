import sys

import numpy as np
import pytest

from rsfdeblend.errors import InputError
from rsfdeblend.quality.panels import draw_panels, separation_panels
from rsfdeblend.synthetic.geometry import Sampling

TIME = Sampling(10, 1.0, 0.5, "Time", "s")
SHOTS = Sampling(4, 100.0, 20.0, "Shot", "")


def test_four_panels_share_a_clip_and_true_axes(tmp_path):
    truth = np.full((4, 10), 2, np.float32)
    panels = separation_panels(truth, 2 * truth, 0.9 * truth)
    plots = draw_panels(panels, TIME, SHOTS, tmp_path / "a.png").axes[:4]

    titles = ["True", "Pseudo-deblended, 0.0 dB", "Deblended, 20.0 dB", "Difference"]
    assert [plot.get_title() for plot in plots] == titles
    assert {plot.images[0].get_clim() for plot in plots} == {(-2, 2)}
    np.testing.assert_allclose(plots[3].images[0].get_array(), np.full((10, 4), 0.2), rtol=1e-5)
    assert (plots[0].get_xlim(), plots[0].get_ylim()) == ((90, 170), (5.75, 0.75))
    assert (plots[0].get_xlabel(), plots[0].get_ylabel()) == ("Shot", "Time (s)")
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(("spike", "clip"), [(0, 1), (7, 7)])
def test_an_almost_empty_gather_gets_a_usable_clip(spike, clip):
    gather = np.zeros((40, 100), np.float32)
    gather[0, 0] = spike
    assert draw_panels({"": gather}, TIME, SHOTS).axes[0].images[0].get_clim() == (-clip, clip)


def test_a_cube_is_not_mistaken_for_a_colour_image():
    with pytest.raises(InputError, match="one gather"):
        draw_panels({"": np.ones((3, 4, 10), np.float32)}, TIME, SHOTS)


def test_without_matplotlib_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    with pytest.raises(InputError, match="pip install matplotlib"):
        draw_panels({"": np.ones((4, 10), np.float32)}, TIME, SHOTS)


def test_a_label_is_drawn_as_it_is_written(tmp_path):
    axis = Sampling(4, 0.0, 1.0, "$x_1^$", "")
    figure = draw_panels({"One": np.ones((4, 4), "f4")}, axis, axis, tmp_path / "a.png")
    assert figure.axes[0].get_xlabel() == "$x_1^$"
