"""How .ci/tour chooses a Python, with stand-ins for micromamba and pip: nothing is installed."""

import shlex
from pathlib import Path

import pytest

TOUR = shlex.quote(str(Path(__file__).parents[1] / ".ci/tour"))

# Its newest Python is 3.13. `python<3.N` gives the one before.
MICROMAMBA = r"""#!/bin/sh
for word in "$@"; do
    [ "$last" != --prefix ] || prefix="$word"
    case "$word" in python) minor=13 ;; "python<3."*) minor=$((${word#*.} - 1)) ;; esac
    last="$word"
done
mkdir -p "$prefix/bin"
sed "s/MINOR/$minor/" "$(dirname "$0")/template" >"$prefix/bin/python"
chmod +x "$prefix/bin/python"
"""
PYTHON = """#!/bin/sh
case "$1 $2 $3" in
-c*) echo 3.MINOR ;;
"-m pip install") [ MINOR -le "$INSTALLS_UP_TO" ] || { echo "$PIP_SAYS" >&2; exit 1; } ;;
"-m pip freeze") echo numba==0 ;;
"-m pytest"*) echo tested 3.MINOR; exit "$TESTS_GIVE" ;;
esac
"""
NO_NUMBA = "ERROR: No matching distribution found for numba<0.69,>=0.61"


@pytest.mark.parametrize(
    ("installs_up_to", "pip_says", "tests_give", "tested", "status", "said"),
    [
        (13, "", 0, ["3.13"], 0, ""),
        (13, "", 1, ["3.13"], 1, ""),
        (12, NO_NUMBA, 0, ["3.12"], 0, "NOT TESTED on Python 3.13"),
        (11, NO_NUMBA, 0, [], 1, "installs on no Python above 3.11"),
        (12, "ERROR: Failed building wheel", 0, [], 1, "could not install the project"),
    ],
)
def test_only_a_missing_release_makes_it_take_an_older_python(
    shell, installs_up_to, pip_says, tests_give, tested, status, said
):
    (shell.folder / "template").write_text(PYTHON)
    (shell.folder / "micromamba").write_text(MICROMAMBA)
    (shell.folder / "micromamba").chmod(0o755)
    shell.env["PATH"] = f"{shell.folder}:{shell.env['PATH']}"
    shell.env |= {"INSTALLS_UP_TO": str(installs_up_to), "TESTS_GIVE": str(tests_give)}
    shell.env["PIP_SAYS"] = pip_says
    done = shell.attempt(f"{TOUR} newest")
    assert (done.returncode, done.stdout.decode().split()[2:]) == (status, tested)
    assert said in done.stderr
