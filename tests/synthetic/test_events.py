import numpy as np
import pytest

from rsfdeblend.errors import InputError
from rsfdeblend.synthetic.events import Diffractor, Direct, Hyperbola, Linear, Points, Reflector


def at(x=0.0, y=0.0, z=0.0):
    return Points(np.array([x]), np.array([y]), np.array([z]))


@pytest.mark.parametrize(
    ("event", "source", "receiver", "time", "height"),
    [
        (Linear(0.5, 1e-3, -2e-3, 3.0), at(300, 50), at(100), 0.6, 3.0),
        (Hyperbola(0.4, 2000, x0=100, y0=-50), at(100, -50), at(), 0.4, 1.0),
        (Hyperbola(0.4, 2000, x0=100), at(900), at(200), 0.5, 0.8),
        (Reflector(0.4, 2000, amplitude=-2), at(-300), at(300), 0.5, -1.6),
        (Reflector(1.0, 2000, dip=30), at(500), at(500), 1.25, 0.8),  # t0 + 2 x sin(dip) / v
        (Reflector(1.0, 2000), at(), at(z=400), 0.8, 1.25),
        (Reflector(1.0, 2000), at(), at(z=1200), 0.4, 0.0),  # the receiver is below it
        (Diffractor(0.4, 2000, x0=100), at(400), at(100), 0.45, 0.4 / 0.45),
        (Direct(0.2, 2000), at(y=300), at(z=400), 0.25, 0.8),
        (Direct(0.2, 2000), at(), at(), 0.0, 10.0),
    ],
)
def test_known_arrivals(event, source, receiver, time, height):
    assert np.ravel(event.arrival(source, receiver)) == pytest.approx([time, height])


def test_a_dipping_reflector_has_the_moveout_velocity_of_levin():
    time, _ = Reflector(1.0, 2000, dip=20).arrival(at(-400), at(400))
    assert time == pytest.approx(np.hypot(1.0, 800 * np.cos(np.radians(20)) / 2000))


@pytest.mark.parametrize(("t0", "velocity"), [(0, 2000), (1, -5), (np.nan, 2000)])
def test_curved_events_need_a_time_and_a_velocity(t0, velocity):
    with pytest.raises(InputError, match="positive"):
        Hyperbola(t0, velocity)
