"""The framework from outside, through a small program that copies its input."""

import os
import pty
import signal
import subprocess

import numpy as np
import pytest

from rsfdeblend.errors import InputError
from shell import PYTHON

# A #! line cannot name an interpreter whose path holds a space.
LAUNCHER = f'#!/bin/sh\nexec {PYTHON} "$0.py" "$@"\n'
PROGRAM = '''
"""Copy."""
import sys
from dataclasses import dataclass
from pathlib import Path
from rsfdeblend.rsf import Program, option

@dataclass(frozen=True, kw_only=True)
class Options:
    also: Path | None = option(None, "a second copy")

def run(options, call):
    data = call.stdin
    outputs = [call.output(data.axes, path=options.also)] if options.also else []
    outputs.append(call.output(data.axes))
    for _ in range(data.size // data.axes[0].n):
        trace = data.read(data.axes[0].n)
        for output in outputs:
            output.write(trace)

sys.exit(Program("sfcopy", Options, run, __doc__, "sfcopy < a.rsf")())
'''
COUNTER = """
import sys
from dataclasses import make_dataclass
import numpy as np
from rsfdeblend.rsf import Axis, Program

def run(options, call):
    size = call.stdin.read(call.stdin.size).size if call.has_stdin else 0
    call.output([Axis(2)]).write(np.float32([size, call.has_stdin]))

use = sys.argv.pop(1)
sys.exit(Program("sfcount", make_dataclass("Options", []), run, "Count.", "", stdin=use)())
"""
DATA = np.arange(12, dtype="f4").reshape(3, 4)


@pytest.fixture(autouse=True)
def sfcopy(shell):
    for name in "bin", "sub", "home":
        (shell.folder / name).mkdir()
    (shell.folder / "bin/sfcopy.py").write_text(PROGRAM)
    (shell.folder / "bin/sfcopy").write_text(LAUNCHER)
    (shell.folder / "bin/sfcopy").chmod(0o755)
    shell.env["PATH"] += f":{shell.folder}/bin"
    shell.write("a.rsf", DATA, mine="kept")


def files(shell):
    return {path: path.read_bytes() for path in shell.folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("command", "location"),
    [
        ("sfcopy < a.rsf > o.rsf", "./o.rsf@"),
        ("sfcopy out=x < a.rsf | cat > o.rsf", "stdin"),
        ("sfcopy out=stdout < a.rsf > o.rsf", "stdin"),
        ("sfcopy --out=y < a.rsf > o.rsf", "y"),
        ("sfcopy out=x --out=y < a.rsf > o.rsf", "x"),
        ("sfcopy out=x also=o.rsf < a.rsf > p.rsf", "./o.rsf@"),
        ("echo datapath=h > home/.datapath; sfcopy < a.rsf > o.rsf", "ho.rsf@"),
        ("echo datapath=h > home/.datapath; DATAPATH=sub/ sfcopy < a.rsf > o.rsf", "sub/o.rsf@"),
        ("echo datapath=w > .datapath; DATAPATH=e sfcopy < a.rsf > o.rsf", "wo.rsf@"),
        ("echo datapath=w > .datapath; sfcopy datapath=c < a.rsf > o.rsf", "co.rsf@"),
        (
            'printf "datapath=w\\n$(uname -n) datapath=m\\nelsewhere datapath=x" > .datapath;'
            "sfcopy < a.rsf > o.rsf",
            "mo.rsf@",
        ),
    ],
)
def test_where_samples_go(shell, command, location):
    shell.run(command)
    samples, header = shell.read("o.rsf")
    assert header.string("in") == location
    np.testing.assert_array_equal(samples, DATA)


def test_a_header_in_another_directory_gets_a_random_sample_file(shell):
    shell.run("sfcopy < a.rsf > sub/o.rsf")
    samples, header = shell.read("sub/o.rsf")
    assert header.string("in")[:-6] == "./sfcopy"
    np.testing.assert_array_equal(samples, DATA)


def test_output_to_nowhere_makes_no_file(shell):
    before = files(shell)
    shell.run("sfcopy < a.rsf > /dev/null")
    assert files(shell) == before


def test_headers_are_inherited_with_a_history(shell):
    samples, header = shell.result("sfcopy < a.rsf | sfcopy")
    np.testing.assert_array_equal(samples, DATA)
    assert header.string("mine") == "kept"
    assert header.text.count("\tsfcopy\t") == 2


def test_a_dry_run_writes_only_headers(shell):
    shell.run("sfcopy --dryrun=y also=p.rsf < a.rsf > o.rsf")
    for name in "o.rsf", "p.rsf":
        assert f'in="./{name}@"' in (shell.folder / name).read_text()
        assert (shell.folder / f"{name}@").read_bytes() == b""


@pytest.mark.parametrize("command", ["sfcopy", "true | sfcopy", "sfcopy --help < a.rsf"])
def test_the_manual(shell, command):
    assert b"a second copy" in shell.run(command).stdout


