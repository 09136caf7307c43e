"""RSF files and streams, parameters and self-documentation. No numba, no SciPy."""

from rsfdeblend.rsf.call import Call
from rsfdeblend.rsf.files import read, write
from rsfdeblend.rsf.header import Axis, Header, shape_of
from rsfdeblend.rsf.options import option, required
from rsfdeblend.rsf.program import Program
from rsfdeblend.rsf.reader import Reader
from rsfdeblend.rsf.writer import Writer

__all__ = [
    "Axis",
    "Call",
    "Header",
    "Program",
    "Reader",
    "Writer",
    "option",
    "read",
    "required",
    "shape_of",
    "write",
]
