"""Measure and draw the quality of a separation.

The input is the separated shots. The output is a report, in text or JSON, with
a line for each gather and one for all.

With true=, it has the signal-to-error ratio in dB: overall, by frequency band,
and from tmin= to tmax=.

With blended= and times=, as in the field, it estimates that ratio for a sample=
of the gathers: estimated_db, also by time window, and a verdict. Where the
estimate cannot be trusted, cautious_db is lower. Every gather gets the
re-blending misfit and the local similarity between the result and what was
removed. Both must be small. A small misfit alone proves nothing:
unseparated data can have one too. The similarity is near 0.1 for a good
separation, and near 1 for none. least= fails a flow whose quality is too low.

With base=, it has the NRMS difference from that survey, also by time window.

With methods=, the input is an unblended test line. It is blended at the planned
times=, and the report has the dB that each method gives, by time window.
With speed=, it plans the times itself, for each of the guns= and dithers=, and
moves the shots as a vessel would. plot= then draws the dB from tmin= to tmax=
against the survey's time.

html= writes the survey on one page: maps of receivers and shots, the worst of
them by name, the amplitude kept, and pictures. json= and csv= hold its figures.

plot= draws a gather, with every source, and panels= writes what it shows as RSF.

Give times=, shotaxis=, along=, mask= and the rest as for the separation.
"""

import sys

from rsfdeblend.apps.qc.delivered import delivered
from rsfdeblend.apps.qc.run import QcOptions, run
from rsfdeblend.rsf import Program

main = Program(
    "sfdeblendqc",
    QcOptions,
    delivered(run),
    __doc__,
    example="""
        sfdeblendqc true=shots.rsf tmin=2 format=json < clean.rsf > qc.json
        sfdeblendqc blended=record.rsf times=t.rsf plot=qc.png gather=3 < clean.rsf
        sfdeblendqc times=plan.rsf methods=fourier:ssa:radon < unblended.rsf
        sfdeblendqc speed=2.5 guns=2,3 dithers=0.5,1 tmin=4 plot=p.png < unblended.rsf
        sfdeblendqc tape=clean.sgy blended=combed.sgy html=qc.html csv=qc.csv
    """,
    stdout="report.txt",
)

if __name__ == "__main__":
    sys.exit(main())
