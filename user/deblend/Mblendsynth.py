"""Unblended synthetic surveys, to blend and to separate again.

kind=linear      three crossing linear events
kind=hyperbolic  apex-shifted hyperbolas and diffractions
kind=vsp         a carpet of shots over receivers in a well
kind=line        a 2D fixed spread over dipping reflectors and diffractors

The axes are time, shot x, shot y, source depth and receiver; each of the last
three is there only if it is longer than 1. t0= or difft0= replaces the events
of the kind, and the lists that go with them are padded with their last value.
places=, or sx= and sy=, put the shots where the vessel of sfshottimes fires them.

Field surveys lie off the grid, and come with trace headers and firing times.
Their axes are time, shot in firing order, and receiver.

kind=node         ocean-bottom nodes under wandering sail lines
kind=obstacle     the same around a platform, with infill and reshoots
kind=compressive  the same with randomly jittered lines and points
kind=coil         the same nodes under overlapping circles
kind=grid         the shots and times of kind=node, on an exact grid
kind=land         a crooked line with ground roll
kind=streamer     towed cables that feather
kind=vibroseis    fleets of vibrators on a crooked line; also writes their pilot,
                  ground forces and uncorrelated records

kind=noise adds swell=, traffic=, spikes=, hum=, bias= or interference= to the
recording on standard input. kind=vibroseis adds them to its orecord=.

Defaults that depend on the kind are listed for linear, hyperbolic, vsp, line,
the five with nodes, land, streamer and vibroseis.
"""

import sys

from rsfdeblend.apps.synth.options import SynthOptions
from rsfdeblend.apps.synth.program import run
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
    sfblendsynth kind=node otfile=headers.rsf otimes=times.rsf > shots.rsf
    sfblendsynth kind=vibroseis orecord=records.sgy olog=day.vaps opilot=sweep.sgy > shots.rsf
    sfblendsynth kind=noise swell=3 hum=0.1 < record.rsf > noisy.rsf
    """,
    stdin="unused",
)

if __name__ == "__main__":
    sys.exit(main())
