"""Runs one of our programs, then saves the assembly of the kernels that it compiled.

    python -m benchmark.assembly REPORT.json sfdeblend times=t.rsf < record.rsf > clean.rsf

NUMBA_CACHE_DIR must be empty: numba keeps no assembly for code that it loads from its cache.
"""

import gc
import json
import sys
from importlib.metadata import entry_points
from pathlib import Path

from numba.core.dispatcher import Dispatcher


def compiled_kernels() -> dict[str, str]:
    """Assembly by `module:name`. Helpers are left out, since the kernels hold them inlined."""
    gc.unfreeze()  # a program freezes its objects as it ends, which hides them from this search
    return {
        f"{one.py_func.__module__}:{one.py_func.__qualname__}": one.inspect_asm(one.signatures[0])
        for one in gc.get_objects()
        if issubclass(type(one), Dispatcher)
        and one.signatures
        and not one.targetoptions.get("forceinline")
    }


if __name__ == "__main__":
    _, report, *sys.argv = sys.argv
    status = entry_points(group="console_scripts")[sys.argv[0]].load()()
    Path(report).write_text(json.dumps(compiled_kernels()))
    sys.exit(status)
