import pytest

from rsfdeblend.rsf import Axis
from rsfdeblend.runner.spacing import in_one_unit

SHOTS = Axis(50, 100, 25, "Shot", "m")


@pytest.mark.parametrize(
    ("receivers", "step", "warned"),
    [
        (Axis(9, 0, 400), 400, False),
        (Axis(9, 0, -0.0125, "Offset", "km"), -12.5, False),
        (Axis(9, 0, 1, "Receiver", "m"), 1, False),
        (Axis(9, 1, 1, "Channel"), 25, True),
        (Axis(9, 0, -0.025), -25, True),
    ],
)
def test_receivers_take_the_unit_of_the_shots(receivers, step, warned):
    said = []
    assert in_one_unit(receivers, SHOTS, said.append).d == pytest.approx(step)
    assert bool(said) is warned
