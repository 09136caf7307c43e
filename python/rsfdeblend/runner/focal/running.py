"""What both focal programs do with their parameters. Importing this loads numba."""

from rsfdeblend.rsf import Call
from rsfdeblend.runner.focal.inverting import invert
from rsfdeblend.runner.focal.operating import to_data, to_model
from rsfdeblend.runner.focal.options import FocalOptions


def run_focal(options: FocalOptions, call: Call) -> None:
    {None: invert, True: to_model, False: to_data}[options.adj](options, call)
