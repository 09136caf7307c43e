"""The fast rank reductions of Cheng (2017) against the SVD that they replace."""

import timeit
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from benchmark.processes import Workshop
from benchmark.settings import Settings
from benchmark.tables import Bound, Row, Table
from rsfdeblend.filters.lowrank import randomized_qr, truncated_svd
from rsfdeblend.filters.matrices import DenseMatrices, HankelMatrices
from rsfdeblend.filters.windows import Embedding, Stack
from rsfdeblend.quality.measures import quality_db

_RANK = 3
_SUBSET = 3 * _RANK
_NOISE_DB = 20  # below the signal

Reducer = Callable[[Stack, Embedding], Stack]


def measure(settings: Settings, workshop: Workshop) -> Iterator[Table]:
    yield _compare(
        "Randomized QR against truncated SVD",
        Embedding.eigenimage((settings.scaled(205, 16),) * 2),
        {"Truncated SVD": _by_svd, "Randomized QR": _by_stored_qr},
        slices=8, least_speedup=10, repeats=settings.repeats,
    )  # fmt: skip
    yield _compare(
        "Fast MSSA against dense MSSA",
        Embedding.hankel((settings.scaled(80, 12),) * 2),
        {
            "Dense MSSA (stored matrix, SVD)": _by_svd,
            "Stored matrix, randomized QR": _by_stored_qr,
            "Fast MSSA (no matrix, randomized QR)": _by_implicit_qr,
        },
        slices=1, least_speedup=50, repeats=settings.repeats,
    )  # fmt: skip


def _by_svd(windows: Stack, embedding: Embedding) -> Stack:
    matrices = DenseMatrices(windows, embedding)
    return matrices.summed(*truncated_svd(matrices, _RANK))


def _by_stored_qr(windows: Stack, embedding: Embedding) -> Stack:
    matrices = DenseMatrices(windows, embedding)
    return matrices.summed(*randomized_qr(matrices, _SUBSET, np.random.default_rng(2)))


def _by_implicit_qr(windows: Stack, embedding: Embedding) -> Stack:
    matrices = HankelMatrices(windows, embedding)
    return matrices.summed(*randomized_qr(matrices, _SUBSET, np.random.default_rng(2)))


def _compare(
    title: str,
    embedding: Embedding,
    reducers: dict[str, Reducer],
    *,
    slices: int,
    least_speedup: float,
    repeats: int,
) -> Table:
    """The first reducer is the reference, and the bound is on the last."""
    clean, noisy = _plane_waves(embedding.shape, slices)
    rows: list[Row] = []
    seconds = []
    for name, reducer in reducers.items():
        # This first call also takes the imports and the FFT plans out of the timing.
        reduced = (reducer(noisy, embedding) / embedding.counts()).astype(np.complex64)
        timer = timeit.Timer(partial(reducer, noisy, embedding))
        seconds.append(min(timer.repeat(repeats, number=1)) / slices)
        rows.append(
            {
                "Reduction": name,
                "dB": quality_db(clean.view(np.float32), reduced.view(np.float32)),
                "Per slice, ms": 1000 * seconds[-1],
                "Speed / SVD": seconds[0] / seconds[-1],
            }
        )
    note = (
        "Frequency slices of {} x {} traces, whose matrices are {} x {}: ".format(
            *embedding.shape, *embedding.matrix_shape
        )
        + f"{_RANK} plane waves, and noise {_NOISE_DB} dB down. The SVD keeps rank {_RANK}, and "
        f"randomized QR takes {_SUBSET} random vectors. One thread, from traces back to traces; "
        "dB is against the slice without noise."
    )
    speedup = Bound.at_least(least_speedup, f"{title}: speed", seconds[0] / seconds[-1])
    return Table(title, note, rows, [speedup])


def _plane_waves(shape: tuple[int, ...], slices: int) -> tuple[Stack, Stack]:
    """Flat slices, without noise and with it."""
    random = np.random.default_rng(1)
    wavenumbers = random.uniform(-np.pi, np.pi, (slices, _RANK, len(shape)))
    phases = wavenumbers @ np.indices(shape).reshape(len(shape), -1)
    clean = np.exp(1j * phases).sum(axis=1).astype(np.complex64)
    noise = random.standard_normal((slices, 2 * clean.shape[1]), np.float32).view(np.complex64)
    return clean, clean + noise * float(clean.std() / noise.std() * 10 ** (-_NOISE_DB / 20))
