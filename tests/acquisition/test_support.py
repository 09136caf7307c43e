import numpy as np

from numerics import DT
from rsfdeblend.acquisition.recording import Acquisition
from rsfdeblend.acquisition.support import supported_power


def test_only_what_neighbouring_shots_share_is_supported():
    firsts = 16 * np.cumsum(np.random.default_rng(0).integers(20, 60, 12))
    firsts -= firsts[0]
    acquisition = Acquisition(firsts * DT, 1024, DT)
    powers = np.zeros(-(-acquisition.record_size // 16), np.float32)
    arrivals, burst = firsts[:5] // 16 + 3, firsts[9] // 16 + 11
    powers[arrivals], powers[burst] = [5, 4, 3, 2, 1], 100
    found = supported_power(powers, 16, acquisition.record_size, acquisition)
    assert found[arrivals[[0, 4]]].tolist() == [2, 2]
    assert found[burst] == 0
