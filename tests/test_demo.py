"""The demo."""

import re
import shutil
from pathlib import Path

ROOT = Path(__file__).parents[1]


def quality_before_and_after(scons):
    return [float(db) for db in re.findall(rb"(\S+) dB", scons.stdout)]


def test_the_demo_separates_and_writes_only_under_build(shell):
    shutil.copy(ROOT / "SConstruct", shell.folder)
    before, after = quality_before_and_after(shell.run("scons -Q"))
    assert before < 2
    assert after > 20
    assert (shell.folder / "build/demo/demo.png").read_bytes().startswith(b"\x89PNG")
    assert {path.name for path in shell.folder.iterdir()} - {"home"} == {"SConstruct", "build"}
