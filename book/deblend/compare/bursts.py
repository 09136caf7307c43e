"""Noise bursts in a recording. Combed, each shows on every shot that covers it."""

import io

import numpy as np

from chapter import Rule
from rsfdeblend import rsf
from rsfdeblend.proj import Flow

_SAMPLES, _APART = 10, 500  # the length of a burst, and the mean step from one to the next
_HEIGHT = 10  # the rms of a burst over that of the record
_TIMES = "times=${SOURCES[1]}"


def Bursts(combed: str, shots: str, times: str) -> None:  # noqa: N802
    """Like `rsfdeblend.proj.Blend`, with bursts of white noise at random times."""
    quiet, noisy = f"{combed}-quiet", f"{combed}-record"

    def write(path: str) -> None:
        record, header = rsf.read(f"{quiet}.rsf", "float32")
        random = np.random.default_rng(1)
        onsets = random.random(record.size) < 1 / _APART
        struck = np.convolve(onsets, np.ones(_SAMPLES), "same").reshape(record.shape) > 0
        noise = _HEIGHT * record.std() * random.standard_normal(record.shape, np.float32)
        with io.FileIO(path, "w") as stream, rsf.Writer(stream, header.axes, inherit=header) as out:
            out.write(record + struck * noise)

    Flow(quiet, [shots, times], f"blend {_TIMES}")
    Rule(f"{noisy}.rsf", [quiet], (_SAMPLES, _APART, _HEIGHT), write)
    Flow(combed, [noisy, times], f"pseudodeblend {_TIMES}")
