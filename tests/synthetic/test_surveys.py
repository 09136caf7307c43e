from dataclasses import astuple

import numpy as np
import pytest

from rsfdeblend.errors import InputError
from rsfdeblend.synthetic.events import Linear, Reflector
from rsfdeblend.synthetic.presets import KINDS, make_survey
from rsfdeblend.synthetic.wavelets import ricker


def test_the_ricker_spectrum_peaks_at_its_frequency():
    wavelet = ricker(np.arange(-500, 500) * 0.001, 25.0)
    assert wavelet[500] == 1
    assert np.abs(np.fft.rfft(wavelet)).argmax() == 25


@pytest.mark.parametrize("nt", [1, 9, 100])
def test_wavelets_lie_between_samples_and_leave_at_both_ends(nt):
    event = Linear(0.2, px=1.013e-3, amplitude=2.0)
    traces = make_survey("linear", events=[event], nt=nt, nx=81, dx=10.0).traces()
    arrivals = 0.2 + 1.013e-3 * np.linspace(-400, 400, 81)
    expected = 2 * ricker(np.arange(nt) * 0.004 - arrivals[:, None], 20.0)
    np.testing.assert_allclose(traces, expected, atol=1e-6)


def test_axes_describe_the_traces():
    sizes = {"nx": 3, "dx": 40.0, "ox": 80.0, "ny": 2, "dy": 20.0, "nr": 4, "dr": 8.0, "r0": 0.0}
    survey = make_survey("linear", events=[Linear(0.4, 1e-3, 2e-3)], **sizes)
    assert [astuple(axis) for axis in survey.geometry.axes] == [
        (256, 0, 0.004, "Time", "s"),
        (3, 80, 40, "Shot x", "m"),
        (2, -10, 20, "Shot y", "m"),
        (4, 0, 8, "Receiver x", "m"),
    ]
    receiver, y, x = np.indices((4, 2, 3))
    assert np.array_equal(survey.traces().argmax(axis=-1), 115 + 10 * x + 10 * y - 2 * receiver)


def test_the_default_lines_have_rank_three():
    slice_20_hz = np.fft.rfft(make_survey("linear").traces())[:, 20]
    values = np.linalg.svdvals(np.lib.stride_tricks.sliding_window_view(slice_20_hz, 32))
    assert np.count_nonzero(values > 1e-4 * values[0]) == 3


def test_the_line_is_reciprocal():
    traces = make_survey("line", nx=12, nr=12, dx=50.0).traces()
    np.testing.assert_allclose(traces, traces.swapaxes(0, 1), atol=1e-6)


def test_down_a_well_the_direct_wave_comes_later_and_a_reflection_earlier():
    well = {"nx": 1, "ny": 1, "nr": 2, "r0": 920.0, "dr": 92.0}
    traces = make_survey("vsp", events=[Reflector(2.0, 2300, amplitude=0.1)], **well).traces()[:, 0]
    assert traces.argmax(axis=-1).tolist() == [50, 55]
    assert (traces[:, 100:].argmax(axis=-1) + 100).tolist() == [200, 195]


def test_each_source_depth_has_its_own_ghost():
    sizes = {"nx": 1, "nr": 1, "nz": 2, "oz": 60.0, "dz": 30.0}
    traces = make_survey("line", events=[Reflector(0.8, 1500)], **sizes).traces()[:, 0]
    assert traces.argmax(axis=-1).tolist() == [190, 185]
    assert traces.argmin(axis=-1).tolist() == [210, 215]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("sizes", [{"nx": 1}, {"nx": 7, "nt": 33}, {"nx": 5, "dt": 0.016}])
def test_every_kind_shows_events_at_any_size(kind, sizes):
    survey = make_survey(kind, **sizes)
    traces = survey.traces()
    assert (traces.shape, traces.dtype) == (survey.geometry.shape, np.float32)
    assert 0.3 < np.abs(traces).max() < 3


def test_blocks_of_any_size_hold_the_same_traces_and_noise():
    survey = make_survey("line", nt=51, nx=7, nr=3, noise=0.1)
    blocks = list(survey.blocks(samples=160))
    assert len(blocks) == 7
    assert np.array_equal(np.concatenate(blocks).reshape(3, 7, 51), survey.traces())


def test_noise_has_its_level_and_its_seed():
    one, other = (make_survey("linear", events=[], noise=0.3, seed=s).traces() for s in (1, 2))
    assert one.std() == pytest.approx(0.3, rel=0.03)
    assert (one - other).std() == pytest.approx(0.3 * np.sqrt(2), rel=0.03)


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        ({"kind": "salt"}, "hyperbolic"),
        ({"nx": 0}, "nx=0"),
        ({"dt": -0.004}, "dt=-0.004"),
        ({"nt": 10**9}, "nt=1000000000 is out of range"),
        ({"nx": 10**6, "ny": 10**6}, "1 TiB"),
        ({"nz": 2}, "oz=0"),
        ({"frequency": 100}, "62.5 Hz"),
        ({"noise": -1}, "noise=-1"),
        ({"events": [Linear(np.nan)]}, "not finite"),
        ({"events": [Linear(0.5, amplitude=1e60)]}, "not finite"),
    ],
)
def test_bad_input_is_named(bad, cause):
    with pytest.raises(InputError, match=cause):
        make_survey(**{"kind": "linear"} | bad).traces()
