"""Firing times for a blended survey.

Give the sizes as n1= (and n2= for a grid) with length= or interval=, or leave
n1= out and put unblended data on standard input. The output is what times=
takes: seconds in double precision, shaped like the shot axes.

Shots are fired in rounds. In a round each of the vessels= fires its sources=
at a group= of neighbouring positions, and every shot is late by its own dither.

guns= side by side take turns, and each waits for its recharge=. With speed=, a
late shot lies further along its line: olog= writes the positions with the times,
and osx= and osy= write them for sx= and sy=.

anneal=y optimises the times by simulated annealing (Cheng, 2017, 4.4.2), so that
the unblended gathers on standard input separate better. It keeps gap=, dither=
and the first and last firing time.

report=y prints the fold, bunching and incoherence of the schedule, or of the one
in times=. They need no data, and predict how well the shots will separate.

times= converts a shot log, and tfile= takes the times from the trace headers of
sfsegyread, unless n1=, ratio=, interval= or anneal=y asks for a new schedule.

Doubles keep the times exact, but sfdisfil, sfmath, sfdd, sfgraph and m8r do not
take them. So give the file as times= here. text=y prints it, and shift= or t0=
moves it. double=n writes floats for those programs, in the unit ounit=; add
t0=0 if the clock is too far on for floats.
"""

import sys

from rsfdeblend.apps.shottimes.options import ScheduleOptions
from rsfdeblend.apps.shottimes.run import run
from rsfdeblend.rsf import Program

main = Program(
    "sfshottimes",
    ScheduleOptions,
    run,
    __doc__,
    """
    sfshottimes ratio=3 < shots.rsf > times.rsf
    sfshottimes n1=205 n2=205 length=2 ratio=10 dist=uniform > carpet.rsf
    sfshottimes n1=96 sources=2 interval=5 dither=1 > overunder.rsf
    sfshottimes n1=300 guns=3 speed=2.5 dx=12.5 dither=1 recharge=8 olog=plan.csv > t.rsf
    sfshottimes ratio=3 gap=0.2 anneal=y < shots.rsf > annealed.rsf
    sfshottimes times=log.csv tunit=us > times.rsf
    sfshottimes tfile=tfile.rsf fraction=unass1 > times.rsf
    sfshottimes times=times.rsf text=y
    sfshottimes times=times.rsf shift=-0.012 > earlier.rsf
    sfshottimes times=times.rsf t0=0 double=n | sfgraph > times.vpl
    sfshottimes report=y times=annealed.rsf length=2
    """,
    stdin="optional",
)

if __name__ == "__main__":
    sys.exit(main())
