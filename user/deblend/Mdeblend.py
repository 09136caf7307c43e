"""Separate blended shots by inversion with windowed Fourier shrinkage.

The input is combed traces, or a recording (one from sfblend, or any with nt=).
The output has one clean trace per shot. Each iteration keeps the strong Fourier
coefficients of small windows, over time and one to three axes (along=), then
makes the result honour the recording. The threshold falls until the data say
that nothing more can be gained, so the defaults need no tuning.

For time-lapse, reference= takes an earlier survey that is already separated,
and lapse=y separates two blended ones jointly.

method=fxdecon and method=nmomedian are the classic baselines, for comparison.
"""

import sys

from rsfdeblend.apps.deblend import DeblendOptions, deblend, deblend_memory
from rsfdeblend.apps.delivered_surveys import delivered_or_repeated
from rsfdeblend.rsf import Program
from rsfdeblend.runner.separating import separating

main = Program(
    "sfdeblend",
    DeblendOptions,
    delivered_or_repeated(separating(deblend, tables=("offset",), estimate=deblend_memory)),
    __doc__,
    example="""
        sfblend times=t.rsf < shots.rsf | sfdeblend times=t.rsf > clean.rsf
        sfdeblend times=t.rsf along=2,3 effort=best misfit=l1 < combed.rsf > clean.rsf
    """,
)

if __name__ == "__main__":
    sys.exit(main())
