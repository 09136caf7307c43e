"""The ./run script, with a stand-in for Python, so that nothing is installed."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

# Notes the modules that it is asked to run, and makes an environment by copying itself.
FAKE_PYTHON = """#!/bin/sh
[ "$1" = -m ] || exit 0
[ "$2" = compileall ] || echo "$2" >>calls
echo "$*" >arguments
[ "$2" != venv ] || { mkdir -p .venv/bin && cp "$0" .venv/bin/python; }
"""


@pytest.fixture
def checkout(tmp_path):
    folder = tmp_path / "a checkout"
    folder.mkdir()
    shutil.copy(Path(__file__).parents[1] / "run", folder)
    (folder / "pyproject.toml").write_text("# one")
    (folder / "python").write_text(FAKE_PYTHON)
    (folder / "python").chmod(0o755)
    return folder


def run(checkout, job, python="./python"):
    environment = os.environ | {"PYTHON": python}
    return subprocess.run([checkout / "run", job], env=environment, capture_output=True, text=True)


def modules_run(checkout, job):
    (checkout / "calls").write_text("")
    assert run(checkout, job).returncode == 0
    return (checkout / "calls").read_text().split()


def test_it_installs_only_when_something_has_changed(checkout):
    assert modules_run(checkout, "demo") == ["venv", "pip", "SCons"]
    assert modules_run(checkout, "demo") == ["SCons"]
    assert modules_run(checkout, "setup") == ["pip"]
    assert modules_run(checkout, "test") == ["pytest"]
    (checkout / "pyproject.toml").write_text("# two")
    assert modules_run(checkout, "test") == ["pip", "pytest"]
    assert modules_run(checkout.rename(checkout.with_name("moved")), "test") == ["pip", "pytest"]


def test_without_a_suitable_python_it_says_so_in_one_line(checkout):
    result = run(checkout, "demo", python="false")
    assert result.returncode == 1
    assert result.stderr.startswith("run: found no Python 3.11 or newer")
    assert result.stderr.count("\n") == 1


def test_only_test_all_runs_the_slow_tests(checkout):
    for words, leaves_out in ([], True), (["all"], False):
        environment = os.environ | {"PYTHON": "./python"}
        subprocess.run([checkout / "run", "test", *words, "-x"], env=environment, check=True)
        arguments = (checkout / "arguments").read_text()
        assert ("not slow" in arguments) == leaves_out
        assert arguments.endswith(" -x\n")
        assert "all" not in arguments.split()
