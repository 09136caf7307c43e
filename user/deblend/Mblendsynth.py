"""Unblended synthetic surveys, to blend and to separate again.

kind=linear      three crossing linear events
kind=hyperbolic  apex-shifted hyperbolas and diffractions
kind=vsp         a carpet of shots over receivers in a well
kind=line        a 2D fixed spread over dipping reflectors and diffractors

The axes are time, shot x, shot y, source depth and receiver; each of the last
three is there only if it is longer than 1. Defaults that depend on the kind are
listed in the order above. t0= or difft0= replaces the events of the kind, and
the lists that go with them are padded with their last value.
"""

import sys

from rsfdeblend.apps.synth import SynthOptions, run
from rsfdeblend.rsf import Program

main = Program(
    "sfblendsynth",
    SynthOptions,
    run,
    __doc__,
    """
    sfblendsynth nr=4 noise=0.01 > shots.rsf
    sfblendsynth kind=vsp nx=205 ny=205 > carpet.rsf
    sfblendsynth kind=linear t0=0.3,0.6 px=4e-4,-2e-4 amp=1,0.003 > weak.rsf
    """,
    stdin="unused",
)

if __name__ == "__main__":
    sys.exit(main())
