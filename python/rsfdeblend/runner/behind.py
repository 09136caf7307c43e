"""Writing on a thread of its own, so that a slow disk or pipe does not hold up the reading."""

import threading
from collections.abc import Callable
from typing import Self

_GRACE = 2.0  # s that a failed run waits for its last write; a pipe may never take it


class Behind:
    """Runs one action at a time in the background. Its error is raised by the next call."""

    def __init__(self) -> None:
        self._thread: threading.Thread | None = None
        self._error: Exception | None = None

    def run(self, action: Callable[[], None]) -> None:
        self._await()
        self._thread = threading.Thread(target=self._attempt, args=[action], daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        if kind is None:
            self._await()
        elif self._thread and self._thread.is_alive():
            self._thread.join(_GRACE)

    def _attempt(self, action: Callable[[], None]) -> None:
        try:
            action()
        except Exception as error:
            self._error = error

    def _await(self) -> None:
        if self._thread:
            self._thread.join()
        if self._error:
            raise self._error
