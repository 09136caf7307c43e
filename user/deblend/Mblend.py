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
from dataclasses import dataclass
from pathlib import Path

from rsfdeblend import ranges
from rsfdeblend.apps.blend import blend, blend_as_stock, comb
from rsfdeblend.errors import InputError
from rsfdeblend.options import TIMES_HELP, RecordingOptions
from rsfdeblend.rsf import Call, Program, option


@dataclass(frozen=True, kw_only=True)
class Options(RecordingOptions):
    times: Path | None = option(
        None, TIMES_HELP, unit="s", unset="none; it is required, except with shot_time_in="
    )
    adj: bool = option(False, "apply the adjoint, as sfpseudodeblend does")
    nrec: int | None = option(
        None,
        "samples per trace of the recording made",
        within=ranges.RECORD_SAMPLES,
        unset="enough for all shots",
    )
    shot_time_in: Path | None = option(
        None, "time of each input trace, as for Madagascar's own sfblend", unit="ms"
    )
    shot_time_out: Path | None = option(
        None, "with shot_time_in=, the time of each output trace", unit="ms"
    )
    verbose: int = option(
        1, "with shot_time_in=, 2 or more reports the range of the times", least=0, most=100
    )


def run(options: Options, call: Call) -> None:
    if options.shot_time_in or options.shot_time_out:
        if options.times or not (options.shot_time_in and options.shot_time_out):
            raise InputError("give either times=, or both shot_time_in= and shot_time_out=")
        options.refuse(("amp", "code", "skew", "drift"), "goes with times=")
        fired, cut = (
            ("shot_time_in", options.shot_time_in),
            ("shot_time_out", options.shot_time_out),
        )
        if options.adj:
            fired, cut = cut, fired
        blend_as_stock(call, fired, cut, tell=options.verbose >= 2)
    elif options.adj:
        comb(options, call)
    else:
        blend(options, call, options.nrec)


main = Program(
    "sfblend", Options, run, __doc__, example="sfblend times=t.rsf < shots.rsf > record.rsf"
)

if __name__ == "__main__":
    sys.exit(main())
