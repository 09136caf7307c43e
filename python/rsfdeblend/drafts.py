"""Every named output is written aside, and takes its name only once it is whole."""

import errno
import fcntl
import io
import os
import stat
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import BinaryIO

from rsfdeblend.errors import InputError

AnyPath = str | os.PathLike[str]


class Draft:
    """What is written to `stream` replaces the file `path` at `commit`; until then that stays.

    A symbolic link leads to the file that is replaced, unless `follow` is false. A pipe or a device
    holds nothing that could be lost, and is written directly.

    The hidden name depends on `path` alone, and is locked. So two runs cannot write one file at
    once, and the next run clears away what a killed one has left.
    """

    def __init__(self, path: AnyPath, *, follow: bool = True) -> None:
        self.name = os.fspath(path)
        self._target = os.path.realpath(path) if follow else os.path.abspath(path)
        self._hidden: str | None = None
        self.is_regular = os.path.isfile(path) or not os.path.exists(path)
        self.replaces = os.path.isfile(path)
        try:
            self.stream = self._open_aside() if self.is_regular else io.FileIO(path, "w")
        except OSError as error:
            raise OSError(error.errno, error.strerror, self.name) from None

    def commit(self) -> None:
        self.stream.close()  # a network disk may report here that it is full
        if self._hidden:
            if not is_at(self._hidden, self._lock):  # on a disk without locks
                raise _contested(self.name)
            os.replace(self._hidden, self._target)
            self._release()

    def discard(self) -> None:
        """After `commit` it does nothing."""
        with suppress(OSError):
            self.stream.close()
        if self._hidden:
            with suppress(OSError):
                if is_at(self._hidden, self._lock):
                    os.unlink(self._hidden)
            self._release()

    def _open_aside(self) -> io.FileIO:
        hidden = _hidden_name(self._target)
        if self.replaces and not os.access(self._target, os.W_OK):  # a rename would not ask
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        with suppress(FileNotFoundError), _opened(hidden) as left:
            if not _lock(left):
                raise _contested(self.name)
            os.unlink(hidden)
        flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL
        self._lock, self._hidden = os.open(hidden, flags, 0o600 if self.replaces else 0o666), hidden
        if not _lock(self._lock):
            self._release()
            raise _contested(self.name)
        if self.replaces:
            self._inherit_permissions()
        return io.FileIO(os.dup(self._lock), "w")  # closing it leaves the lock

    def _inherit_permissions(self) -> None:
        """As far as this user and this disk allow."""
        with suppress(OSError):
            earlier = os.stat(self._target)
            for owner in (-1, earlier.st_gid), (earlier.st_uid, -1):
                with suppress(OSError):
                    os.fchown(self._lock, *owner)
            os.fchmod(self._lock, stat.S_IMODE(earlier.st_mode))

    def _release(self) -> None:
        self._hidden = None
        os.close(self._lock)


@contextmanager
def drafting(path: AnyPath, *, follow: bool = True) -> Iterator[Draft]:
    """A draft that is committed if the block succeeds."""
    draft = Draft(path, follow=follow)
    try:
        yield draft
        draft.commit()
    finally:
        draft.discard()


@contextmanager
def replacing(path: AnyPath, *, follow: bool = True) -> Iterator[BinaryIO]:
    """In place of open(path, "wb")."""
    with drafting(path, follow=follow) as draft, io.BufferedWriter(draft.stream) as stream:
        yield stream


def commit_together(drafts: list[Draft]) -> None:
    """In their order. All that can fail comes first, and a signal does not stop it halfway."""
    for draft in drafts:
        draft.stream.close()
    with ExitStack() as stack:
        for draft in reversed(drafts):
            stack.callback(draft.commit)


def is_being_written(path: AnyPath) -> bool:
    """Whether a live run holds a draft of that file."""
    try:
        with _opened(_hidden_name(os.path.realpath(path))) as draft:
            return not _lock(draft)
    except OSError:
        return False


def is_at(path: AnyPath, descriptor: int) -> bool:
    """Whether that name still leads to the open file."""
    try:
        return os.path.samestat(os.stat(path), os.fstat(descriptor))
    except OSError:
        return False


def _hidden_name(target: str) -> str:
    """Short enough for any disk, however long the name is."""
    folder, name = os.path.split(target)
    return os.path.join(folder, f".{name[:40]}.{zlib.crc32(os.fsencode(name)):08x}.part")


@contextmanager
def _opened(hidden: str) -> Iterator[int]:
    descriptor = os.open(hidden, os.O_WRONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
    try:
        yield descriptor
    finally:
        os.close(descriptor)


def _lock(descriptor: int) -> bool:
    """False if another holds the lock. Some network disks have none."""
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno not in (errno.EACCES, errno.EAGAIN)
    return True


def _contested(name: str) -> InputError:
    return InputError(f"{name} is being written by another running program; write to another file")
