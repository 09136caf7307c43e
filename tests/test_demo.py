"""The demo, and the examples of the manual."""

import re
import shutil
from pathlib import Path

import pytest

from shell import examples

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


def test_the_shell_examples_make_times_that_fit_their_data(shell):
    assert shell.run("set -e\n" + "".join(examples("sh", "docs/synthetics.md"))).stderr == ""
    for data, times, receivers in ("vsp", "vsptimes", 2), ("overunder", "pairs", 32):
        record, _ = shell.result(f"sfblend times={times}.rsf < {data}.rsf")
        assert record.size == receivers * record.shape[-1]


def test_the_python_example_of_the_synthetics(shell):
    (shell.folder / "example.py").write_text(*examples("python", "docs/synthetics.md"))
    assert round(float(shell.run("python example.py").stdout)) == 20


def test_the_readme_pipe_separates(shell):
    report = shell.run("set -e\n" + "".join(examples("sh", "README.md"))).stdout
    assert float(re.search(rb"all +(\S+)", report)[1]) > 30


@pytest.mark.parametrize("page", ["docs/radon.md", "docs/focal.md"])
def test_the_examples_of_the_dictionary_programs(shell, page):
    report = shell.run("set -e\n" + "".join(examples("sh", page))).stdout
    assert float(re.search(rb"all +(\S+)", report)[1]) > 25


def test_the_example_of_the_streamers(shell):
    report = shell.run("set -e\n" + "".join(examples("sh", "docs/streamers.md"))).stdout
    assert float(re.search(rb"all +(\S+)", report)[1]) > 15


def test_the_example_of_robust_pca(shell):
    shell.run("set -e\n" + "".join(examples("sh", "docs/methods.md")))
    report = shell.run("sfdeblendqc true=line.rsf < denoised.rsf").stdout
    assert float(re.search(rb"all +(\S+)", report)[1]) > 10
