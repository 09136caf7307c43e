"""lapse=y from SEG-Y to SEG-Y: each survey is delivered by itself, and they are run as one."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from rsfdeblend.apps.delivery import Delivery, delivered, digest_of
from rsfdeblend.errors import InputError
from rsfdeblend.inputs.axes import is_sampled_like
from rsfdeblend.inputs.repeated import RepeatedTraces
from rsfdeblend.options import SeparationOptions
from rsfdeblend.rsf import Call, Reader, Writer
from rsfdeblend.rsf.chained import ChainedWriter
from rsfdeblend.tape.listing import is_tape

_OF_ONE_SURVEY = "mask", "amp", "code", "pilot", "gridkey"
_LIKE_THE_RESULT = "reference", "true", "noise", "leftout", "regular", "otfile"


def delivered_or_repeated(run: Callable[[Any, Call], None]) -> Callable[[Any, Call], None]:
    """`delivered`, for the program that has lapse=."""

    def run_either(options: SeparationOptions, call: Call) -> None:
        if options.is_time_lapse and options.tfile:
            return _run_on_surveys(run, options, call)
        return delivered(run)(options, call)

    return run_either


def _run_on_surveys(
    run: Callable[[Any, Call], None], options: SeparationOptions, call: Call
) -> None:
    if not (options.tape and options.data2 and is_tape(options.data2)):
        raise InputError("lapse=y takes trace headers only from SEG-Y; give tape= and data2=")
    if not (options.otape and options.out2):
        raise InputError("lapse=y with tape= writes SEG-Y; give otape= and out2=")
    options.refuse(("skew", "drift", "places"), "is for one survey; comb each by sfpseudodeblend")
    options.refuse(_OF_ONE_SURVEY + _LIKE_THE_RESULT, "does not go with lapse=y and tape=")
    named = ("tape", options.tape, options.times), ("data2", options.data2, options.times2)
    with Delivery(call) as delivery:
        opened = [delivery.open(key, path, options.check) for key, path, _ in named]
        outputs, surveys, tables = (options.otape, options.out2), [], []
        for path in outputs:  # a wrong name is refused before any work
            call.reserve(path)
        for (key, _, times), (tape, table) in zip(named, opened, strict=True):
            own = replace(options, times=times, data2=None, times2=None, out2=None)
            traces: Reader = tape
            if options.nt:
                own, traces, table = delivery.combed(own, tape, table)
            own = replace(own, tfile=Path(f"<headers of {key}>"))
            call.provided[Path(f"<headers of {key}>")] = table
            if options.checkpoint:
                call.digests[f"headers of {key}"] = digest_of(table)
            surveys.append((own, traces))
            tables.append(table)
        delivery.write_segy(outputs[0], outputs[0], lambda: tables[0], opened[0][0])
        delivery.write_segy(outputs[1], outputs[1], lambda: tables[1], opened[1][0])
        first, second = (traces.axes[0] for _, traces in surveys)
        if first.n != second.n or not is_sampled_like(first, second):
            raise InputError(
                f"data2= has {second.n} samples of {second.d:g} s from {second.o:g}, and tape= "
                f"{first.n} of {first.d:g} s from {first.o:g}; give both one time axis"
            )

        def both(*_: object) -> Writer:
            call.end_dry_run()
            each = zip(outputs, surveys, strict=True)
            return ChainedWriter(*(call.output(own.axes, path=path) for path, (_, own) in each))

        call.diverted[None] = both
        call.read_instead(RepeatedTraces(surveys))
        run(surveys[0][0], call)
