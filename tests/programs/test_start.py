"""What a program loads before it has read its parameters."""

from shell import PYTHON


def test_no_manual_loads_numba_or_scipy(shell):
    script = (
        "import sys; from rsfdeblend import catalog; "
        "[catalog.load(name).manual() for name in catalog.program_names()]; print(*sys.modules)"
    )
    assert not {b"numba", b"scipy"} & {*shell.run(f"{PYTHON} -c '{script}'").stdout.split()}
