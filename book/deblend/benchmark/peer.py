"""The peer: FISTA on the Fourier coefficients of overlapping patches, with PyLops.

It reads a recording from sfblend and writes the shots. Like our own programs, it sets up its
operators once for all receivers.

style=usual keeps the defaults of PyLops' operators: double precision, one shot and one patch at a
time. style=tuned separates as well in a fraction of the time: single precision, all shots and all
patches at once, and no zero padding. The patches and weights of both were chosen against the truth.
"""

import sys
from dataclasses import dataclass
from math import ceil
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
from pylops import Pad
from pylops.optimization.sparsity import fista
from pylops.signalprocessing import FFT2D, Patch2D
from pylops.waveeqprocessing import BlendingContinuous

from rsfdeblend.rsf import Axis, Call, Program, option, required


class Style(NamedTuple):
    patch: tuple[int, int]  # shots, samples; patches overlap by half
    fft_size: tuple[int, int]
    sparsity: float  # weight of the l1 norm, over the RMS of the combed data
    dtype: str
    batched: bool


_STYLES = {
    "usual": Style((40, 32), (64, 64), 0.22, "complex128", batched=False),
    "tuned": Style((32, 32), (32, 32), 0.3, "float32", batched=True),
}
_POWER_ITERATIONS = 8
_STEP_MARGIN = 1.05  # power iterations approach the largest eigenvalue from below


@dataclass(frozen=True, kw_only=True)
class Options:
    times: Path = required("firing times of a line of shots", unit="s")
    nt: int = required("samples per shot", least=1)
    niter: int = option(60, "number of iterations", least=1)
    style: Literal["usual", "tuned"] = option("tuned", "how PyLops is used")


def run(options: Options, call: Call) -> None:
    style, time = _STYLES[options.style], call.stdin.axes[0]
    records = call.stdin.read_all(np.float32).reshape(-1, time.n)
    times = call.open("times", options.times).read_all(np.float64).ravel()
    blending = BlendingContinuous(
        options.nt, 1, len(times), time.d, times - times.min(),
        shiftall=style.batched, dtype=style.dtype,
    )  # fmt: skip
    synthesis = _patched_fourier(len(times), options.nt, style)
    modelling = blending @ synthesis
    step = 1 / (_STEP_MARGIN * _largest_eigenvalue(modelling))
    # The threshold falls to a sixth: strong events first, then the weak ones under them.
    relaxation = (1 + 5 * np.exp(-np.arange(options.niter) / 20)) / 6
    output = call.output([Axis(options.nt, d=time.d), Axis(len(times)), Axis(len(records))])
    for given in records:
        record = np.zeros(blending.shape[0], style.dtype)  # PyLops rounds the length its own way
        record[: time.n] = given[: len(record)]
        rms = float(blending.rmatvec(record).std())
        coefficients, *_ = fista(
            modelling, record / rms, np.zeros(modelling.shape[1], np.complex64),
            niter=options.niter, eps=style.sparsity, alpha=step,
            decay=relaxation.astype(np.float32),
        )  # fmt: skip
        output.write((rms * synthesis.matvec(coefficients).real).astype(np.float32))


def _patched_fourier(shots: int, nt: int, style: Style) -> Any:
    """From coefficients to the gather. The patches reach past its end, so that they cover it."""
    counts, sizes, margins = [], [], []
    hops = style.patch[0] // 2, style.patch[1] // 2
    for n, hop in zip((shots, nt), hops, strict=True):
        # Patch2D tapers the far edge of a lone patch, so there are at least two.
        counts.append(max(ceil(n / hop) - 1, 2))
        sizes.append((counts[-1] + 1) * hop)
        margins.append((0, sizes[-1] - n))
    shape = (*counts, *style.patch) if style.batched else style.patch
    engine = "scipy" if style.batched else "numpy"
    fourier = FFT2D(shape, nffts=style.fft_size, real=True, engine=engine, dtype=style.dtype)
    bins = fourier.dimsd[-2:]
    model = counts[0] * bins[0], counts[1] * bins[1]
    patches = Patch2D(fourier.H, model, tuple(sizes), style.patch, hops, bins)
    return Pad((shots, nt), margins, dtype=style.dtype).H @ patches


def _largest_eigenvalue(operator: Any) -> float:
    """Of A A', whose vectors are real and short; it is also that of A' A."""
    vector = np.ones(operator.shape[0], operator.dtype).real
    for _ in range(_POWER_ITERATIONS):
        vector = operator.matvec(operator.rmatvec(vector / np.linalg.norm(vector))).real
    return float(np.linalg.norm(vector))


main = Program(
    "peer",
    Options,
    run,
    __doc__,
    example="python -m benchmark.peer times=t.rsf nt=1000 < record.rsf > clean.rsf",
)

if __name__ == "__main__":
    sys.exit(main())
