import pytest

from rsfdeblend import limits
from rsfdeblend.runner.resources import default_threads
from shell import PYTHON

BLAS_THREADS = """
import scipy.linalg, threadpoolctl
print({pool["num_threads"] for pool in threadpoolctl.threadpool_info()})
"""


@pytest.mark.parametrize(
    ("setting", "threads"), [("", 6), ("2", 2), ("3,2", 3), ("99", 6), ("0", 6)]
)
def test_default_threads(monkeypatch, setting, threads):
    monkeypatch.setattr(limits, "granted_cores", lambda: 6)
    monkeypatch.setenv("OMP_NUM_THREADS", setting)
    assert default_threads() == threads


@pytest.mark.parametrize(
    "start",
    [
        "import rsfdeblend.programs.Mblend",
        "import numpy, rsfdeblend.runner.resources as r; r.hold_blas_to_one_thread()",
    ],
)
def test_blas_is_held_to_one_thread(shell, start):
    (shell.folder / "check.py").write_text(start + BLAS_THREADS)
    assert shell.run(f"OPENBLAS_NUM_THREADS=2 {PYTHON} check.py").stdout == b"{1}\n"
