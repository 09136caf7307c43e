"""Cut a simultaneous-source recording into one trace per shot.

This is the adjoint of sfblend. In the result ("combed" traces) each shot is
aligned at its firing time, and the other shots are incoherent noise.

A recording made by sfblend needs only times=. For any other, give nt=, and
tref= or starts= to place it on the clock of the firing times.
"""

import sys

from rsfdeblend.rsf import Program
from rsfdeblend.runner.blending import comb
from rsfdeblend.runner.contract import RecordingOptions

main = Program(
    "sfpseudodeblend",
    RecordingOptions,
    comb,
    __doc__,
    example="""
        sfblend times=t.rsf < shots.rsf | sfpseudodeblend times=t.rsf > combed.rsf
        sfpseudodeblend times=t.rsf nt=1500 tref=86400 < node.rsf > combed.rsf
    """,
)

if __name__ == "__main__":
    sys.exit(main())
