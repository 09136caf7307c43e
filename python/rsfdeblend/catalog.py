"""The programs of this package: their names, their declarations, and where pip put them."""

import os
import pkgutil
import sysconfig
from functools import cache
from importlib import import_module, metadata, util
from pathlib import Path
from typing import Any

from rsfdeblend.errors import InputError
from rsfdeblend.rsf import Program

_MAINS = "rsfdeblend.programs"


@cache
def program_names() -> tuple[str, ...]:
    mains = (module.name for module in pkgutil.iter_modules([_mains_folder()]))
    return tuple(sorted(f"sf{main[1:]}" for main in mains if main.startswith("M")))


def own_name(word: str) -> str | None:
    """The program that a flow means by `word`, with or without its "sf", if it is one of ours."""
    return next((name for name in (word, f"sf{word}") if name in program_names()), None)


def load(name: str) -> Program[Any]:
    program: Program[Any] = import_module(f"{_MAINS}.M{name[2:]}").main
    return program


@cache
def executable(name: str) -> Path:
    """The command of this copy of the package, where PATH could give Madagascar's sfblend."""
    # pip's record knows the place also after --user or --prefix.
    recorded = (
        Path(os.path.abspath(str(file.locate())))
        for distribution in metadata.distributions(name="rsfdeblend")
        for file in distribution.files or ()
        if file.name == name
    )
    for path in (*recorded, Path(sysconfig.get_path("scripts"), name)):
        if path.is_file():
            return path
    raise InputError(f"{name} is not installed for this Python; install the package with pip")


def source_files() -> list[Path]:
    folders = Path(__file__).parent, Path(_mains_folder())
    return sorted({path for folder in folders for path in folder.rglob("*.py")})


def _mains_folder() -> str:
    """Found without importing the mains' package, which sets its process up as a program."""
    spec = util.find_spec(_MAINS)
    assert spec is not None
    assert spec.origin is not None
    return os.path.dirname(spec.origin)
