"""What each kind of noise costs by default and with misfit=l1, and what that costs clean data."""

import time
from collections.abc import Iterator

import numpy as np

import rsfdeblend
from benchmark.gathers import line_gather
from benchmark.processes import Workshop
from benchmark.settings import Settings
from benchmark.tables import Row, Table
from rsfdeblend.arrays import Samples

_FACTOR = 2
_NOISES: dict[str, dict[str, float]] = {
    "None": {},
    "Swell": {"swell": 1},
    "Traffic": {"traffic": 1},
    "Spikes": {"spikes": 1},
    "Hum": {"hum": 1},
    "Bias": {"bias": 1},
    "Another crew": {"interference": 1},
}


def measure(settings: Settings, _: Workshop) -> Iterator[Table]:
    gather = line_gather(settings)
    (count, nt), dt = gather.shots.shape, gather.axes[0].d
    times = (np.arange(count) + np.random.default_rng(1).uniform(0, 1, count)) * nt * dt / _FACTOR
    clean = rsfdeblend.blend(gather.shots, times, dt)

    def separated(record: Samples, misfit: str) -> tuple[str, float]:
        """The SNR, and the seconds."""
        start = time.process_time()
        shots = rsfdeblend.fourier(record, times, misfit=misfit)
        seconds = time.process_time() - start
        return f"{rsfdeblend.quality_db(gather.shots, np.asarray(shots)):.1f}", seconds

    rows: list[Row] = []
    for name, levels in _NOISES.items():
        record = rsfdeblend.add_noise(clean, **levels) if levels else clean
        plain, robust = (separated(record, misfit)[0] for misfit in ("l2", "l1"))
        rows.append({"Noise": name, "Default": plain, "`misfit=l1`": robust})
    quick, slow = (
        min(separated(clean, misfit)[1] for _ in range(settings.repeats)) for misfit in ("l2", "l1")
    )
    yield Table(
        "Noise",
        f"{gather}, at a factor of {_FACTOR}. The SNR of `sfdeblend` in dB, with noise as strong "
        f"as the recording. Without noise, `misfit=l1` takes {slow / quick:.1f} times as long.",
        rows,
    )
