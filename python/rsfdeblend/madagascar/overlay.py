"""Files laid over a tree, so that they can be lifted off again and leave it as it was.

The record, `installed.json`, holds {"version": 1, "files": {path: SHA-256 of what was written}}.
What a file displaced lies beside it, under `displaced/` and the same path.
"""

import hashlib
import json
import os
import shutil
from pathlib import Path

from rsfdeblend.errors import InputError

FORMAT_VERSION = 1
OLDER = ".older"


class Overlay:
    """`home` is a folder of its own within `root`, which exists only while files are laid."""

    def __init__(self, root: Path, home: Path) -> None:
        self._root, self._home = root, home
        self._record = home / "installed.json"

    @property
    def is_laid(self) -> bool:
        return bool(self._recorded()) or self._home.exists()

    def lay(self, path: Path, content: bytes, mode: int = 0o644) -> None:
        self.set_aside(path, content)
        self._put(path, content, mode)

    def set_aside(self, path: Path, successor: bytes = b"") -> None:
        """The record is written first, so that `lift` can also undo what was interrupted."""
        name = str(path.relative_to(self._root))
        files = self._recorded() | {name: _digest(successor)}
        self._home.mkdir(exist_ok=True)
        text = json.dumps({"version": FORMAT_VERSION, "files": files}, indent=1)
        self._put(self._record, text.encode(), 0o644)
        if os.path.lexists(path):
            self._displaced(name).parent.mkdir(parents=True, exist_ok=True)
            shutil.move(path, self._displaced(name))

    def lift(self) -> list[Path]:
        """Gives the files that are left as they are, since something else has replaced ours.

        What ours had displaced is then put beside them, with the suffix `OLDER`.
        """
        replaced = []
        for name, digest in reversed(self._recorded().items()):
            path = self._root / name
            if path.exists() and _digest(path.read_bytes()) != digest:
                replaced.append(path)
                path = Path(f"{path}{OLDER}")
            else:
                path.unlink(missing_ok=True)
            if os.path.lexists(self._displaced(name)):
                shutil.move(self._displaced(name), path)
        shutil.rmtree(self._home)
        return replaced

    def _recorded(self) -> dict[str, str]:
        if not self._record.exists() and not self._displaced("").exists():
            return {}
        try:
            record = json.loads(self._record.read_text())
            if record["version"] == FORMAT_VERSION:
                return dict(record["files"])
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            pass
        raise InputError(
            f"{self._record} is damaged, or from a later rsfdeblend; uninstall with that one, "
            f"or move the files under {self._displaced('')} back by hand"
        )

    def _displaced(self, name: str) -> Path:
        return self._home / "displaced" / name

    def _put(self, path: Path, content: bytes, mode: int) -> None:
        """Whole or not at all."""
        draft = self._home / "draft"
        draft.write_bytes(content)
        draft.chmod(mode)
        shutil.move(draft, path)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()
