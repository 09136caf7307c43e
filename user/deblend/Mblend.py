"""Blend shots into a simultaneous-source recording, or comb it (adj=y).

Every shot is delayed by its firing time, which need not lie on the sample
grid, and added into one continuous trace per receiver. The trace starts at the
earliest shot, or at tref= if that is given. With starts=, a receiver has one
trace per start time instead. The header keeps what restores the shot axes.

With shot_time_in= and shot_time_out= in place of times=, this is Madagascar's
own sfblend: all traces are added into one record at the first times, truncated
to whole samples, and n1 samples are cut out at each of the second.
"""

import sys

from rsfdeblend.apps.blend import BlendOptions, run
from rsfdeblend.rsf import Program

main = Program(
    "sfblend", BlendOptions, run, __doc__, example="sfblend times=t.rsf < shots.rsf > record.rsf"
)

if __name__ == "__main__":
    sys.exit(main())
