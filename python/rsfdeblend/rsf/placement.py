"""Decides where the samples of an output go, by Madagascar's rules."""

import os
import stat
from collections.abc import Sequence
from pathlib import Path

from rsfdeblend.errors import InputError
from rsfdeblend.rsf import grammar


def data_path(given: str | None = None) -> str:
    """The prefix of sample files: datapath=, ./.datapath, $DATAPATH, ~/.datapath, or ./ ."""
    return (
        given
        or _prefix_in(".datapath")
        or os.environ.get("DATAPATH")
        or _prefix_in(os.path.expanduser("~/.datapath"))
        or "./"
    )


def place_samples(
    header: os.stat_result,
    program: str,
    *,
    out: str | None,
    datapath: str | None,
    inputs: Sequence[os.stat_result],
) -> str | None:
    """The sample file for the header that is open as `header`; None packs them after it."""
    if stat.S_ISFIFO(header.st_mode) or stat.S_ISSOCK(header.st_mode) or out == "stdout":
        return None
    if out:
        if is_among(out, inputs):
            raise InputError(f"out={out} would overwrite an input; name another file")
        if is_among(out, [header]):
            raise InputError(f"out={out} is the header itself; out=stdout packs both in one file")
        return out
    if not stat.S_ISREG(header.st_mode):  # /dev/null
        return None
    prefix = data_path(datapath)
    name = _name_in_working_directory(header)
    # After `mv a.rsf b.rsf`, the usual name of a new a.rsf's samples is taken by those of b.rsf.
    # A name with a quote or a line end cannot stand in a header.
    if name and grammar.can_hold(name) and not is_among(f"{prefix}{name}@", inputs):
        return f"{prefix}{name}@"
    while os.path.lexists(fresh := f"{prefix}{program}{os.urandom(3).hex()}"):
        pass
    return fresh


def is_among(file: str | Path | int, files: Sequence[os.stat_result]) -> bool:
    """Whether a path or descriptor is a regular file among `files`, under whatever name."""
    try:
        status = os.stat(file)
    except OSError:
        return False
    return stat.S_ISREG(status.st_mode) and any(os.path.samestat(status, one) for one in files)


def _name_in_working_directory(file: os.stat_result) -> str | None:
    try:
        names = os.listdir()
    except OSError:
        return None
    return next((name for name in names if is_among(name, [file])), None)


def _prefix_in(path: str) -> str | None:
    try:
        text = grammar.decode(Path(path).read_bytes())
    except OSError:
        return None
    general = for_this_host = None
    for line in text.splitlines():
        host, found, prefix = line.partition("datapath=")
        if found and not host.strip():
            general = general or prefix.strip()
        elif found and host.strip() == os.uname().nodename:
            for_this_host = prefix.strip()
    return for_this_host or general
