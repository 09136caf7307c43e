"""Denoise or separate blended shots with apex-shifted hyperbolas, by Stolt migration.

The data are explained by few events t = tau0 + sqrt(tau^2 + |x - apex|^2 / v^2),
at a handful of velocities (Ibrahim, 2015, chapters 5 and 6). x is a line, or a
shot carpet with two coherent axes. The shifts tau0= serve diffractions.

Without times=, interference in combed traces is treated as erratic noise. With
times=, the model is fitted through the blending operator, which separates far
better. mask= interpolates. adj=y and adj=n apply the plain operator.
"""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from rsfdeblend.apps.radon.options import Family, RadonOptions
from rsfdeblend.options import DISTANCE
from rsfdeblend.rsf import Call, Program, option


@dataclass(frozen=True, kw_only=True)
class Options(RadonOptions):
    type: Literal["ashrt", "aashrt"] | None = option(
        None,
        "the family of curves; aashrt also shifts the asymptotes",
        unset="ashrt, or aashrt with tau0=",
    )
    yoffset: Path | None = option(
        None, "y of each shot or trace", unit=DISTANCE, unset="the second coherent axis, if any"
    )


def run(options: Options, call: Call) -> None:
    from rsfdeblend.apps.radon.run import run_radon  # the manual needs no numba

    if options.type == "ashrt":
        options.refuse(("tau0",), "is for type=aashrt")
    shifted = options.type == "aashrt" or options.tau0 is not None
    run_radon(options, Family("stolt", shifted, yoffset=options.yoffset), call)


main = Program(
    "sfstoltashrt",
    Options,
    run,
    __doc__,
    example="""
        sfstoltashrt times=t.rsf < record.rsf > clean.rsf
        sfstoltashrt vel=1500,1750,2000 tau0=0,0.2,0.4 mask=live.rsf < holes.rsf > filled.rsf
    """,
)

if __name__ == "__main__":
    sys.exit(main())
