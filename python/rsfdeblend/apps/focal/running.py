"""What both focal programs do with their parameters. Importing this loads numba."""

from rsfdeblend.apps.focal.adjoint import to_data, to_model
from rsfdeblend.apps.focal.options import FocalOptions
from rsfdeblend.apps.focal.run import invert
from rsfdeblend.rsf import Call


def run_focal(options: FocalOptions, call: Call) -> None:
    {None: invert, True: to_model, False: to_data}[options.adj](options, call)
