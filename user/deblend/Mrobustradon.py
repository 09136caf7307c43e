"""Denoise or separate blended shots with a sparse, robust Radon transform.

The curves are those of Ibrahim (2015, table 3.1), along one axis x:

    linear      t = tau + p x
    parabolic   t = tau + q x^2
    asprt       t = tau + q (x - apex)^2
    hyperbolic  t = sqrt(tau^2 + x^2 / v^2)
    ashrt       t = sqrt(tau^2 + (x - apex)^2 / v^2)
    aashrt      t = tau0 + sqrt(tau^2 + (x - apex)^2 / v^2)

Without times=, interference in combed traces is treated as erratic noise. With
times=, the model is fitted through the blending operator, which separates far
better. mask= interpolates. adj=y and adj=n apply the plain operator.

For ashrt and aashrt, sfstoltashrt is as accurate and much faster.
"""

import sys
from dataclasses import dataclass
from typing import Literal

from rsfdeblend import ranges
from rsfdeblend.apps.radon.options import MOST_CURVES, Family, RadonOptions
from rsfdeblend.options import DISTANCE
from rsfdeblend.rsf import Call, Program, option

_SLOPE = "s per distance unit, or per its square"


@dataclass(frozen=True, kw_only=True)
class Options(RadonOptions):
    type: Literal["linear", "parabolic", "asprt", "hyperbolic", "ashrt", "aashrt"] | None = option(
        None, "the family of curves", unset="ashrt, or aashrt with tau0="
    )
    np: int | None = option(
        None,
        "number of slopes p or curvatures q, for type=linear, parabolic and asprt",
        least=1,
        most=MOST_CURVES,
        unset="from the spread, the dominant period and vel=",
    )
    p0: float | None = option(
        None, "first slope p or curvature q", unit=_SLOPE, within=ranges.SLOPE
    )
    dp: float | None = option(
        None, "step of the slopes p or curvatures q", unit=_SLOPE, within=ranges.SLOPE_STEP
    )
    x0: float | None = option(
        None,
        "where x counts from, for curves without apexes",
        unit=DISTANCE,
        within=ranges.POSITION,
        unset="0, unless the events have their apex, or lines their middle, elsewhere; 0 with adj=",
        key="origin",
        aliases=("x0",),
    )


def run(options: Options, call: Call) -> None:
    from rsfdeblend.apps.radon.run import run_radon  # the manual needs no numba

    shifted = options.type == "aashrt" or options.tau0 is not None
    slopes = options.np, options.p0, options.dp
    run_radon(options, Family(options.type, shifted, slopes, origin=options.x0), call)


main = Program(
    "sfrobustradon",
    Options,
    run,
    __doc__,
    example="""
        sfrobustradon type=parabolic model=radon.rsf < combed.rsf > denoised.rsf
        sfrobustradon vel=1500,1700,1900 times=t.rsf offset=x.rsf < record.rsf > clean.rsf
    """,
)

if __name__ == "__main__":
    sys.exit(main())
