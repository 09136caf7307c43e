"""Separate blended shots by rank reduction (Cheng, 2017, chapters 3 and 4).

The input is combed traces, or a recording (one from sfblend, or any with nt=).
The output has one clean trace per shot. Each iteration lowers the rank of the
frequency slices in small windows, then makes the result honour the recording.

method=ssa works on Hankel matrices: SSA for one coherent axis, MSSA for two.
method=eigen works on the slices themselves and needs two coherent axes: a shot
grid, or the shots and receivers of a line (along=2,3).
"""

import sys
from dataclasses import dataclass
from typing import Literal

from rsfdeblend.rsf import Program, option
from rsfdeblend.runner.iterating import IterationOptions, window_arguments
from rsfdeblend.runner.job import Gather, Result
from rsfdeblend.runner.separating import separating


@dataclass(frozen=True, kw_only=True)
class Options(IterationOptions):
    method: Literal["ssa", "eigen"] = option("ssa", "the matrices whose rank is reduced")
    rank: tuple[int, ...] | None = option(
        None,
        "a fixed rank, or first,last for one that rises over the iterations; with reduce=rqrd, "
        "the number of random vectors",
        least=1,
        length=2,
        unset="adapts to the data",
    )
    reduce: Literal["rqrd", "svd"] | None = option(
        None, "randomized QR or singular value decomposition", unset="the method's choice"
    )


def deblend(options: Options, gather: Gather) -> Result:
    from rsfdeblend.methods.rank import deblend_rank  # the manual needs no numba

    return deblend_rank(
        gather.data,
        gather.acquisition,
        method=options.method,
        rank=(options.rank[0], options.rank[1]) if options.rank else None,
        reduce=options.reduce,
        statics=options.statics,
        flatten=options.flatten,
        spacing=gather.spacing,
        **window_arguments(options, gather),
    )


main = Program(
    "sfdeblendrank",
    Options,
    separating(deblend),
    __doc__,
    example="""
        sfblend times=t.rsf < shots.rsf | sfdeblendrank times=t.rsf > clean.rsf
        sfdeblendrank times=t.rsf method=eigen along=2,3 < combed.rsf > clean.rsf
    """,
)

if __name__ == "__main__":
    sys.exit(main())
