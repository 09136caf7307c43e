"""Under a job's limits and under ulimit, a run fits or is refused at once."""

import json
import re
import sys

import numpy as np
import pytest

from numerics import DT, noise
from rsfdeblend.rsf import Axis
from shell import PYTHON

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v"),
]

DEBLEND = "sfdeblend times=t.rsf niter=2 < r.rsf"
CALLER = """
import resource, numpy as np, rsfdeblend
record, times, fourier = rsfdeblend.read("r.rsf"), rsfdeblend.read("t.rsf"), rsfdeblend.fourier
held = np.empty(2 << 30, np.uint8)
with open("/proc/self/statm") as sizes:
    mapped = int(sizes.read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (mapped + {left}_000_000, resource.RLIM_INFINITY))
try:
    print(*fourier(record, times, niter=2, threads=8).notes)
except rsfdeblend.InputError as error:
    print(error)
"""


@pytest.fixture
def line(shell):
    """r.rsf: the record of a gather that needs some 100 MB."""
    shell.write("s.rsf", noise(3000, 1000).astype("f4"), Axis(1000, 0, DT))
    shell.write("t.rsf", 500 * DT * (np.arange(3000) + np.random.default_rng(0).random(3000)))
    shell.run("sfblend times=t.rsf < s.rsf > r.rsf")


def patches_and_samples(shell, command):
    said = shell.run(f"{command} > o.rsf").stderr
    return re.search(r"in \d+ overlapping parts", said)[0], shell.read("o.rsf")[0].tobytes()


def test_slurms_memory_acts_as_the_key_does(shell, line):
    job = "SLURM_MEM_PER_CPU=140 SLURM_CPUS_ON_NODE=2"
    expected = patches_and_samples(shell, f"{DEBLEND} memory=280MiB")
    assert patches_and_samples(shell, f"{job} {DEBLEND} memory=8GB") == expected
    assert "there are 294 MB" in shell.refusal(f"{job} {DEBLEND} method=fxdecon")
    assert "workers=2 needs" in shell.refusal(f"SLURM_MEM_PER_NODE=600 {DEBLEND} workers=2")
    assert "there are 252 MB" in shell.refusal("SLURM_MEM_PER_NODE=240 sfblend times=t.rsf < s.rsf")


@pytest.mark.parametrize("limit", ["-v 600000", "-d 350000"])
def test_under_ulimit_a_checkpoint_names_the_memory_that_gives_its_patches(shell, line, limit):
    found = patches_and_samples(shell, f"ulimit {limit}; {DEBLEND} threads=64 checkpoint=ck")
    assert patches_and_samples(shell, f"ulimit {limit}; {DEBLEND} threads=1 memory=600MB") == found
    stored = json.loads((shell.folder / "ck" / "checkpoint.json").read_text())["memory"]
    assert patches_and_samples(shell, f"{DEBLEND} memory={stored / 1e6}MB") == found


@pytest.mark.parametrize("limit", ["-v 40000", "-v 250000", "-d 30000"])
def test_a_limit_without_room_is_refused_with_the_least_that_has_some(shell, small_survey, limit):
    blend = "sfblend times=t.rsf < shots.rsf"
    line = shell.refusal(f"ulimit {limit}; {blend}")
    assert line.startswith(f"sfblend: ulimit {limit} leaves no memory")
    shell.result(f"ulimit {limit[:2]} {int(line.split()[-1]) + 1000}; {blend}")


def test_the_least_limit_has_room_to_compile(shell, small_survey):
    shell.env["NUMBA_CACHE_DIR"] = str(shell.folder / "empty")
    shell.result("ulimit -v 548000; sfblend times=t.rsf < shots.rsf")


@pytest.mark.parametrize("receivers", [1, 40, 70], ids=["within", "threads", "forked"])
def test_only_the_threads_start_that_fit(shell, receivers):
    shell.write("s.rsf", noise(receivers, 60, 200).astype("f4"), Axis(200, 0, DT))
    shell.write("t.rsf", 100 * DT * (np.arange(60) + np.random.default_rng(0).random(60)))
    shell.run("sfblend times=t.rsf < s.rsf > r.rsf")
    expected, _ = shell.result(f"{DEBLEND} threads=1")
    found, _ = shell.result(f"ulimit -S -v 750000 -s 200000; {DEBLEND} threads=200")
    np.testing.assert_array_equal(found, expected)


def test_a_cluster_under_ulimit(shell, small_survey):
    shell.run("sfblend times=t.rsf < shots.rsf > r.rsf")
    assert "workers=1 needs" in shell.refusal(f"ulimit -v 600000; {DEBLEND} workers=1")
    assert "scheduler= needs" in shell.refusal(f"ulimit -v 600000; {DEBLEND} scheduler=s.json")
    found, _ = shell.result(f"ulimit -v 660000; {DEBLEND} workers=1 threads=16")
    np.testing.assert_array_equal(found, shell.result(DEBLEND)[0])


@pytest.mark.parametrize(("left", "said"), [(420, "overlapping parts"), (100, "leaves no memory")])
def test_a_python_function_counts_what_its_caller_holds(shell, line, left, said):
    (shell.folder / "caller.py").write_text(CALLER.format(left=left))
    assert said in shell.run(f"{PYTHON} caller.py").stdout.decode()
