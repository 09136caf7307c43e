"""The hardware and the libraries, without which a timing says nothing."""

import platform
import re
from importlib import metadata
from pathlib import Path

from rsfdeblend.memory import in_units, memory_limit
from rsfdeblend.runner.resources import default_threads

_LIBRARIES = "rsfdeblend", "numpy", "scipy", "numba", "llvmlite", "pylops"


def describe_machine() -> dict[str, str]:
    return {
        "Processor": _processor(),
        "Usable cores": str(default_threads()),
        "Memory": in_units(memory_limit()),
        "System": f"{platform.system()} {platform.machine()}",
        "Python": platform.python_version(),
        **{name: _version(name) for name in _LIBRARIES},
    }


def _processor() -> str:
    try:
        named = re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text())
    except OSError:
        named = None
    return named[1] if named else platform.processor() or "unknown"


def _version(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "not installed"
