"""The kernels without AVX, and their machine code for 64-bit ARM."""

import json
import re
from pathlib import Path

import pytest

from shell import PYTHON

pytestmark = pytest.mark.slow

TESTS = Path(__file__).parents[1]
SOURCE = TESTS.parent / "python"
# One masked load or store within a kernel adds 32. Divisions and minima add up to 14.
MOST_ADDED_BRANCHES = 24


def modules_at_risk():
    """Those outside kernels/ that mask, or that name an instruction of x86."""
    risky = re.compile(r"\b(load|store)_within\(|llvm\.(masked|x86)")
    return {
        ".".join(path.relative_to(SOURCE).with_suffix("").parts)
        for path in SOURCE.rglob("*.py")
        if path.parent.name != "kernels" and risky.search(path.read_text())
    }


def test_kernels_need_no_avx_and_have_no_branch_per_lane_on_arm(shell):
    shell.env |= {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_CACHE_DIR": "cache"}
    shell.env["PYTHONPATH"] = str(TESTS)
    report = json.loads(shell.run(f"{PYTHON} -m neon").stdout)
    assert min(report["decibels"].values()) > 30
    assert report["dot test"] < 1e-4

    kernels = report["kernels"]
    assert {name: one["foreign"] for name, one in kernels.items() if one["foreign"]} == {}
    assert modules_at_risk() <= {name.rpartition(".")[0] for name in kernels}, "add it to neon.py"
    assert all(one["branches"] and one["written"] for one in kernels.values())
    added = {name: one["branches"] - one["written"] for name, one in kernels.items()}
    assert {name: count for name, count in added.items() if count > MOST_ADDED_BRANCHES} == {}
