import pytest

from rsfdeblend.inputs.coordinates.units import absurd_velocity, counts_traces, in_unit_of
from rsfdeblend.rsf import Axis

SHOTS = Axis(50, 100, 25, "Shot", "m")


@pytest.mark.parametrize(
    ("receivers", "step", "counts"),
    [
        (Axis(9, 0, 400), 400, False),
        (Axis(9, 0, -0.0125, "Offset", "km"), -12.5, False),
        (Axis(9, 0, 100, "Receiver", "ft"), 30.48, False),
        (Axis(9, 0, 1, "Receiver", "m"), 1, False),
        (Axis(9, 1, 1, "Channel"), 1, True),
        (Axis(9, 0, -0.025), -25, False),
    ],
)
def test_receivers_take_the_unit_of_the_shots(receivers, step, counts):
    assert in_unit_of(receivers, SHOTS).d == pytest.approx(step)
    assert counts_traces(receivers, SHOTS) is counts


@pytest.mark.parametrize(
    ("velocity", "spacing", "dt", "is_absurd"),
    [
        (1500, 25, 0.004, False),
        (1.5, 0.025, 0.004, False),
        (4900, 82, 0.002, False),  # feet
        (120, 25, 0.004, False),  # ground roll
        (6000, 1, 0.004, False),  # a fibre
        (3000, 0.25, 0.00025, False),  # a shallow line
        (1500, 400, 0.008, False),  # nodes
        (60, 1, 0.004, False),  # traces per second
        (1.5, 25, 0.004, True),
        (1500, 0.025, 0.004, True),
    ],
)
def test_only_a_velocity_in_another_unit_is_absurd(velocity, spacing, dt, is_absurd):
    assert bool(absurd_velocity("vel", velocity, spacing, Axis(1000, 0, dt))) is is_absurd
