"""What both Radon programs do with their parameters. Importing this loads numba."""

from rsfdeblend.rsf import Call
from rsfdeblend.runner.radon.inverting import invert
from rsfdeblend.runner.radon.operating import to_data, to_model
from rsfdeblend.runner.radon.options import Family, RadonOptions


def run_radon(options: RadonOptions, family: Family, call: Call) -> None:
    {None: invert, True: to_model, False: to_data}[options.adj](options, family, call)
