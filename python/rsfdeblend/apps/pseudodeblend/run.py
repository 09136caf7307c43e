"""sfpseudodeblend combs by the trace headers if it has them, and else as sfblend adj=y does."""

from rsfdeblend.apps.blend import comb
from rsfdeblend.apps.pseudodeblend.options import CombOptions
from rsfdeblend.rsf import Call


def run(options: CombOptions, call: Call) -> None:
    if options.tfile:
        from rsfdeblend.apps.pseudodeblend.segy import comb_by_headers  # the manual needs no numba

        comb_by_headers(options, call)
    else:
        comb(options, call)
