"""Outputs that can be written only at the end of a run."""

import os
from pathlib import Path

from rsfdeblend.errors import InputError
from rsfdeblend.rsf import Call
from rsfdeblend.rsf.placement import is_among


def reserve(call: Call, path: Path) -> None:
    """Empty the file now, unless the run uses it.

    So a wrong name is refused before the work, and a failure leaves no older result in its place.
    """
    if is_among(path, [os.fstat(1)]):
        raise InputError(f"{path} is also standard output; write to another file")
    call._open_header(path).close()
