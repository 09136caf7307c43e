import numpy as np
import pytest

import rsfdeblend

DT = 0.008


def line_of_hyperbolas():
    receivers, shots = 20.0 * np.arange(16, 32)[:, None, None], 20.0 * np.arange(48)[:, None]
    line = np.zeros((16, 48, 128))
    for apex, velocity in [(0.2, 1500), (0.4, 1700), (0.6, 2000), (0.8, 2300)]:
        lag = DT * np.arange(128) - np.hypot(apex, (shots - receivers) / velocity)
        phase = (np.pi * 15 * lag) ** 2
        line += (1 - 2 * phase) * np.exp(-phase)
    return line.astype(np.float32)


@pytest.mark.parametrize("seed", [2, 3])
def test_statics_do_not_spoil_the_shots_that_a_line_lacks(seed):
    line, random = line_of_hyperbolas(), np.random.default_rng(seed)
    live = random.random(48) > 0.25
    times = 0.5 * (np.arange(48) + random.random(48))
    record = rsfdeblend.blend(line * live[:, None], times, DT)
    combed = np.asarray(rsfdeblend.pseudodeblend(record, times, DT, nt=128)) * live[:, None]

    def error(statics):
        found = rsfdeblend.fourier(
            combed, times, DT, mask=live.astype(int), along=(2, 3), statics=statics
        )
        return np.linalg.norm(np.asarray(found) - line)

    assert error(True) < 1.2 * error(False)
