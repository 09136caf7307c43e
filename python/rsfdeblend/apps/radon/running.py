"""What both Radon programs do with their parameters. Importing this loads numba."""

from rsfdeblend.apps.radon.adjoint import to_data, to_model
from rsfdeblend.apps.radon.options import Family, RadonOptions
from rsfdeblend.apps.radon.run import invert
from rsfdeblend.rsf import Call


def run_radon(options: RadonOptions, family: Family, call: Call) -> None:
    {None: invert, True: to_model, False: to_data}[options.adj](options, family, call)
