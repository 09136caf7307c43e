"""The demo, and the examples of the page on synthetic surveys."""

import re
import shutil
from pathlib import Path

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs/synthetics.md").read_text()


def examples(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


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
    assert shell.run("set -e\n" + "".join(examples("sh"))).stderr == ""
    for data, times, receivers in ("vsp", "vsptimes", 2), ("overunder", "pairs", 32):
        record, _ = shell.result(f"sfblend times={times}.rsf < {data}.rsf")
        assert record.size == receivers * record.shape[-1]


def test_the_python_and_scons_examples(shell):
    script, rules = examples("python")
    (shell.folder / "example.py").write_text(script)
    assert round(float(shell.run("python example.py").stdout)) == 20
    (shell.folder / "SConstruct").write_text(rules)
    before, after = quality_before_and_after(shell.run("scons -Q"))
    assert after > before + 15
