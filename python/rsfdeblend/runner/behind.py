"""Writing on a thread of its own, so that a slow disk or pipe does not hold up the reading."""

import threading
from collections.abc import Callable
from queue import SimpleQueue
from typing import Self

_GRACE = 2.0  # s that a failed run waits for its last write; a pipe may never take it


class Behind:
    """Runs one action at a time in the background. Its error is raised by the next call.

    The thread is a daemon, which an executor's is not, so a stalled write cannot hold up the exit.
    """

    def __init__(self) -> None:
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._actions: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._errors: SimpleQueue[Exception | None] = SimpleQueue()  # one for each action
        self._is_busy = False

    def run(self, action: Callable[[], None]) -> None:
        self._await()
        if self._thread.ident is None:
            self._thread.start()
        self._is_busy = True
        self._actions.put(action)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        self._actions.put(None)
        if self._thread.ident is not None:
            self._thread.join(None if kind is None else _GRACE)
        if kind is None:
            self._await()

    def _serve(self) -> None:
        while action := self._actions.get():
            try:
                action()
                del action  # it holds a result
                self._errors.put(None)
            except Exception as error:
                self._errors.put(error)

    def _await(self) -> None:
        if self._is_busy:
            self._is_busy = False
            if error := self._errors.get():
                raise error
