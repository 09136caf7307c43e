"""Where machine code is kept. Permissions do not stop root, so a file blocks a place."""

import os
import tempfile

import numba
import pytest

from rsfdeblend.kernels import compiling

PRIVATE = f"tmp/rsfdeblend-{os.getuid()}"
PLACES = ["chosen", "package/__pycache__", "xdg", PRIVATE]


@pytest.fixture(autouse=True)
def _places_of_its_own(tmp_path, monkeypatch):
    for name in "package", "tmp":
        (tmp_path / name).mkdir()
    (tmp_path / "package/shared.py").write_text("LANES = 16")
    monkeypatch.setattr(compiling, "_PACKAGE", tmp_path / "package")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "xdg"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "chosen"))
    monkeypatch.setattr(numba.core.config, "reload_config", lambda: None)  # it reads the variable
    compiling.cache_folder.cache_clear()
    yield
    compiling.cache_folder.cache_clear()


def block(tmp_path, places):
    for place in places:
        (tmp_path / place).touch()


def double(x):
    return 2 * x


@pytest.mark.parametrize("blocked", range(len(PLACES)))
def test_the_first_writable_place_is_taken(tmp_path, blocked):
    block(tmp_path, PLACES[:blocked])
    assert compiling.cache_folder().parent == tmp_path / PLACES[blocked]


def test_the_home_serves_without_xdg(tmp_path, monkeypatch):
    block(tmp_path, PLACES[:2])
    monkeypatch.delenv("XDG_CACHE_HOME")
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    assert compiling.cache_folder().parent == tmp_path / "home/.cache"


def test_a_relative_cache_home_does_not_litter_the_working_directory(tmp_path, monkeypatch):
    block(tmp_path, PLACES[:2])
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", "relative")
    assert compiling.cache_folder().parent == tmp_path / PRIVATE


@pytest.mark.parametrize("kind", ["open to all", "link"])
def test_a_temporary_folder_that_others_could_fill_is_refused(tmp_path, kind):
    block(tmp_path, PLACES[:3])
    if kind == "link":
        (tmp_path / "elsewhere").mkdir(mode=0o700)
        (tmp_path / PRIVATE).symlink_to(tmp_path / "elsewhere")
    else:
        (tmp_path / PRIVATE).mkdir()
        (tmp_path / PRIVATE).chmod(0o777)
    assert compiling.cache_folder() is None


def test_kernels_run_without_any_cache(tmp_path):
    block(tmp_path, PLACES)
    compiled = compiling.kernel(double)
    assert compiled(21) == 42
    assert compiled.stats.cache_path is None


def test_a_kernel_is_compiled_once_and_leaves_the_callers_setting(tmp_path):
    theirs = numba.config.CACHE_DIR
    first, second = compiling.kernel(double), compiling.kernel(double)
    assert (first(1), second(2)) == (2, 4)
    assert (len(first.stats.cache_hits), len(second.stats.cache_hits)) == (0, 1)
    assert list(tmp_path.glob("chosen/rsfdeblend-*/*/*.nbi"))
    assert theirs == numba.config.CACHE_DIR


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_cache_file_emptied_by_a_crash_is_compiled_anew(tmp_path, suffix):
    compiling.kernel(double)(1)
    (path,) = tmp_path.glob(f"chosen/**/*.{suffix}")
    path.write_bytes(b"")
    assert compiling.kernel(double)(21) == 42


def test_variants_do_not_share_files(tmp_path):
    def times(factor):
        return compiling.variant(factor)(lambda x: factor * x)

    assert (times(2)(5), times(3)(5)) == (10, 15)
    assert len(list(tmp_path.glob("chosen/**/*.nbi"))) == 2


def test_a_change_in_shared_code_starts_a_new_cache(tmp_path):
    before = compiling.cache_folder()
    compiling.cache_folder.cache_clear()
    assert compiling.cache_folder() == before
    (tmp_path / "package/shared.py").write_text("LANES = 8")
    compiling.cache_folder.cache_clear()
    assert compiling.cache_folder() != before
