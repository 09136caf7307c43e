"""Compile kernels with numba, and keep the machine code wherever it can be written."""

import hashlib
import os
import tempfile
import threading
from collections.abc import Callable, Iterator
from functools import cache
from importlib import import_module
from pathlib import Path
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
# Reassociation is left out: a sum must not depend on where a thread's share begins.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"contract", "nsz"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
_CONFIG_LOCK = threading.Lock()


def kernel(function: Function) -> Function:
    """A compiled function that releases the GIL, compiled at its first call and cached on disk."""
    return _compiled(function, nogil=True)


def brief_kernel(function: Function) -> Function:
    """`kernel` for microseconds of work: it keeps the GIL, which costs more than that to regain."""
    return _compiled(function, nogil=False)


def _compiled(function: Function, *, nogil: bool) -> Function:
    folder = cache_folder()
    if folder is None:
        return cast(Function, numba.njit(nogil=nogil, **_OPTIONS)(function))
    # numba reads the setting while it decorates; the caller's own kernels keep theirs.
    with _CONFIG_LOCK:
        config: Any = numba.config
        theirs, config.CACHE_DIR = config.CACHE_DIR, str(folder)
        try:
            dispatcher = numba.njit(nogil=nogil, cache=True, **_OPTIONS)(function)
        finally:
            config.CACHE_DIR = theirs
    _load_without_compiler(dispatcher)
    return cast(Function, dispatcher)


def _load_without_compiler(dispatcher: Any) -> None:
    """Spare a warm start the 0.2 s in which numba imports all that it could compile, and SciPy.

    Cached machine code needs only numba's memory manager. This leans on numba's internals, so
    anything unexpected falls back on its own way.
    """
    store = getattr(dispatcher, "_cache", None)
    if store is None or not hasattr(store, "_load_overload"):
        return
    slowly = store.load_overload

    def load(signature: Any, context: Any) -> Any:
        try:
            import_module("numba.core.runtime").rtsys.initialize(context)
            return store._load_overload(signature, context) or slowly(signature, context)
        except (EOFError, UnpicklingError):  # a crash cut a file short: compile anew
            store.flush()
            return slowly(signature, context)
        except Exception:
            return slowly(signature, context)

    store.load_overload = load


def variant(*constants: object) -> Callable[[Function], Function]:
    """`kernel` for a closure over `constants`.

    Each variant gets cache files of its own. Under one name, two programs that compile different
    variants at once could each record the other's machine code.
    """

    def compile_variant(function: Function) -> Function:
        function.__qualname__ = "_".join(map(str, (function.__name__, *constants)))
        return kernel(function)

    return compile_variant


def helper(function: Function) -> Function:
    """A function for kernels of the same file, or of `kernels/`, to call. LLVM inlines it."""
    options = {"forceinline": True, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options, **_OPTIONS)(function))


@cache
def cache_folder() -> Path | None:
    """The first writable place for machine code, or None.

    numba notices edits to a kernel's own file only. The folder is named after the code that
    kernels share, so that a change there is not served from a stale cache.
    """
    shared = b"".join(path.read_bytes() for path in sorted(_PACKAGE.glob("*.py")))
    name = f"rsfdeblend-{hashlib.sha256(shared).hexdigest()[:12]}"
    for root in _cache_roots():
        try:
            (root / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root / name).close()
        except OSError:
            continue
        return root / name
    return None


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield _PACKAGE / "__pycache__"
    user = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if user.is_absolute():
        yield user
    try:
        private = Path(tempfile.gettempdir(), f"rsfdeblend-{os.getuid()}")
        private.mkdir(mode=0o700, exist_ok=True)
        status = private.lstat()
    except OSError:
        return
    # The cache is executable code: a folder that another user could have filled will not do.
    if status.st_uid == os.getuid() and not status.st_mode & 0o077:
        yield private
