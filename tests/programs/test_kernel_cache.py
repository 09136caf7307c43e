"""The programs compile their kernels wherever they are installed, and side by side."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import rsfdeblend.programs

import rsfdeblend

pytestmark = pytest.mark.slow

BLEND = "sfblend times=t.rsf < shots.rsf"
SEPARATE = f"{BLEND} | sfdeblendrank times=t.rsf niter=3"


def test_four_programs_start_at_once_on_an_empty_cache(shell, small_survey):
    """Two pipes of two programs, so each kernel is compiled and stored twice at the same time."""
    expected, _ = shell.result(SEPARATE)
    shell.env["NUMBA_CACHE_DIR"] = str(shell.folder / "cache")
    running = [shell.start(f"{SEPARATE} > {k}.rsf") for k in range(2)]
    for k, process in enumerate(running):
        assert (process.communicate()[1], process.returncode) == (b"", 0)
        np.testing.assert_array_equal(shell.read(f"{k}.rsf")[0], expected)

    def cached():
        return {path: path.stat().st_mtime_ns for path in shell.folder.glob("cache/**/*.nb?")}

    filled = cached()
    np.testing.assert_array_equal(shell.result(SEPARATE)[0], expected)
    assert filled
    assert cached() == filled


def test_a_read_only_install_without_a_home(shell, small_survey):
    """Permissions do not stop root, so a file stands wherever a folder would have to be made."""
    expected, _ = shell.result(BLEND)
    package = shell.folder / "site" / "rsfdeblend"
    for module, place in (rsfdeblend, package), (rsfdeblend.programs, package / "programs"):
        source = Path(module.__file__).parent
        shutil.copytree(
            source, place, ignore=shutil.ignore_patterns("__pycache__"), dirs_exist_ok=True
        )
    for folder in [package, *(path for path in package.rglob("*") if path.is_dir())]:
        (folder / "__pycache__").touch()
    (shell.folder / "home").touch()
    (shell.folder / "tmp").mkdir()
    for key in "XDG_CACHE_HOME", "NUMBA_CACHE_DIR":
        shell.env.pop(key, None)
    shell.env |= {"PYTHONPATH": str(package.parent), "TMPDIR": str(shell.folder / "tmp")}

    np.testing.assert_array_equal(shell.result(BLEND)[0], expected)
    assert list(shell.folder.glob("tmp/**/acquisition*/*.nbi")), "the copy ran, and found room"
