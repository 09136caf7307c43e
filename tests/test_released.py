"""Scripts and flows that were written for a release still run: `released.txt` lists what it had."""

import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

_TEXT = Path(__file__).with_name("released.txt").read_text()
ENTRIES = dict(re.findall(r"^([\w.]+):(.*(?:\n .*)*)", _TEXT, re.MULTILINE))
PROGRAMS = [name for name in ENTRIES if name.startswith("sf")]


def complaint(function, parameters):
    """Why a call that fitted the released `parameters` would fail now, or None."""
    signature = inspect.signature(getattr(function, "py_func", function))
    by_position = parameters.partition("*")[0].replace("=", "").split()
    words = parameters.replace("*", "").split()
    try:
        signature.bind(**{word: None for word in words if not word.endswith("=")})
        signature.bind(**{word.rstrip("="): None for word in words})
        bound = signature.bind_partial(*by_position).arguments
    except TypeError as error:
        return str(error)
    return None if list(bound) == by_position else f"the order is now {signature}"


def test_functions_and_classes_keep_their_paths_and_parameters():
    broken = {}
    for path in ENTRIES.keys() - PROGRAMS:
        module = import_module(f"rsfdeblend.{path}")
        for name, parameters in re.findall(r"(\w+)(?:\(([^)]*)\))?", ENTRIES[path]):
            if not hasattr(module, name):
                broken[f"{path}.{name}"] = "is gone"
            elif parameters and (reason := complaint(getattr(module, name), parameters)):
                broken[f"{path}.{name}"] = reason
    assert broken == {}


@pytest.mark.parametrize("program", PROGRAMS)
def test_programs_keep_their_keys(program):
    main = import_module(f"rsfdeblend.programs.M{program.removeprefix('sf')}").main
    known = {key for parameter in main.parameters for key in parameter.spellings}
    assert set(ENTRIES[program].split()) - known == set()


@pytest.mark.parametrize(
    ("now", "fits"),
    [
        (lambda a, b=0, *, c=0: None, True),
        (lambda a=0, b=0, more=0, c=0: None, True),
        (lambda a, renamed=0, *, c=0: None, False),
        (lambda a, more=0, b=0, *, c=0: None, False),
        (lambda a, b, *, c=0: None, False),
        (lambda a, *, b=0, c=0: None, False),
        (lambda a, b=0, *, c=0, more: None, False),
    ],
)
def test_only_changes_that_break_a_call_are_refused(now, fits):
    assert (complaint(now, "a b= * c=") is None) == fits
