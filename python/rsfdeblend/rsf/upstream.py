"""What the header in a pipe tells of the files that the pipe's earlier stages use.

Those stages may have ended, so the system cannot be asked. But every program hands on its input's
header, which therefore begins with that of the file that the first stage reads. Ours also list
their other files, as checksums at the end of their history line.
"""

import os
import re
import zlib
from collections.abc import Iterable

# The present pipe begins after the last block that went to a disk.
_ON_DISK = re.compile(r'(?<!\S)in=(?!"?std(?:in|out)\b)|\tstored [0-9a-f]{8}$', re.MULTILINE)
_USES = re.compile(r"\tuses((?: [0-9a-f]{8})+)$", re.MULTILINE)


def mark_of_input(file: os.stat_result) -> str:
    """It holds under any name, and lapses once the file changes."""
    return checksum(f"{file.st_ino} {file.st_size} {file.st_mtime_ns}")


def mark_of_output(path: str) -> str:
    return checksum(os.path.realpath(path))


def checksum(text: str) -> str:
    return f"{zlib.crc32(os.fsencode(text)):08x}"


def remark_in_pipe(marks: Iterable[str]) -> str:
    listed = " ".join(sorted(marks))
    return f"uses {listed}" if listed else ""


def remark_on_disk() -> str:
    """For packed samples. It tells two files apart that were written in one second."""
    return f"stored {os.urandom(4).hex()}"


class Upstream:
    """Of the header `text` that has come through a pipe."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._start = max((found.end() for found in _ON_DISK.finditer(text)), default=1)
        # Each of our stages repeats the marks of those before it. Older lines are from a pipe
        # that was saved to a file, as by tee or a flow.
        self.marks = set("".join(_USES.findall(text, self._start)[-1:]).split())

    def comes_from(self, header: str) -> bool:
        """Whether the first stage reads the file with that header."""
        own = header.rstrip()
        return len(own) >= self._start and self._text.startswith(own)
