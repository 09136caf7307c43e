"""Flows, built by a real SCons in a directory whose name a shell would trip over."""

import subprocess
import sys

import numpy as np
import pytest

from rsfdeblend import rsf


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "it's a  survey"
    folder.mkdir()
    return folder


def scons(project, rules, *arguments):
    (project / "SConstruct").write_text(f"from rsfdeblend.flows import *\n{rules}")
    command = [sys.executable, "-m", "SCons", "-Q", *arguments]
    return subprocess.run(command, cwd=project, capture_output=True, text=True, timeout=300)


def test_pipes_sources_and_rebuilding(project):
    (project / "my pace.par").write_text("dither=0")
    rules = """
Flow(["sub dir/shots"], None, "blendsynth nx=3 nt=250")
Flow("times", ["sub dir/shots", "my pace.par"], "cat | sfshottimes par=${SOURCES[1]} ratio=%d")
Flow("bar.txt", "times", "echo 'a | b' $SOURCE", stdin=False)
"""
    assert scons(project, rules % 2).returncode == 0
    assert rsf.read(project / "times.rsf")[0].tolist() == [0, 0.5, 1]
    assert (project / "bar.txt").read_text() == "a | b times.rsf\n"

    assert "blendsynth" not in scons(project, rules % 4).stdout
    assert rsf.read(project / "times.rsf")[0].tolist() == [0, 0.25, 0.5]

    scons(project, rules % 4, "--clean")
    assert not list(project.rglob("*.rsf*"))


def test_any_failed_stage_fails_the_flow_and_leaves_no_target(project):
    rules = """
Flow("first", None, "blendsynth nx=0 | cat")
Flow("missing", None, "nosuchprogram")
Flow("index", None, "cat ${SOURCES[1]}")
Flow("two", None, "blendsynth && blendsynth")
Flow("early.txt", None, "blendsynth nr=20 | head -c 10")
"""
    result = scons(project, rules, "--keep-going")
    assert result.returncode == 2
    assert "sfblendsynth ended with status 1" in result.stderr
    assert "there is no program nosuchprogram" in result.stderr
    assert "has &&, but without Madagascar there is no shell" in result.stderr
    assert "${SOURCES[1]} names no file" in result.stderr
    assert "Traceback" not in result.stderr
    assert not list(project.glob("*.rsf"))
    assert (project / "early.txt").read_text() == "rsfdeblend"  # a reader may leave early


def test_text_from_users_cannot_break_a_command(project):
    name, column = """$HOME's "log" | $SOURCE;.csv""", """it's "A" | $TARGET \\"""
    quoted = column.replace('"', '""')
    (project / name).write_text(f'time,"{quoted}"\n7,0.5\n8,1.5\n')
    rules = f"""
name, column = {name!r}, {column!r}
Flow(["$a 'b'"], [name], "shottimes times=$SOURCE tcolumn=" + literal(column), stdin=False)
Flow("echo.txt", None, "printf %s " + literal(column))
Flow("open", None, "echo it's")
"""
    result = scons(project, rules, "--keep-going")
    assert rsf.read(project / "$a 'b'.rsf")[0].tolist() == [0.5, 1.5]
    assert (project / "echo.txt").read_text() == column
    assert "open quote" in result.stderr
    assert "Traceback" not in result.stderr


def test_compare_prints_the_db_and_draws(project):
    for name, level in ("true", 1), ("combed", 2), ("clean", 1.01):
        rsf.write(project / f"{name}.rsf", np.full((2, 3, 4), level, np.float32))
    result = scons(project, 'Compare("a.png", "true", "combed", "clean")')
    assert result.stdout.split()[:6] == [
        "pseudo-deblended:",
        "0.0",
        "dB",
        "deblended:",
        "40.0",
        "dB",
    ]
    assert (project / "a.png").read_bytes().startswith(b"\x89PNG")
