"""The recipes, on plain SCons and on rsf.proj."""

import re

import pytest

RULES = """from rsfdeblend.proj import *
Blend('combed', 'shots', 'times', 'ratio=2')
Deblend('clean', 'combed', 'times', 'deblend niter=20', receivers=3, mask='mask')
CompareMethods('trial', 'shots', 'combed', 'times', {'few': 'deblend niter=2', 'all': 'deblend'})
Result('clean', 'grey clip=0.5')
End()
"""


@pytest.mark.parametrize(("setting", "suffix"), [("shell", "png"), ("madagascar", "vpl")])
def test_the_recipes_blend_separate_and_compare(request, small_survey, setting, suffix):
    shell = request.getfixturevalue(setting)
    shell.write("mask.rsf", [1.0] * 23 + [-1.0])
    (shell.folder / "SConstruct").write_text(RULES)
    shell.run("scons -Q -j2 CHECKPAR=y")
    table = (shell.folder / "trial.txt").read_text()
    scores = {key: float(db) for key, db in re.findall(r"(\w+) +(\S+) dB", table)}
    assert list(scores) == ["combed", "few", "all"]
    assert scores["combed"] < scores["few"] < 15 < scores["all"]

    errors, shots = shell.read("trial-errors.rsf")[0], small_survey[0]
    assert (errors[0] == shots[1]).all()
    assert (errors[2] == shots[1] - shell.read("trial-all.rsf")[0][1]).all()
    by_hand, _ = shell.result("sfdeblend niter=20 times=times.rsf mask=mask.rsf < combed.rsf")
    assert (shell.read("clean.rsf")[0] == by_hand).all()
    assert {path.name for path in (shell.folder / "Fig").iterdir()} == {
        f"clean.{suffix}",
        f"trial.{suffix}",
    }


def test_without_madagascar_only_grey_is_drawn(shell):
    (shell.folder / "SConstruct").write_text("from rsfdeblend.proj import *\nResult('a', 'wiggle')")
    assert "Result draws only with grey" in shell.attempt("scons -Q").stderr