@pytest.fixture
def sfcount(shell):
    (shell.folder / "count.py").write_text(COUNTER)
    return f"{PYTHON} count.py"


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        ("{} optional < a.rsf", [12, 1]),
        ("cat a.rsf | {} optional", [12, 1]),
        ("true | {} optional dryrun=n", [0, 0]),
        ("{} optional dryrun=n <&-", [0, 0]),
    ],
)
def test_an_optional_input_is_consulted_but_not_inherited(shell, sfcount, command, expected):
    samples, header = shell.result(command.format(sfcount))
    assert samples.tolist() == expected
    assert "mine" not in header


@pytest.mark.parametrize(
    ("arguments", "synopsis"),
    [
        ("required", b"...] < in.rsf > out.rsf"),
        ("optional", b"...] [< in.rsf] > out.rsf"),
        ("unused < a.rsf", b"...] > out.rsf"),
    ],
)
def test_the_synopsis_says_how_standard_input_is_used(shell, sfcount, arguments, synopsis):
    assert synopsis in shell.run(f"{sfcount} {arguments}").stdout


@pytest.mark.parametrize(
    ("command", "status", "text"),
    [
        ("sfcopy", 0, b"SYNOPSIS"),
        ("sfcopy also=p.rsf", 1, b"add < in.rsf"),
        ("sfcopy < a.rsf", 1, b"add > out.rsf"),
    ],
)
def test_on_a_terminal(shell, command, status, text):
    screen, terminal = pty.openpty()
    with shell.start(command, stdin=terminal, stdout=terminal, stderr=terminal) as process:
        assert process.wait() == status
    assert text in os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)


@pytest.mark.parametrize(
    "command",
    [
        "sfcopy out=b.rsf@ < b.rsf > o.rsf",
        "sfcopy out=link < b.rsf > o.rsf",
        "sfcopy out=b.rsf < b.rsf > o.rsf",
        "sfcopy par=p out=p < b.rsf > o.rsf",
        "sfcopy out=o.rsf < b.rsf > o.rsf",
        "sfcopy also=b.rsf < b.rsf > o.rsf",
        "sfcopy < b.rsf >> b.rsf",
        "sfcopy < b.rsf >> b.rsf@",
    ],
)
def test_no_input_is_overwritten(shell, command):
    shell.run("sfcopy < a.rsf > b.rsf; ln b.rsf@ link; echo dryrun=n > p; touch o.rsf")
    before = files(shell)
    shell.refusal(command)
    assert files(shell) == before


@pytest.mark.parametrize("command", ["sfcopy < c.rsf > b.rsf", "sfcopy < c.rsf | sfcopy > b.rsf"])
def test_the_samples_of_a_renamed_header_are_spared(shell, command):
    shell.run(f"sfcopy < a.rsf > b.rsf; mv b.rsf c.rsf; {command}")
    (old, old_header), (new, new_header) = shell.read("c.rsf"), shell.read("b.rsf")
    assert old_header.string("in") != new_header.string("in")
    np.testing.assert_array_equal([old, new], [DATA, DATA])


@pytest.mark.parametrize("arguments", ["", "out=stdout", "also=p.rsf"])
def test_a_failed_run_leaves_only_empty_headers(shell, arguments):
    shell.run("head -c $(($(wc -c < a.rsf) - 4)) a.rsf > cut")
    before = files(shell)
    assert "cut off" in shell.refusal(f"cat cut | sfcopy {arguments} > o.rsf")
    new = {path.name: data for path, data in files(shell).items() if path not in before}
    assert set(new) <= {"o.rsf", "p.rsf"}
    assert not any(new.values())


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_stopped_run_leaves_no_result(shell, number):
    shell.write("big.rsf", np.zeros((200, 1000), "f4"))
    with shell.start("exec sfcopy > o.rsf", stdin=subprocess.PIPE) as process:
        # More than a pipe holds, so the program is at work when this returns.
        process.stdin.write((shell.folder / "big.rsf").read_bytes()[:-4000])
        process.stdin.flush()
        process.send_signal(number)
        status, message = process.wait(), process.stderr.read()
    if number != signal.SIGKILL:
        assert (status, message.count(b"\n")) == (128 + number, 1)
        assert not (shell.folder / "o.rsf@").exists()
    with pytest.raises(InputError, match="empty"):
        shell.read("o.rsf")


def test_a_closed_pipe_ends_the_program_quietly(shell):
    shell.write("big.rsf", np.zeros((1000, 1000), "f4"))  # more than a widened pipe holds
    done = shell.attempt("sfcopy < big.rsf | head -c 10")
    assert (done.returncode, done.stderr) == (128 + signal.SIGPIPE, "")


def test_a_full_disk_is_one_line(shell):
    shell.write("big.rsf", np.zeros((200, 1000), "f4"))
    assert "make room" in shell.refusal("ulimit -f 100; sfcopy < big.rsf > o.rsf")
    assert not (shell.folder / "o.rsf@").exists()


def test_a_missing_data_directory_is_named(shell):
    assert "gone/o.rsf@" in shell.refusal("DATAPATH=gone/ sfcopy < a.rsf > o.rsf")


def test_madagascar_reads_our_output_and_we_read_its(madagascar):
    madagascar.run("sfdd form=xdr < a.rsf | sfcopy > o.rsf")
    samples, _ = madagascar.result("sfwindow < o.rsf | sfdd form=ascii | sfcopy | sftransp")
    np.testing.assert_array_equal(samples, DATA.T)
