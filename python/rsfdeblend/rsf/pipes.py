"""Larger pipes."""

import contextlib
import fcntl

_CAPACITY = 1 << 20  # bytes; the most that Linux grants by default


def widen(descriptor: int) -> None:
    """Let a pipe hold a whole gather, so that it passes in one system call and not in dozens.

    Other kinds of file, other systems and a used-up quota are left as they are.
    """
    if hasattr(fcntl, "F_SETPIPE_SZ"):
        with contextlib.suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, _CAPACITY)
