"""What a separating program shows on standard error while it works."""

import os
import sys
import threading
from collections.abc import Callable
from typing import Any, Self

from rsfdeblend.rsf import Call
from rsfdeblend.runner.tasks import Numbering

_BAR = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"


class Progress:
    """Shows a bar on a terminal by default, a line per task if `verb`, nothing if it is False."""

    def __init__(self, call: Call, numbering: Numbering, verb: bool | None) -> None:
        self._call = call
        self.numbering = numbering
        self._verb = verb
        self._lock = threading.Lock()
        self._shares: dict[int, float] = {}  # of the tasks that are under way
        self._finished = 0
        self._process = os.getpid()
        self._bar: Any = None
        if verb is None and sys.stderr is not None and sys.stderr.isatty():
            from tqdm import tqdm

            tqdm.set_lock(threading.RLock())  # its own lock would load multiprocessing
            tqdm.monitor_interval = 0  # no thread of its own, so that workers can be forked
            self._bar = tqdm(
                desc=call.program, total=numbering.count, bar_format=_BAR, leave=False, miniters=0
            )

    def advance(self, task: int, share: float) -> None:
        """A task has got through that share of its iterations. A forked worker shows nothing."""
        if self._bar is None or os.getpid() != self._process:
            return
        with self._lock:
            self._shares[task] = share
            self._draw()

    def finish(self, task: int, report: str) -> None:
        with self._lock:
            self._shares.pop(task, None)
            self._finished += 1
            self._draw()
            if self._verb:
                self._call.note(f"{self.numbering.name(task)}: {report}")

    def remark(self, task: int, message: str, always: bool = False) -> None:
        """The message is said if `verb`; with `always`, unless that is False."""
        if self._verb or always:
            self.tell(self.numbering.about(task, message))

    def tell(self, message: str) -> None:
        """The message is said unless `verb` is False."""
        if self._verb is not False:
            self.say(message)

    def warn(self, message: str) -> None:
        self._off_the_bar(self._call.warn, message)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar = None

    def say(self, message: str) -> None:
        self._off_the_bar(self._call.note, message)

    def _off_the_bar(self, write: Callable[[str], None], message: str) -> None:
        """On a line of its own, and not at the end of the bar."""
        with self._lock:
            if self._bar is not None:
                self._bar.clear()
            write(message)

    def _draw(self) -> None:
        if self._bar is not None:
            self._bar.update(self._finished + sum(self._shares.values()) - self._bar.n)
