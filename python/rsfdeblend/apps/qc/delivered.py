"""The inputs of sfdeblendqc as SEG-Y, or as a recording with headers."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from rsfdeblend.apps.delivery import Delivery, as_repeat_of, in_order_of, open_traces
from rsfdeblend.apps.qc.run import QcOptions
from rsfdeblend.arrays import Flags
from rsfdeblend.rsf import Call, Reader
from rsfdeblend.tape.listing import is_tape
from rsfdeblend.tape.reader import TapeReader

_HEADERS, _BLENDED, _TRUE = Path("<headers>"), Path("<blended>"), Path("<true>")
_BASE = Path("<base>")


def delivered(
    run: Callable[[QcOptions, Call, Delivery], None],
) -> Callable[[QcOptions, Call], None]:
    def run_delivered(options: QcOptions, call: Call) -> None:
        with Delivery(call) as delivery:
            run(_provided(options, call, delivery), call, delivery)

    return run_delivered


def _provided(options: QcOptions, call: Call, delivery: Delivery) -> QcOptions:
    """The headers of the blended data rule, if it has any. Other SEG-Y is put in their order."""
    result, table = open_traces(options, call, delivery) if options.tfile else (None, None)
    blended: Reader | None = None
    ruling = table
    if options.blended and is_tape(options.blended):
        blended, ruling = delivery.open("blended", options.blended, options.check)
    elif options.blended and options.nt and options.tfile and not options.tape:
        blended = call.open("blended", options.blended)
    if blended and ruling:
        options = replace(options, tfile=_HEADERS, blended=_BLENDED)
        call.provided[_HEADERS], recorded = ruling, blended
        if options.nt:
            options, blended, ruling = delivery.combed(options, blended, ruling)
        call.provided[_BLENDED] = blended
        if result and table and (options.tape or isinstance(recorded, TapeReader)):
            call.read_instead(in_order_of(ruling, delivery.seekable(result), table))
    if options.true and is_tape(options.true):
        truth, own = delivery.open("true", options.true, options.check)
        call.provided[_TRUE] = in_order_of(ruling, truth, own) if ruling else truth
        options = replace(options, true=_TRUE)
    if options.base and is_tape(options.base):
        base, own = delivery.open("base", options.base, options.check)
        call.provided[_BASE] = base
        if ruling:
            call.provided[_BASE], repeated = as_repeat_of(ruling, base, own)
            if not repeated.all():
                _leave_out(options, call, delivery, ~repeated)
        options = replace(options, base=_BASE)
    return options


def _leave_out(options: QcOptions, call: Call, delivery: Delivery, lacking: Flags) -> None:
    """A trace that the base lacks would count as 200 % of difference."""
    from rsfdeblend.inputs.segy.matching import only  # loads SciPy

    what = f"base= lacks {lacking.sum()} of the {lacking.size} traces"
    options.refuse(("true", "blended"), f"is for all traces, and {what}")
    call.note(f"{what}, which are left out")
    call.read_instead(only(delivery.seekable(call.stdin), ~lacking))
